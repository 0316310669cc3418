"""How close a filtered ECG is to the truth. Time is the last axis of every argument."""

import numpy as np
from scipy import signal

from cpr_dl.analysis.windows import ratio
from cpr_dl.arrays import Floats

# A microvolt in a millivolt is past any defibrillator's resolution: a perfect score.
PERFECT_DB = 60.0
_SPECTRUM_BLOCK_S = 4.0


def snr_db(estimate: Floats, truth: Floats) -> Floats:
    """Plain SNR, at most `PERFECT_DB`: an error of scale counts."""
    return power_fall_db(truth, estimate - truth)


def power_fall_db(before: Floats, after: Floats) -> Floats:
    """How far the mean square falls, at most `PERFECT_DB`."""
    power = np.maximum(np.mean(before**2, axis=-1), np.finfo(float).eps)
    left = np.maximum(np.mean(after**2, axis=-1) / power, 10 ** (-PERFECT_DB / 10))
    return np.asarray(10 * np.log10(1 / left))


def correlation(estimate: Floats, truth: Floats) -> Floats:
    """Pearson's coefficient; a flat line scores zero."""
    a, b = (x - x.mean(axis=-1, keepdims=True) for x in (estimate, truth))
    size = np.linalg.norm(a, axis=-1) * np.linalg.norm(b, axis=-1)
    return np.nan_to_num(ratio((a * b).sum(axis=-1), size))


def spectral_correlation(estimate: Floats, truth: Floats, fs: float) -> Floats:
    """The correlation of the two Welch power spectra (Hajeb-M. 2021)."""
    block = min(round(_SPECTRUM_BLOCK_S * fs), truth.shape[-1])
    return correlation(*(signal.welch(x, fs, nperseg=block)[1] for x in (estimate, truth)))
