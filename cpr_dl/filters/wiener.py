"""The time-varying multichannel Wiener filter: Eilevstjønn 2004, chapter 6."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.jit import compiled
from cpr_dl.filters.options import Wiener
from cpr_dl.filters.regressors import tapped_columns
from cpr_dl.filters.signals import Signals


def estimate(signals: Signals, options: Wiener) -> Floats:
    """The artifact, at the input's rate."""
    rate_hz = options.model_rate_hz
    model = signals.for_model(rate_hz)
    columns, _ = tapped_columns(model, options)
    past, ahead = round(options.past_s * rate_hz), round(options.ahead_s * rate_hz)
    loading = options.ridge * (past + ahead + 1)
    return signals.from_model(sliding_wiener(model.ecg, columns, past, ahead, loading), rate_hz)


@compiled
def sliding_wiener(
    desired: Floats, columns: Floats, past: int, ahead: int, loading: float
) -> Floats:
    """Solve the Wiener-Hopf equations at each sample, over a window that stops at the last one.

    `loading` on the diagonal keeps them solvable when references fall silent or repeat each other.
    """
    length, size = columns.shape
    out = np.zeros(length)
    gram, factor = np.zeros((size, size)), np.zeros((size, size))
    with_desired, left, right = np.zeros(size), np.zeros(size), np.zeros(size)
    for n in range(-ahead, length):
        if n + ahead < length:
            for row, sign in ((n + ahead, 1.0), (n - past - 1, -1.0)):
                for j in range(size if row >= 0 else 0):
                    value = sign * columns[row, j]
                    with_desired[j] += value * desired[row]
                    for k in range(j + 1):
                        gram[j, k] += value * columns[row, k]
        if n < 0:
            continue
        # With the Cholesky factor L, the estimate x'(LL')⁻¹b is (L⁻¹x)·(L⁻¹b).
        for j in range(size):
            for k in range(j + 1):
                rest = gram[j, k]
                for i in range(k):
                    rest -= factor[j, i] * factor[k, i]
                # The diagonal holds reciprocals.
                factor[j, k] = rest * factor[k, k] if k < j else 1 / np.sqrt(max(rest, 0) + loading)
            x, b = columns[n, j], with_desired[j]
            for k in range(j):
                x -= factor[j, k] * left[k]
                b -= factor[j, k] * right[k]
            left[j], right[j] = x * factor[j, j], b * factor[j, j]
            out[n] += left[j] * right[j]
    return out
