import numpy as np
import pytest

from cpr_dl import InputError
from cpr_dl.filters import estimate_artifact
from cpr_dl.filters.mcramp import matching_pursuit

PLAIN = {
    "past": 40,
    "ahead": 10,
    "iterations": 1,
    "energy_gate": 0.0,
    "correlation_gate": 0.0,
    "decay": 1.0,
    "shorten_above": np.empty(0),
    "adjust_every": 10,
}
MODIFICATIONS = {
    "energy gate": {"energy_gate": 0.4, "decay": 0.9},
    "correlation gate": {"correlation_gate": 0.35, "decay": 0.9},
    "adaptive window": {"shorten_above": np.array([0.5, 0.6])},
}


def problem(taps, length=400):
    rng = np.random.default_rng(0)
    channels = rng.standard_normal((len(taps), length))
    channels[0, 150:260] *= 0.01
    columns = np.column_stack(
        [
            np.pad(x, (lag, 0))[:length]
            for x, n in zip(channels, taps, strict=True)
            for lag in range(n)
        ]
    )
    desired = columns @ rng.standard_normal(sum(taps)) + rng.standard_normal(length)
    return desired, columns, np.cumsum([0, *taps])


def direct(desired, columns, bounds, past, ahead, iterations, **gates):
    """Equations 4.11 to 4.18 as printed, with every inner product summed afresh."""
    h, out = np.zeros(columns.shape[1]), []
    share, highest = 1.0, 0.0
    for n in range(len(desired)):
        if n % gates["adjust_every"] == 0:
            share = 0.7 ** np.sum(highest > gates["shorten_above"])
        stop = min(n + round(share * ahead) + 1, len(desired))
        window = slice(max(stop - round(share * ahead) - round(share * past) - 1, 0), stop)
        d, x = desired[window], columns[window]
        norms = np.linalg.norm(x, axis=0)
        active = (norms > 0) & (norms / np.sqrt(len(d)) >= gates["energy_gate"])
        norms[norms == 0] = 1
        rho = active * np.abs(d @ x) / (np.linalg.norm(d) * norms)
        highest = rho.max()
        by_channel = np.repeat(np.maximum.reduceat(rho, bounds[:-1]), np.diff(bounds))
        active &= by_channel >= gates["correlation_gate"]
        h[~active] *= gates["decay"]
        for _ in range(iterations if active.any() else 0):
            error = d - x @ h
            j = np.argmax(active * np.abs(error @ x) / norms)
            h[j] += error @ x[:, j] / norms[j] ** 2
        out.append(columns[n] @ h)
    return np.array(out)


@pytest.mark.parametrize("taps", [(1,), (5,), (5, 5, 1), (2, 7, 3, 4)])
@pytest.mark.parametrize(("ahead", "iterations"), [(10, 1), (25, 1), (25, 4)])
def test_fast_recursion_equals_the_equations(taps, ahead, iterations):
    settings = PLAIN | {"ahead": ahead, "iterations": iterations}
    given = problem(taps)
    np.testing.assert_allclose(
        matching_pursuit(*given, **settings), direct(*given, **settings), atol=1e-8
    )


def test_causal_window_equals_the_equations():
    # One channel, since in a window of one sample every channel's first column ties.
    given, settings = problem((5,)), PLAIN | {"ahead": 0}
    np.testing.assert_allclose(
        matching_pursuit(*given, **settings), direct(*given, **settings), atol=1e-8
    )


@pytest.mark.parametrize("names", [*([name] for name in MODIFICATIONS), list(MODIFICATIONS)])
def test_each_modification_acts_and_equals_its_description(names):
    plain = PLAIN | {"ahead": 25, "iterations": 2}
    settings = plain | {key: value for name in names for key, value in MODIFICATIONS[name].items()}
    given = problem((3, 4, 2))
    fast = matching_pursuit(*given, **settings)
    np.testing.assert_allclose(fast, direct(*given, **settings), atol=1e-8)
    assert np.abs(fast - matching_pursuit(*given, **plain)).max() > 0.01


def test_rounding_does_not_build_up_in_the_running_sums():
    desired, columns, bounds = problem((4, 4), length=300_000)
    settings = PLAIN | {"iterations": 16}
    whole = matching_pursuit(desired, columns, bounds, **settings)
    fresh = direct(desired[-300:], columns[-300:], bounds, **settings)
    np.testing.assert_allclose(whole[-100:], fresh[-100:], atol=1e-3)


def test_lowpass_keeps_a_references_noise_out_of_the_estimate():
    time_s = np.arange(2500) / 125
    fast = np.sin(2 * np.pi * 10 * time_s)
    levels = [
        estimate_artifact("mcramp", fast, 125, {"depth": fast}, lowpass_hz=cutoff).std()
        for cutoff in (None, 5)
    ]
    assert levels[0] > 0.5 > 0.1 > levels[1]


def test_taps_are_given_for_all_channels_or_for_each():
    rng = np.random.default_rng(0)
    ecg, *channels = rng.standard_normal((3, 1000))
    references = dict(zip(("impedance", "acceleration"), channels, strict=True))
    each = estimate_artifact("mcramp", ecg, 125, references, taps="3,3")
    np.testing.assert_array_equal(each, estimate_artifact("mcramp", ecg, 125, references, taps=3))
    with pytest.raises(InputError, match=r"3 counts .* impedance, acceleration"):
        estimate_artifact("mcramp", ecg, 125, references, taps=(1, 2, 3))
