"""The one decision on when the chest was compressed, from all the evidence that there is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice, Labels
from cpr_dl.analysis.compressions.channel_evidence import Heart, channel_evidence
from cpr_dl.analysis.compressions.ecg_evidence import ecg_evidence
from cpr_dl.analysis.compressions.evidence import Detection, Evidence, periods_of
from cpr_dl.arrays import Floats
from cpr_dl.dsp.compressions import LONGEST_CYCLE_S, by_directness
from cpr_dl.dsp.gaps import runs
from cpr_dl.recording.recording import Recording

__all__ = ["Compressions", "find_compressions", "from_ecg", "from_references", "periods_of"]

#: A break counts as a pause only if it is longer than this.
SHORTEST_PAUSE_S = 1.5
# Moving the patient looks like a few compressions, far from any others.
_STRAY_S, _STRAY_APART_S = 5.0, 60.0
_LONGEST_BRIDGED_S = 5.0
# A device logs the jolts of a journey too, so its short series need others near them.
_LOGGED_SERIES_S, _LOGGED_APART_S = 8.0, 10.0
# How long the ECG must show compressions, and plainly so, to put a still witness in doubt.
_DISPUTE_S, _PLAIN_FOR_S = 20.0, 3.0
_WORTH_A_WARNING_S = 10.0
_DISPUTE_CAUSE = "the ECG shows compressions that the reference does not"
_DOUBT_CAUSE = "the pressure's cycles could be a pulse or compressions"
_RATE_HOLDS_S = 3.0


@dataclass(frozen=True, eq=False)
class Compressions:
    """Compressions on the file's own clock.

    Attributes:
        times_s: The single compressions that could be made out.
        periods_s: The periods of compressions, one `[start, end]` a row.
        observed_s: The intervals in which they would have been seen. All other time is unknown.
        sources: The evidence used: channel names, "device log" or "ECG".
        warnings: Evidence that was set aside or that disagreed, one line each.
    """

    times_s: Floats
    periods_s: Floats
    observed_s: Floats
    sources: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def pauses_s(self) -> Floats:
        """The intervals that are known to be free of compressions."""
        return intervals.without(self.observed_s, self.periods_s)

    def state_at(self, times_s: Floats) -> Labels:
        """For each time, "flow", "pause" or "unknown"."""
        inside = [intervals.contains(one, times_s) for one in (self.periods_s, self.observed_s)]
        return np.select(inside, ["flow", "pause"], "unknown")

    def corrected(self, flow_s: Floats, pause_s: Floats, unknown_s: Floats) -> "Compressions":
        """With a person's word in place of what was found."""
        periods_s = intervals.union(self.periods_s, flow_s)
        periods_s = intervals.without(periods_s, intervals.union(pause_s, unknown_s))
        observed_s = intervals.union(self.observed_s, flow_s, pause_s)
        return replace(
            self,
            times_s=self.times_s[intervals.contains(periods_s, self.times_s)],
            periods_s=periods_s,
            observed_s=intervals.without(observed_s, unknown_s),
        )

    def rate_per_min(self, start_s: float = -np.inf, end_s: float = np.inf) -> float:
        """The median rate between two times, pauses left out; NaN without compressions."""
        first, stop = np.searchsorted(self.times_s, (start_s, end_s))
        cycles_s = np.diff(self.times_s[first:stop])
        cycles_s = cycles_s[(cycles_s > 0) & (cycles_s <= LONGEST_CYCLE_S)]
        return 60 / float(np.median(cycles_s)) if len(cycles_s) else np.nan

    def rate_trend_per_min(self, times_s: Floats) -> Floats:
        """The rate over the five cycles around each time; NaN where none were made out."""
        cycles_s = np.diff(self.times_s)
        linked = (cycles_s > 0) & (cycles_s <= LONGEST_CYCLE_S)
        if not linked.any():
            return np.full(len(times_s), np.nan)
        nearby = np.lib.stride_tricks.sliding_window_view(np.pad(cycles_s[linked], 2, "edge"), 5)
        rate = np.interp(times_s, self.times_s[1:][linked], 60 / np.median(nearby, axis=1))
        around_s = self.times_s[1:][linked, None] + np.array([-_RATE_HOLDS_S, _RATE_HOLDS_S])
        counted_s = intervals.overlap(self.periods_s, intervals.merged(around_s))
        return np.where(intervals.contains(counted_s, times_s), rate, np.nan)


