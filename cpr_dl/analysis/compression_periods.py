"""When the chest was compressed, from the best evidence that a recording has at each moment."""

from dataclasses import dataclass, replace

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice, Labels
from cpr_dl.arrays import Floats
from cpr_dl.dsp.compressions import LONGEST_CYCLE_S, by_directness, detect_compressions
from cpr_dl.dsp.gaps import runs
from cpr_dl.recording.recording import Recording

_FEWEST_IN_PERIOD = 3
# Moving the patient looks like a few compressions, far from any others.
_STRAY_S, _STRAY_APART_S = 5.0, 60.0
_LONGEST_BRIDGED_S = 5.0
# How long after compressions start or stop the rhythm head says so.
_HEAD_LAG_S = 1.0


@dataclass(frozen=True, eq=False)
class Compressions:
    """Compressions on the file's own clock.

    Attributes:
        times_s: The single compressions that could be made out.
        periods_s: The periods of compressions, one `[start, end]` a row.
        observed_s: The intervals in which compressions would have been seen.
        sources: The evidence used: channel names, "device log" or "ECG".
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
        """The rate over the five cycles around each time; NaN outside the periods."""
        cycles_s = np.diff(self.times_s)
        linked = (cycles_s > 0) & (cycles_s <= LONGEST_CYCLE_S)
        if not linked.any():
            return np.full(len(times_s), np.nan)
        nearby = np.lib.stride_tricks.sliding_window_view(np.pad(cycles_s[linked], 2, "edge"), 5)
        rate = np.interp(times_s, self.times_s[1:][linked], 60 / np.median(nearby, axis=1))
        return np.where(intervals.contains(self.periods_s, times_s), rate, np.nan)


def periods_of(times_s: Floats) -> Floats:
    """Each series of compressions, from half a cycle before its first to half after its last."""
    periods = []
    for first, last in runs(np.diff(times_s) <= LONGEST_CYCLE_S):
        if last + 1 - first >= _FEWEST_IN_PERIOD:
            half_cycle_s = (times_s[last] - times_s[first]) / (last - first) / 2
            periods.append((times_s[first] - half_cycle_s, times_s[last] + half_cycle_s))
    return intervals.merged(periods)


def find_compressions(recording: Recording, artifact: Floats, advice: Advice) -> Compressions:
    """Use the reference channels, or else the device's log, and the ECG where neither reaches."""
    measured = from_references(recording) or _from_log(recording)
    if measured is None:
        return from_ecg(recording, artifact, advice)
    unmeasured_s = intervals.without(_ecg_observed_s(recording, advice), measured.observed_s)
    if intervals.total_s(unmeasured_s) < _FEWEST_IN_PERIOD * LONGEST_CYCLE_S:
        return measured
    inferred = from_ecg(recording, artifact, advice)
    added_s = intervals.overlap(inferred.periods_s, unmeasured_s)
    return Compressions(
        np.union1d(
            measured.times_s, inferred.times_s[intervals.contains(added_s, inferred.times_s)]
        ),
        intervals.merged(np.vstack((measured.periods_s, added_s)), LONGEST_CYCLE_S / 2),
        intervals.merged(np.vstack((measured.observed_s, unmeasured_s))),
        measured.sources + (("ECG",) if len(added_s) else ()),
    )


def from_references(recording: Recording) -> Compressions | None:
    """From the reference channels; None if no channel holds anything."""
    live = {
        name: channel
        for name, channel in recording.references.items()
        if name != "co2" and np.isfinite(channel).any() and np.nanmax(channel) > np.nanmin(channel)
    }
    if not live:
        return None
    times_s = recording.start_s + detect_compressions(live, recording.fs)
    present = np.any([np.isfinite(channel) for channel in live.values()], axis=0)
    observed_s = recording.start_s + runs(present) / recording.fs
    return _tidied(times_s, periods_of(times_s), observed_s, tuple(by_directness(live)))


def from_ecg(recording: Recording, artifact: Floats, advice: Advice) -> Compressions:
    """Periods from the network's compression output, single compressions from its artifact."""
    observed_s = _ecg_observed_s(recording, advice)
    periods_s = recording.start_s + intervals.of_rows(advice.time_s, advice.compressions)
    if len(advice) and advice.compressions[-1]:
        periods_s[-1, 1] = np.inf
    periods_s = intervals.merged(periods_s - _HEAD_LAG_S, LONGEST_CYCLE_S)
    periods_s = periods_s[np.diff(periods_s)[:, 0] >= _FEWEST_IN_PERIOD * LONGEST_CYCLE_S / 2]
    times_s = recording.start_s + detect_compressions({"artifact": artifact}, recording.fs)
    return _tidied(times_s, periods_s, observed_s, ("ECG",))


def _from_log(recording: Recording) -> Compressions | None:
    if not len(recording.compressions_s):
        return None
    times_s = np.unique(recording.compressions_s)
    whole_s = recording.start_s + np.array([[0, recording.duration_s]])
    return _tidied(times_s, periods_of(times_s), whole_s, ("device log",))


def _tidied(
    times_s: Floats, periods_s: Floats, observed_s: Floats, sources: tuple[str, ...]
) -> Compressions:
    """Bridge the short dropouts that compressions run into and out of, and drop stray periods."""
    periods_s = intervals.overlap(periods_s, observed_s)
    dropouts_s = intervals.outside(observed_s)
    dropouts_s = dropouts_s[np.diff(dropouts_s)[:, 0] <= _LONGEST_BRIDGED_S]
    widened_s = dropouts_s + np.array([-LONGEST_CYCLE_S, LONGEST_CYCLE_S])
    bridges_s = widened_s[intervals.contains(periods_s, widened_s).all(axis=1)]
    periods_s = intervals.merged(np.vstack((periods_s, bridges_s)))
    observed_s = intervals.merged(np.vstack((observed_s, bridges_s)))

    bouts_s = intervals.merged(periods_s, _STRAY_APART_S)
    kept_s = [b for b in bouts_s if intervals.total_s(intervals.overlap(b, periods_s)) >= _STRAY_S]
    if kept_s:
        periods_s = intervals.overlap(periods_s, kept_s)
    times_s = times_s[intervals.contains(periods_s, times_s)]
    return Compressions(times_s, periods_s, observed_s, sources)


def _ecg_observed_s(recording: Recording, advice: Advice) -> Floats:
    present_s = runs(np.isfinite(recording.ecg)) / recording.fs
    lead_off_s = intervals.of_rows(advice.time_s, advice.reason == "lead_off")
    return recording.start_s + intervals.without(present_s, lead_off_s)
