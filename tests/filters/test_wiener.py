import numpy as np

from cpr_dl.filters.wiener import sliding_wiener


def windowed_least_squares(desired, columns, past, ahead):
    out = []
    for n in range(len(desired)):
        stop = min(n + ahead + 1, len(desired))
        window = slice(max(stop - past - ahead - 1, 0), stop)
        out.append(columns[n] @ np.linalg.lstsq(columns[window], desired[window])[0])
    return np.array(out)


def test_equals_least_squares_over_each_window():
    rng = np.random.default_rng(0)
    desired, columns = rng.standard_normal(300), rng.standard_normal((300, 6))
    np.testing.assert_allclose(
        sliding_wiener(desired, columns, 30, 20, 1e-9),
        windowed_least_squares(desired, columns, 30, 20),
        atol=1e-7,
    )


def test_repeated_and_silent_columns_give_the_pseudo_inverses_answer():
    rng = np.random.default_rng(1)
    desired, columns = rng.standard_normal(400), rng.standard_normal((400, 4))
    columns[:, 1], columns[:, 2] = columns[:, 0], 0
    columns[150:300] = 0
    np.testing.assert_allclose(
        sliding_wiener(desired, columns, 30, 20, 1e-7),
        windowed_least_squares(desired, columns, 30, 20),
        atol=1e-4,
    )