def find_compressions(
    recording: Recording, artifact: Floats, advice: Advice, detection: Detection | None = None
) -> Compressions:
    """Decide for each moment between compressions, a pause and unknown.

    Compressions that a channel or the log shows stand. Elsewhere a pulse, or a working channel
    that is still, makes a pause. The ECG decides the rest. docs/case-report.md has the rules.

    Args:
        recording: Its reference channels and its log are heard.
        artifact: What a network separated from its ECG.
        advice: From the same pass of the network.
        detection: From `cpr_dl.runtime.detection.detect`. Without it, the ECG speaks only through
            `advice`, and small artifacts are missed.

    Returns:
        The decision, on the file's own clock.

    Example:
        >>> time_s = np.arange(0, 60, 1 / 125)
        >>> depth = np.sin(2 * np.pi * 2 * time_s) * ((time_s < 20) | (time_s > 30))
        >>> depth[time_s > 50] = np.nan
        >>> recording = Recording(np.full_like(depth, np.nan), 125, references={"depth": depth})
        >>> found = find_compressions(recording, recording.ecg, Advice.empty())
        >>> found.state_at(np.array([10, 25, 55])).tolist()
        ['flow', 'pause', 'unknown']
    """
    advice = advice.on_clock(0.0)
    detection = detection.weighed_with(advice) if detection else Detection.in_advice(advice)
    ecg = ecg_evidence(recording, artifact, advice, detection)
    channels = _channels(recording, advice, detection)
    return _decided(recording, [*channels, *_log(recording, channels, ecg)], ecg)


def from_references(recording: Recording) -> Compressions | None:
    """From the reference channels alone; None if they say nothing."""
    silent = Advice.empty()
    found = _decided(recording, _channels(recording, silent, Detection.in_advice(silent)), None)
    return found if found.sources else None


def from_ecg(
    recording: Recording, artifact: Floats, advice: Advice, detection: Detection | None = None
) -> Compressions:
    """From the ECG alone."""
    alone = replace(recording, references={}, compressions_s=np.empty(0))
    return find_compressions(alone, artifact, advice, detection)


def _channels(recording: Recording, advice: Advice, detection: Detection) -> list[Evidence]:
    heart = Heart.of(recording, advice, detection)
    return [channel_evidence(recording, k, heart) for k in by_directness(recording.references)]


def _log(recording: Recording, channels: list[Evidence], ecg: Evidence) -> Iterator[Evidence]:
    if not len(recording.compressions_s):
        return
    times_s = np.unique(recording.compressions_s) - recording.start_s
    series_s = intervals.overlap(periods_of(times_s), [0, recording.duration_s])
    long_s = intervals.longer_than(series_s, _LOGGED_SERIES_S)
    backed_s = intervals.touching(intervals.merged(series_s, _LOGGED_APART_S), long_s)
    still_s = intervals.union(ecg.still_s, *(one.still_s for one in channels))
    denied_s = intervals.without(still_s, backed_s)
    flow_s = intervals.touching(series_s, intervals.outside(denied_s))
    # A device logs from a channel, and so is silent when that drops out. Where the channel can
    # speak for itself, the log's silence adds nothing.
    logging_s = intervals.merged([])
    if not any(len(one.flow_s) for one in channels):
        logging_s = runs(np.isfinite(recording.ecg)) / recording.fs
    yield Evidence("device log", times_s, flow_s, intervals.without(logging_s, flow_s))


