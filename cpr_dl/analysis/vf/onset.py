"""When VF set in, judged with hindsight. The advisor needs some seconds to be sure of it."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps

#: How long before the advice an onset is looked for.
LOOK_BACK_S = 12.0
_BEFORE_S, _AFTER_S = 4.0, 4.0
_BANDS_HZ = ((1.5, 4.0), (4.0, 10.0), (10.0, 30.0))
_FRAME_S, _FLOOR_MV = 0.125, 0.003
_SHORTEST_PART_S = 1.0


def vf_onset_s(ecg: Floats, fs: float, advised_s: float, earliest_s: float = 0.0) -> float:
    """The moment that best parts the ECG into the rhythm before and the VF.

    Args:
        ecg: The cleaned ECG.
        fs: Its rate in hertz.
        advised_s: When a shock was first advised, in seconds from the first sample.
        earliest_s: No ECG before this is used.

    Returns:
        The onset, which is never later than `advised_s`.

    Example:
        >>> time_s = np.arange(0, 30, 1 / 125)
        >>> ecg = np.where(time_s < 14, 0, 0.3 * np.sin(2 * np.pi * 5 * time_s))
        >>> round(vf_onset_s(ecg, 125, advised_s=20))
        14
    """
    first = round(max(advised_s - LOOK_BACK_S - _BEFORE_S, earliest_s, 0) * fs)
    strip = bridge_gaps(ecg[first : round((advised_s + _AFTER_S) * fs)])
    frame = max(round(_FRAME_S * fs), 1)
    count = len(strip) // frame
    splits = np.arange(count)
    times_s, shortest = (first + splits * frame) / fs, _SHORTEST_PART_S / _FRAME_S
    is_possible = (splits >= shortest) & (splits <= count - shortest)
    is_possible &= (times_s <= advised_s) & (times_s >= advised_s - LOOK_BACK_S)
    if not is_possible.any():
        return advised_s
    bands = np.array([band_limit(strip, fs, *band_hz)[: count * frame] for band_hz in _BANDS_HZ])
    levels = np.log(np.abs(bands).reshape(len(bands), count, frame).mean(axis=2) + _FLOOR_MV)

    def misfit(part: Floats) -> float:
        """Of one Gaussian to the levels. Complexes make them swing, and VF keeps them steady."""
        return float(part.shape[1] * np.linalg.slogdet(np.cov(part) + 0.01 * np.eye(len(part)))[1])

    misfits = [misfit(levels[:, :n]) + misfit(levels[:, n:]) for n in splits[is_possible]]
    return float(times_s[is_possible][np.argmin(misfits)])
