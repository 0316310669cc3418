"""Millivolts as the 16-bit counts that WFDB and EDF store."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cpr_dl.arrays import Floats

FULL_SCALE = 32_000


def common_range_mv(signals_mv: Iterable[Floats]) -> float:
    """A round range that holds every signal, so that viewers show them at one scale."""
    peak_mv = max(np.abs(signal[np.isfinite(signal)]).max(initial=1.0) for signal in signals_mv)
    return float(2 ** np.ceil(np.log2(peak_mv)))


def to_counts(signal_mv: Floats, range_mv: float, missing: int) -> NDArray[np.int16]:
    """`range_mv` becomes `FULL_SCALE`."""
    counts = np.round(signal_mv * (FULL_SCALE / range_mv))
    return np.where(np.isfinite(counts), counts, missing).astype(np.int16)
