"""Compressions in the ECG itself: the networks' word, weighed with hindsight."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.compressions.carried_beat import carried_beat_s
from cpr_dl.analysis.compressions.evidence import Detection, Evidence
from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.compressions import LONGEST_CYCLE_S, detect_compressions
from cpr_dl.dsp.gaps import bridge_gaps, runs
from cpr_dl.recording.recording import Recording

_FRAME_S = 0.25
# Under a half, since the separator is taught caution: it removes nothing that may be a heart.
_HEARD, _SHORTEST_PERIOD_S = 0.3, 1.8
# A bout is periods this close together. It counts if the networks are this sure for this long.
_BOUT_APART_S, _SURE, _SURE_FOR_S = 10.0, 0.95, 3.0
# The detector takes some noisy hearts for compressions, so the separator must agree.
_SEPARATOR_AGREES = 0.7
# In a bout that does not count, time that is this likely for this long is unknown, and no pause.
_LIKELY, _DOUBT_S = 0.5, 20.0
# Faint compressions leave one network or both unsure, where a pause brings both close to zero.
_UNSURE, _UNSURE_MEDIAN_S, _UNSURE_FOR_S = 0.05, 5.0, 8.0
#: A break of up to this long is a pause only if the ECG grows quieter in it.
LONGEST_LAPSE_S = 30.0
_FLANK_S = 5.0
# A beat that goes on for longer, and meets no more compressions, may be a heart at their rate.
_LONGEST_CARRIED_S = 10.0
_ARTIFACT_BAND_HZ, _QUIETEST_MV = (1.0, 10.0), 0.01


class _Heard(NamedTuple):
    """Where the networks hear compressions, from the faintest sign to the surest."""

    suspected_s: Floats
    periods_s: Floats
    likely_s: Floats
    sure_s: Floats

    @staticmethod
    def of(duration_s: float, advice: Advice, detection: Detection, observed_s: Floats) -> "_Heard":
        frames_s = np.arange(_FRAME_S / 2, duration_s + _FRAME_S / 2, _FRAME_S)
        probability = np.interp(frames_s, detection.time_s, detection.probability)
        streamed = Detection.in_advice(advice)
        by_separator = np.interp(frames_s, streamed.time_s, streamed.probability)
        either = np.maximum(probability, by_separator)
        steady = ndimage.median_filter(either, round(_UNSURE_MEDIAN_S / _FRAME_S) + 1)
        heard_s = intervals.overlap(runs(probability > _HEARD) * _FRAME_S, observed_s)
        heard_s = intervals.merged(heard_s, LONGEST_CYCLE_S)
        likely_s = intervals.merged(runs(probability > _LIKELY) * _FRAME_S, LONGEST_CYCLE_S)
        is_sure = (probability > _SURE) & (by_separator > _SEPARATOR_AGREES)
        return _Heard(
            suspected_s=intervals.overlap(runs(steady > _UNSURE) * _FRAME_S, observed_s),
            periods_s=intervals.longer_than(heard_s, _SHORTEST_PERIOD_S),
            likely_s=intervals.overlap(likely_s, observed_s),
            sure_s=intervals.longer_than(runs(is_sure) * _FRAME_S, _SURE_FOR_S),
        )


def ecg_evidence(
    recording: Recording, artifact: Floats, advice: Advice, detection: Detection
) -> Evidence:
    """What the ECG says, in seconds from the first sample."""
    present_s = runs(np.isfinite(recording.ecg)) / recording.fs
    lead_off_s = intervals.of_rows(advice.time_s, advice.reason == "lead_off")
    observed_s = intervals.without(present_s, lead_off_s)
    if not len(advice) or not len(detection.time_s):
        return Evidence("ECG", np.empty(0), intervals.merged([]), intervals.merged([]))

    heard = _Heard.of(recording.duration_s, advice, detection, observed_s)
    bouts_s = intervals.merged(intervals.union(heard.periods_s, heard.suspected_s), _BOUT_APART_S)
    flow_s = intervals.overlap(heard.periods_s, intervals.touching(bouts_s, heard.sure_s))

    # The recorded ECG can show that compressions went on where the networks lost them.
    in_band = band_limit(bridge_gaps(recording.ecg), recording.fs, *_ARTIFACT_BAND_HZ)
    lapses_s = _lapses_s(in_band, recording.fs, flow_s)
    flow_s = intervals.overlap(intervals.union(flow_s, lapses_s), observed_s)
    carried_s = carried_beat_s(in_band, artifact, recording.fs, flow_s)
    carried_s = intervals.overlap(carried_s, observed_s)
    flow_s = intervals.union(flow_s, _surely_carried_s(carried_s, flow_s))

    faint_s = intervals.without(intervals.touching(heard.suspected_s, flow_s), flow_s)
    doubt_s = intervals.union(
        intervals.longer_than(intervals.without(heard.likely_s, flow_s), _DOUBT_S),
        intervals.without(carried_s, flow_s),
        intervals.longer_than(faint_s, _UNSURE_FOR_S),
    )
    return Evidence(
        "ECG",
        detect_compressions({"artifact": artifact}, recording.fs),
        flow_s,
        still_s=intervals.without(observed_s, intervals.union(flow_s, doubt_s)),
        doubt_s=doubt_s,
        sure_s=heard.sure_s,
    )


def _surely_carried_s(carried_s: Floats, flow_s: Floats) -> Floats:
    """The stretches of a carried beat that are short, or that join two periods."""
    just_outside_s = carried_s + np.array([-_FRAME_S, _FRAME_S])
    joins = intervals.contains(flow_s, just_outside_s).all(axis=1)
    return carried_s[joins | (np.diff(carried_s)[:, 0] <= _LONGEST_CARRIED_S)]


def _lapses_s(ecg: Floats, fs: float, flow_s: Floats) -> list[tuple[float, float]]:
    """The breaks in which the recorded ECG grows no quieter, as it would if the hands came off."""
    size_mv = ndimage.uniform_filter1d(np.abs(ecg), max(round(_FRAME_S * fs), 1))

    def loudness(start_s: float, end_s: float) -> float:
        # A mean of logarithms follows the time between the complexes, and not their height.
        return float(np.log(size_mv[int(start_s * fs) : int(end_s * fs) + 1] + _QUIETEST_MV).mean())

    return [
        (stop_s, resume_s)
        for (begin_s, stop_s), (resume_s, end_s) in pairwise(flow_s.tolist())
        if resume_s - stop_s <= LONGEST_LAPSE_S
        and loudness(stop_s, resume_s)
        > min(
            loudness(max(begin_s, stop_s - _FLANK_S), stop_s),
            loudness(resume_s, min(end_s, resume_s + _FLANK_S)),
        )
    ]
