"""The rhythm in a pause of compressions, where the network and the waveform agree on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice, Labels
from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps, runs
from cpr_dl.dsp.periodicity import repetition
from cpr_dl.recording import Recording
from cpr_dl.runtime import advise
from cpr_dl.runtime.model import Model

# The network needs this much ECG to judge a rhythm, and as long to notice that it has changed.
_JUDGED_S = 3.0
_SHORTEST_PAUSE_S = 3.6
# A knock can sway the network for a row or two.
_BRIEFEST_S = 1.0
_SURE_SHOCKABLE, _SURE = 0.9, 0.8
# Peak to peak: the AHA's bound of coarse VF. What is smaller may be fine VF, and is left out.
_COARSE_MV = 0.2
_FLAT_MV = 0.15
# Without the network's word, only the AHA's own bound of asystole will do.
_PLAINLY_FLAT_MV, _PLAINLY_FLAT_S, _SETTLING_S = 0.1, 2.0, 0.5
_BAND_HZ = (2.0, 30.0)
# A waveform that repeats this well is VT, a fast pulse or unseen compressions, and not plainly VF.
_REGULAR = 0.85
_PERIODS_S = (0.25, 1.0)
# One that keeps the time of the compressions next to it may be more of them.
_IN_TIME, _IN_TIME_WITHIN = 0.5, 0.1


class Stretch(NamedTuple):
    """One rhythm, with or without compressions, in seconds on the file's own clock."""

    start_s: float
    end_s: float
    rhythm: str
    compressions: str = "none"


def rhythms_in_pause(
    recording: Recording, start_s: float, end_s: float, model: Model, cycles_s: Sequence[float] = ()
) -> list[Stretch]:
    """The stretches of a pause whose rhythm is beyond doubt, in order.

    The network hears the pause alone, so that nothing it made of the compressions sways it.
    `cycles_s` are the lengths of a compression before and after the pause.
    """
    ecg = recording.ecg[recording.between(start_s, end_s)]
    if np.isfinite(ecg).sum() < _SHORTEST_PAUSE_S * recording.fs:
        return []
    advice = advise(ecg, recording.fs, model=model)
    judged = advice.time_s >= _JUDGED_S
    times_s = start_s + advice.time_s[judged]
    rhythms = _sure_rhythms(ecg, recording.fs, advice, cycles_s)[judged]
    stretches = []
    for rhythm in ("vf", "organised", "asystole"):
        for first, stop in runs(rhythms == rhythm):
            from_s = times_s[first] if first else start_s
            to_s = times_s[stop - 1] - _JUDGED_S if stop < len(times_s) else end_s
            if to_s - from_s >= _BRIEFEST_S:
                stretches.append(Stretch(float(from_s), float(to_s), rhythm))
    return sorted(stretches)


def flat_pause(
    recording: Recording, start_s: float, end_s: float, faults_s: Floats
) -> list[Stretch]:
    """Asystole, if a pause that is too short for the network is flat once the hands are off.

    Pauses for two breaths are such, and asystole under compressions is the scarcest of all data.
    """
    start_s += _SETTLING_S
    ecg = recording.ecg[recording.between(start_s, end_s)]
    if (
        not _PLAINLY_FLAT_S <= end_s - start_s < _SHORTEST_PAUSE_S
        or len(intervals.overlap([start_s, end_s], faults_s))
        or not np.isfinite(ecg).all()
    ):
        return []
    size_mv = np.ptp(band_limit(ecg, recording.fs, *_BAND_HZ))
    return [Stretch(start_s, end_s, "asystole")] if size_mv <= _PLAINLY_FLAT_MV else []


def _sure_rhythms(ecg: Floats, fs: float, advice: Advice, cycles_s: Sequence[float]) -> Labels:
    """For each row of the advice, the rhythm of the seconds before it, or "" in doubt."""
    length = round(_JUDGED_S * fs)
    windows = sliding_window_view(band_limit(bridge_gaps(ecg), fs, *_BAND_HZ), length)
    starts = np.clip(np.rint(advice.time_s * fs).astype(int) - length, 0, len(windows) - 1)
    size_mv = np.array([np.ptp(windows[start]) for start in starts])
    is_vf = (advice.p_shockable >= _SURE_SHOCKABLE) & (size_mv > _COARSE_MV)
    is_vf[is_vf] = [
        repetition(windows[start], fs, *_PERIODS_S) < _REGULAR for start in starts[is_vf]
    ]
    is_organised = (advice.p_organised >= _SURE) & (size_mv > _FLAT_MV)
    is_asystole = (advice.p_asystole >= _SURE) & (size_mv <= _FLAT_MV)
    rhythms = np.select([is_vf, is_organised, is_asystole], ["vf", "organised", "asystole"], "")
    is_sure = advice.readable
    for cycle_s in cycles_s:
        lags_s = (1 - _IN_TIME_WITHIN) * cycle_s, (1 + _IN_TIME_WITHIN) * cycle_s
        is_sure &= np.array(
            [repetition(windows[start], fs, *lags_s) < _IN_TIME for start in starts]
        )
    return np.where(is_sure, rhythms, "")
