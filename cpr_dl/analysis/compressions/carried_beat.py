"""How far the recorded ECG keeps the beat of compressions, beyond where the network heard them.

The network leaves a steady wave alone where it could be a heart. Hindsight can tell more: a wave
that runs on from sure compressions, at their rate and without a break, is probably more of them.
"""

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import bridge_gaps
from cpr_dl.dsp.periodicity import repetition, track_period

_WINDOW_S, _STEP_S = 4.0, 0.5
_RATE_FROM_LAST_S = 6.0
# The least correlation from one cycle to the next, and how far a cycle's length may stray.
_IN_TIME, _IN_TIME_WITHIN = 0.25, 0.06
# Sizes are medians. The ECG is clipped, so that tall complexes do not drown the wave between them.
_CLIPPED_AT_SIZES = 1.5
# The hands came off if the ECG falls to this share of its recent size.
_QUIET_SHARE, _SIZE_FOLLOWS_BY = 0.5, 0.1


def carried_beat_s(ecg: Floats, artifact: Floats, fs: float, flow_s: Floats) -> Floats:
    """The time before and after the periods `flow_s` in which the ECG repeats at their rate.

    `ecg` has no gaps, and is limited to the band of the artifact.
    """
    periods = np.rint(intervals.longer_than(flow_s, _STEP_S) * fs).astype(int)
    if not len(periods):
        return intervals.merged([])
    artifact = bridge_gaps(artifact)
    previous_stops, next_starts = np.r_[0, periods[:-1, 1]], np.r_[periods[1:, 0], len(ecg)]
    carried = []
    for (first, stop), earliest, latest in zip(periods, previous_stops, next_starts, strict=True):
        before = _reach(ecg[earliest:stop][::-1], artifact[first:stop][::-1], fs)
        after = _reach(ecg[first:latest], artifact[first:stop], fs)
        carried += [(first - before, first), (stop, stop + after)]
    return intervals.longer_than(np.array(carried) / fs, 0.0)


def _reach(ecg: Floats, artifact: Floats, fs: float) -> int:
    """For how many samples past the end of `artifact` the ECG keeps its cycle."""
    edge, half, step = len(artifact), round(_WINDOW_S * fs / 2), max(round(_STEP_S * fs), 1)
    last = slice(max(edge - round(_RATE_FROM_LAST_S * fs), 0), edge)
    cycle_s = float(np.median(track_period(artifact[last], fs)))
    lags_s = (1 - _IN_TIME_WITHIN) * cycle_s, (1 + _IN_TIME_WITHIN) * cycle_s
    recent_mv = np.median(np.abs(ecg[last]))
    for centre in range(max(edge, half), len(ecg), step):
        window = ecg[centre - half : centre + half]
        size_mv = np.median(np.abs(window))
        clipped = window.clip(-_CLIPPED_AT_SIZES * size_mv, _CLIPPED_AT_SIZES * size_mv)
        if size_mv < _QUIET_SHARE * recent_mv or repetition(clipped, fs, *lags_s) < _IN_TIME:
            return max(centre - step - edge, 0)
        recent_mv += _SIZE_FOLLOWS_BY * (size_mv - recent_mv)
    return len(ecg) - edge
