"""The harmonic model fitted by least mean squares: Verboom 2020, A.2.1."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.jit import compiled
from cpr_dl.filters.harmonic import fit_series, notch_steps
from cpr_dl.filters.options import Lms
from cpr_dl.filters.signals import Signals


def estimate(signals: Signals, options: Lms) -> Floats:
    """The artifact, at the input's rate."""

    def adapt(ecg: Floats, basis: Floats, rate_hz: float) -> Floats:
        steps = notch_steps(options.bandwidth_hz, options.taper, options.harmonics, rate_hz)
        return least_mean_squares(ecg, basis, steps)

    return fit_series(signals, options, adapt)


@compiled
def least_mean_squares(desired: Floats, basis: Floats, steps: Floats) -> Floats:
    """Predict each sample, then move each weight by its own step down the error's gradient."""
    out = np.empty(len(desired))
    weights = np.zeros(len(steps))
    for n in range(len(desired)):
        predicted = 0.0
        for j in range(len(steps)):
            predicted += weights[j] * basis[n, j]
        for j in range(len(steps)):
            weights[j] += steps[j] * (desired[n] - predicted) * basis[n, j]
        out[n] = predicted
    return out
