"""Butterworth band limits."""

from functools import lru_cache

import numpy as np
from scipy import signal as scipy_signal

from cpr_dl.arrays import Floats


@lru_cache(maxsize=256)
def butterworth(
    rate_hz: float, low_hz: float | None, high_hz: float | None, order: int = 2
) -> Floats:
    """Second-order sections. An edge that is None, or past Nyquist, is left open."""
    if high_hz is not None and high_hz >= rate_hz / 2:
        high_hz = None
    if not low_hz and not high_hz:
        return np.array([[1.0, 0, 0, 1, 0, 0]])
    if low_hz and high_hz:
        sections = scipy_signal.butter(order, (low_hz, high_hz), "band", fs=rate_hz, output="sos")
    else:
        kind = "high" if low_hz else "low"
        sections = scipy_signal.butter(order, low_hz or high_hz, kind, fs=rate_hz, output="sos")
    return np.asarray(sections)


def band_limit(
    signal: Floats, rate_hz: float, low_hz: float | None, high_hz: float | None, order: int = 2
) -> Floats:
    """Filter forwards and backwards along the last axis, which must have no gaps."""
    length = signal.shape[-1]
    if length < 2:
        return np.zeros(signal.shape) if low_hz else signal
    settle = round(2 * rate_hz / (low_hz or high_hz or rate_hz))
    sections = butterworth(rate_hz, low_hz, high_hz, order)
    # Mirrored: with scipy's odd padding, a high-pass pulls both ends to zero.
    padding = min(settle, length - 1)
    return np.asarray(scipy_signal.sosfiltfilt(sections, signal, padtype="even", padlen=padding))
