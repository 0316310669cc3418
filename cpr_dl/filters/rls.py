"""The harmonic model fitted by recursive least squares: Verboom 2020, A.2.2."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.filters.harmonic import fit_series
from cpr_dl.filters.kalman import StateSpace, track
from cpr_dl.filters.options import Rls
from cpr_dl.filters.signals import Signals

# The zero weights that it starts from count for this much signal.
_PRIOR_S = 0.5


def estimate(signals: Signals, options: Rls) -> Floats:
    """The artifact, at the input's rate."""

    def adapt(ecg: Floats, basis: Floats, rate_hz: float) -> Floats:
        forgetting = float(np.exp(-1 / (options.memory_s * rate_hz)))
        return recursive_least_squares(ecg, basis, forgetting, 2 / (_PRIOR_S * rate_hz))

    return fit_series(signals, options, adapt)


def recursive_least_squares(
    desired: Floats, basis: Floats, forgetting: float, first_gain: float
) -> Floats:
    """Predict each sample from the past. RLS is the Kalman predictor of a fading constant state."""
    size = basis.shape[1]
    still = np.zeros(size)
    model = StateSpace(basis, still, first_gain * np.eye(size), still, forgetting=forgetting)
    return track(model, desired, "predictor")
