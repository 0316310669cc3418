"""Verboom's asystole detector (2020, equation 5.2)."""

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis.windows import measure_windows
from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit

ASYSTOLE_POWER = 0.95
_STRETCH_S = 1.6


def least_power(ecg: ArrayLike, fs: float) -> Floats:
    """The 2.5-30 Hz power of each window's quietest 1.6 s, in thousandths of a mV².

    A 4 s window under `ASYSTOLE_POWER` is asystole, or a rhythm too slow to shock.
    """

    def measure(rows: Floats) -> Floats:
        length = min(round(_STRETCH_S * fs), rows.shape[1])
        energy = np.pad(np.cumsum(band_limit(rows, fs, 2.5, 30) ** 2, axis=1), ((0, 0), (1, 0)))
        return np.asarray(1e3 * (energy[:, length:] - energy[:, :-length]).min(axis=1) / length)

    return measure_windows(measure, ecg, fs)
