"""What every ECG measure shares: windows along the last axis, and one rule for gaps."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.arrays import Bools, Floats
from cpr_dl.errors import InputError

Band = tuple[float, float]
_FEWEST_SAMPLES = 8


def measure_windows(
    measure: Callable[[Floats], Floats], ecg: ArrayLike, fs: float, values: int | None = None
) -> Floats:
    """Apply `measure`, which takes one window a row, over any leading axes.

    A window with a missing sample, or too short to measure, gives NaN. `values` is the length of
    a last axis, for a measure that gives several numbers a window.
    """
    if not (math.isfinite(fs) and fs > 0):
        raise InputError(f"fs is {fs}; give the sampling rate in hertz, above zero")
    signal = np.asarray(ecg, float)
    if signal.ndim == 0:
        raise InputError("the ECG is a single number; give an array with time on its last axis")
    rows = signal.reshape(math.prod(signal.shape[:-1]), signal.shape[-1])
    trailing = () if values is None else (values,)
    result = np.full((len(rows), *trailing), np.nan)
    whole = np.isfinite(rows).all(axis=1)
    if rows.shape[1] >= _FEWEST_SAMPLES and whole.any():
        result[whole] = measure(rows[whole])
    return result.reshape((*signal.shape[:-1], *trailing))[()]


def check_band(band_hz: Band, fs: float) -> None:
    low_hz, high_hz = band_hz
    if not 0 <= low_hz < high_hz or low_hz >= fs / 2:
        raise InputError(
            f"the band {low_hz:g}-{high_hz:g} Hz is empty at {fs:g} Hz; "
            "give a low edge under both the high edge and half the sampling rate"
        )


def within(frequency_hz: Floats, low_hz: float | Floats, high_hz: float | Floats) -> Bools:
    """The bins of a band, both edges included whatever rounding does to them."""
    return (frequency_hz >= low_hz - 1e-9) & (frequency_hz <= high_hz + 1e-9)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, NaN where there is nothing to divide by."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))
