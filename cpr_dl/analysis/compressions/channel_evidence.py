"""Compressions in a reference channel, told from the heart's pulse and from a dead channel."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import ndimage

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice, Labels
from cpr_dl.analysis.compressions.evidence import Detection, Evidence, periods_of, rows_about
from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.compressions import LONGEST_CYCLE_S, detect_compressions
from cpr_dl.dsp.gaps import bridge_gaps, runs
from cpr_dl.dsp.heartbeats import NARROW_SHARPNESS, find_beats, share_after_beats, sharpness
from cpr_dl.recording.recording import Recording

_PIECE_S, _NEIGHBOURS = 6.0, 5
_PULSE_BAND_HZ = (0.8, 8.0)
_IN_STEP_SHARE = 0.5
# Over asystole an artifact keeps step with a motion channel too, so there a heart must be plain.
_PLAIN_SHARPNESS, _PLAINLY_NONE = 9.0, 0.1
_FORCE = re.compile(r"force|kraft", re.I)
# A channel that shows compressions on both sides of so short a time was working in it.
_LONGEST_VOUCHED_S = 30.0
_FLAT_S = 2.0
_SMOOTH_S, _JUDGED_OVER_S, _SMOOTH_SHARE = 0.2, 10.0, 0.5


@dataclass(frozen=True, eq=False)
class Heart:
    """The ECG and the networks' reading of it, to hold a channel's cycles against."""

    ecg: Floats
    fs: float
    advice: Advice
    rhythm: Labels
    detection: Detection

    @staticmethod
    def of(recording: Recording, advice: Advice, detection: Detection) -> "Heart":
        ecg = bridge_gaps(recording.ecg)
        return Heart(ecg, recording.fs, advice, advice.stated_rhythm, detection)

    def reading(self, start_s: float, end_s: float) -> tuple[float, str]:
        """The mean probability of compressions, and the commonest rhythm."""
        rows = rows_about(self.advice, start_s, end_s)
        probability = self.detection.between(start_s, end_s)
        if rows.start == rows.stop or not len(probability):
            return 0.5, "uncertain"
        names, counts = np.unique(self.rhythm[rows], return_counts=True)
        return float(probability.mean()), str(names[counts.argmax()])

    def leads(self, pulses: Floats, piece: slice, least_sharpness: float) -> bool:
        """Whether the channel's cycles follow complexes that are at least this sharp."""
        strip = self.ecg[piece]
        if sharpness(strip, self.fs) > least_sharpness:
            beats = find_beats(strip, self.fs)
            return share_after_beats(pulses[piece], self.fs, beats) > _IN_STEP_SHARE
        return False


def channel_evidence(recording: Recording, kind: str, heart: Heart) -> Evidence:
    """What one reference channel says, in seconds from the first sample."""
    channel, fs = recording.references[kind], recording.fs
    times_s = _cycles_s(channel, fs, kind)
    series_s = periods_of(times_s)
    present_s = runs(np.isfinite(channel)) / fs
    pulses = band_limit(bridge_gaps(channel), fs, *_PULSE_BAND_HZ)
    is_arterial = is_an_artery(recording, kind)
    judge = _judge_pressure if is_arterial else _judge_motion
    said = _verdicts(intervals.overlap(series_s, present_s), partial(judge, heart, pulses))
    flow_s = intervals.merged(said["flow"])
    working_s = intervals.merged(flow_s, _LONGEST_VOUCHED_S)
    if kind == "impedance":
        working_s = intervals.union(working_s, _carries_a_signal_s(channel, fs))
    elif len(flow_s) and not is_arterial:
        # A sensor at rest shows only its noise, so all that speaks for it is that it has worked.
        working_s = intervals.union(working_s, _varies_s(channel, fs))
    return Evidence(
        kind,
        times_s[intervals.contains(flow_s, times_s)],
        flow_s,
        still_s=intervals.without(intervals.overlap(working_s, present_s), series_s),
        pulse_s=intervals.merged(said["pulse"]),
        doubt_s=intervals.merged(said["doubt"]),
    )


