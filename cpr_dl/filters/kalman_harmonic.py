"""The harmonic model with coefficients that take a random walk: Verboom 2020, A.3."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.filters.harmonic import fit_series, notch_steps
from cpr_dl.filters.kalman import StateSpace, track
from cpr_dl.filters.options import KalmanHarmonic
from cpr_dl.filters.signals import Signals


def estimate(signals: Signals, options: KalmanHarmonic) -> Floats:
    """The artifact, at the input's rate."""

    def adapt(ecg: Floats, basis: Floats, rate_hz: float) -> Floats:
        steps = notch_steps(options.bandwidth_hz, options.taper, options.harmonics, rate_hz)
        # A walk of this variance settles on the gain of those steps.
        noise = steps**2 / 2
        prior = np.repeat(np.arange(1.0, options.harmonics + 1) ** (-2 * options.taper), 2)
        model = StateSpace(basis, np.zeros(len(steps)), np.diag(prior), noise)
        return track(model, ecg, options.recursion, round(options.smoother_s * rate_hz))

    return fit_series(signals, options, adapt)