def _decided(recording: Recording, measured: list[Evidence], ecg: Evidence | None) -> Compressions:
    flow_s = intervals.union(*(one.flow_s for one in measured))
    pulse_s = intervals.union(*(one.pulse_s for one in measured))
    still_s = intervals.union(*(one.still_s for one in measured))
    observed_s = intervals.union(flow_s, pulse_s, still_s)
    used = [one for one in measured if len(one.flow_s) + len(one.still_s) + len(one.pulse_s)]
    warnings = [
        f"the {one.name} channel shows neither compressions nor a sure sign that it works, and "
        "is no evidence for the compression periods"
        for one in measured
        if one not in used
    ]
    if ecg:
        disputed_s = _disputed_s(ecg, intervals.without(still_s, intervals.union(flow_s, pulse_s)))
        doubt_s = intervals.without(intervals.union(*(one.doubt_s for one in measured)), observed_s)
        left_s = intervals.without(intervals.union(ecg.flow_s, ecg.still_s), observed_s)
        left_s = intervals.without(left_s, doubt_s)
        inferred_s = intervals.overlap(ecg.flow_s, left_s)
        flow_s = intervals.union(flow_s, inferred_s)
        observed_s = intervals.without(intervals.union(observed_s, left_s), disputed_s)
        if len(intervals.longer_than(left_s, _LONGEST_BRIDGED_S if used else 0.0)):
            used.append(replace(ecg, flow_s=inferred_s))
        warnings += _warning(disputed_s + recording.start_s, _DISPUTE_CAUSE)
        warnings += _warning(doubt_s + recording.start_s, _DOUBT_CAUSE)
    flow_s, observed_s = _tidied(flow_s, observed_s)
    times_s = _single_compressions_s(used)
    return Compressions(
        recording.start_s + times_s[intervals.contains(flow_s, times_s)],
        recording.start_s + flow_s,
        recording.start_s + observed_s,
        tuple(one.name for one in used),
        tuple(warnings),
    )


def _disputed_s(ecg: Evidence, still_s: Floats) -> Floats:
    """Long compressions in the ECG against a still witness, which may be off the chest."""
    against_s = intervals.longer_than(intervals.overlap(ecg.flow_s, still_s), _DISPUTE_S)
    # The networks' sureness of the compressions beside a pause reaches a little way into it.
    plain_s = intervals.longer_than(intervals.overlap(ecg.sure_s, against_s), _PLAIN_FOR_S)
    return intervals.touching(against_s, plain_s)


def _warning(unknown_s: Floats, cause: str) -> list[str]:
    total_s = intervals.total_s(unknown_s)
    if total_s < _WORTH_A_WARNING_S:
        return []
    return [f"for {total_s:.0f} s, first at {unknown_s[0, 0]:.0f} s, {cause}; that time is unknown"]


def _single_compressions_s(witnesses: list[Evidence]) -> Floats:
    """Each from the first witness that saw it, since each marks its own point of the cycle."""
    times_s: list[Floats] = [np.empty(0)]
    covered_s = intervals.merged([])
    for one in witnesses:
        own_s = intervals.without(one.flow_s, covered_s)
        times_s.append(one.times_s[intervals.contains(own_s, one.times_s)])
        covered_s = intervals.union(covered_s, one.flow_s)
    return np.sort(np.concatenate(times_s))


def _tidied(flow_s: Floats, observed_s: Floats) -> tuple[Floats, Floats]:
    """Bridge brief breaks and the short dropouts within compressions, and drop stray periods."""
    dropouts_s = intervals.outside(observed_s)
    dropouts_s = dropouts_s[np.diff(dropouts_s)[:, 0] <= _LONGEST_BRIDGED_S]
    widened_s = dropouts_s + np.array([-LONGEST_CYCLE_S, LONGEST_CYCLE_S])
    bridges_s = widened_s[intervals.contains(flow_s, widened_s).all(axis=1)]
    flow_s = intervals.merged(intervals.union(flow_s, bridges_s), SHORTEST_PAUSE_S)

    bouts_s = intervals.merged(flow_s, _STRAY_APART_S)
    kept_s = [b for b in bouts_s if intervals.total_s(intervals.overlap(b, flow_s)) >= _STRAY_S]
    return intervals.overlap(flow_s, kept_s), intervals.union(observed_s, flow_s)
