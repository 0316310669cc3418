"""Putting a channel on another's time grid."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import bridge_gaps

# Below this ratio of rates, what could alias lies far above any compression harmonic.
_LOW_PASS_FROM_RATIO = 1.05


def onto_grid(samples: Floats, rate_hz: float, offset_s: float, fs: float, length: int) -> Floats:
    """`length` values at `fs`, of a signal that starts `offset_s` after the grid does.

    A value is NaN where the signal's own sample is missing, and beyond the signal's ends.
    """
    shift = round(offset_s * fs, 4)
    out = np.full(length, np.nan)
    if rate_hz == fs and shift == round(shift):
        first, stop = np.clip([shift, shift + len(samples)], 0, length).astype(int)
        out[first:stop] = samples[max(-round(shift), 0) :][: stop - first]
        return np.where(np.isinf(out), np.nan, out)
    # Rounded so that a grid point which falls on a sample takes exactly that sample.
    position = np.round(np.arange(length) * (rate_hz / fs) - offset_s * rate_hz, 4)
    present = (position >= 0) & (position < len(samples))
    position = position[present]
    holder = position.astype(np.int64)
    if len(position):
        smooth = bridge_gaps(samples)
        if rate_hz > _LOW_PASS_FROM_RATIO * fs:
            from cpr_dl.dsp.resample import resample  # loads the compiler

            smooth, position = resample(smooth, rate_hz, fs), position * (fs / rate_hz)
        values = np.interp(position, np.arange(len(smooth)), smooth)
        out[present] = np.where(np.isfinite(samples[holder]), values, np.nan)
    return out