def is_an_artery(recording: Recording, kind: str) -> bool:
    """Whether a reference is a blood pressure. A force on the chest is of the same kind."""
    return kind == "pressure" and not _FORCE.search(recording.reference_channels.get(kind, ""))


def _cycles_s(channel: Floats, fs: float, kind: str) -> Floats:
    views = {kind: channel}
    if kind == "acceleration" and len(channel) > fs:
        # A piston's acceleration is a jolt each cycle, with next to nothing at the rate itself.
        views["jolts"] = np.abs(band_limit(bridge_gaps(channel), fs, 2.0, min(25.0, 0.4 * fs)))
    return detect_compressions(views, fs)


def _judge_motion(heart: Heart, pulses: Floats, start_s: float, end_s: float) -> str:
    """Cycles of the chest are compressions, unless they are plainly the heart's."""
    p_compressions, _ = heart.reading(start_s, end_s)
    piece = slice(round(start_s * heart.fs), round(end_s * heart.fs))
    is_heart = p_compressions < _PLAINLY_NONE and heart.leads(pulses, piece, _PLAIN_SHARPNESS)
    return "pulse" if is_heart else "flow"


def _judge_pressure(heart: Heart, pulses: Floats, start_s: float, end_s: float) -> str:
    """Cycles in an artery are the heart's, unless the ECG shows compressions and no such heart."""
    p_compressions, rhythm = heart.reading(start_s, end_s)
    piece = slice(round(start_s * heart.fs), round(end_s * heart.fs))
    can_pump = rhythm not in ("shockable", "asystole")
    if rhythm == "unreadable":
        return "doubt"
    if heart.leads(pulses, piece, NARROW_SHARPNESS):
        return "pulse" if can_pump or p_compressions < 0.5 else "doubt"
    if p_compressions < 0.5:
        # Cycles that follow no complexes may be a wide heart's pulse, and so say nothing.
        return "unexplained" if can_pump else "doubt"
    return "flow"


def _verdicts(
    series_s: Floats, judge: Callable[[float, float], str]
) -> dict[str, list[tuple[float, float]]]:
    """The pieces of each series, by what they are judged to be."""
    said = defaultdict(list)
    for start_s, end_s in intervals.longer_than(series_s, LONGEST_CYCLE_S / 2).tolist():
        edges_s = np.linspace(start_s, end_s, max(round((end_s - start_s) / _PIECE_S), 1) + 1)
        pieces_s = list(pairwise(edges_s.tolist()))
        verdicts = [judge(*piece_s) for piece_s in pieces_s]
        # An unbroken series has one cause for a while, so each piece goes with its neighbours.
        for n, piece_s in enumerate(pieces_s):
            nearby = verdicts[max(n - _NEIGHBOURS, 0) : n + _NEIGHBOURS + 1]
            said[max([verdicts[n], *nearby], key=nearby.count)].append(piece_s)
    return said


def _varies_s(channel: Floats, fs: float) -> Floats:
    flat_s = intervals.longer_than(runs(np.diff(channel) == 0) / fs, _FLAT_S)
    return intervals.without([0, len(channel) / fs], flat_s)


def _carries_a_signal_s(channel: Floats, fs: float) -> Floats:
    """Where it moves slowly, as with breathing. Noise and mains hum average out."""

    def mean(signal: Floats, over_s: float) -> Floats:
        return np.asarray(ndimage.uniform_filter1d(signal, max(round(over_s * fs), 1)))

    whole = bridge_gaps(channel)
    moving = whole - mean(whole, _JUDGED_OVER_S)
    slow_power = mean(mean(moving, _SMOOTH_S) ** 2, _JUDGED_OVER_S)
    is_smooth = slow_power > _SMOOTH_SHARE * mean(moving**2, _JUDGED_OVER_S)
    return intervals.overlap(runs(is_smooth) / fs, _varies_s(channel, fs))
