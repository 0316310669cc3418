"""No-flow time, and how much of it analysis during compressions would have saved.

The figures are those of uniform reporting (Kramer-Johansen et al. 2007), and the saving is after
Eilevstjønn 2004, chapter 10. All times are on the file's own clock.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.compressions.periods import Compressions
from cpr_dl.arrays import Floats, no_intervals

# A device drops its signals around a shock, and may stamp it early.
_SHOCK_SLACK_S = 5.0
_EARLY_STAMP_S = 1.5
# A pause is credited with the advice that stood this long before its start.
_ADVICE_LEAD_S = 0.5
_ORGANISED_SHARE = 0.8
#: Shorter than this, a stretch is only what is left between two rounded times.
SLIVER_S = 0.5


@dataclass(frozen=True)
class Assumptions:
    """The pauses that would remain (Eilevstjønn 2004, table 10.3), and which pauses count.

    Attributes:
        before_shock_s: To verify, charge and press the button.
        after_shock_s: From a shock to the next compression.
        pulse_check_s: For an organised rhythm. Asystole needs no pause.
        shortest_analysis_s: A shorter pause is taken to be for ventilation.
        longest_analysis_s: Time beyond this is taken to have another cause.
        circulation_s: An organised rhythm left alone this long is taken to have a pulse.
    """

    before_shock_s: float = 7.4
    after_shock_s: float = 2.0
    pulse_check_s: float = 9.7
    shortest_analysis_s: float = 7.0
    longest_analysis_s: float = 30.0
    circulation_s: float = 60.0


@dataclass(frozen=True)
class Pause:
    """Time with neither compressions nor a pulse.

    Attributes:
        advice: What stood as it began: a rhythm, or "undecided".
        no_flow_s: Its length.
        before_shock_s: The pre-shock pause of the first shock in it; NaN if there is none.
    """

    start_s: float
    end_s: float
    advice: str
    shocks: int
    no_flow_s: float
    avoidable_s: float
    before_shock_s: float = np.nan


@dataclass(frozen=True)
class ShockPause:
    """The time from the last compression or pulse to a shock, and from it to the next compression.

    It is NaN where there is no such moment, where unknown time lies between, and on a side that
    has a pulse right up to the shock or before the next compression. A long time outside the
    episode is unknown too, unless the rhythm rules out a pulse.
    """

    time_s: float
    before_s: float
    after_s: float


@dataclass(frozen=True, eq=False)
class NoFlow:
    """The episode from the first compression to the last, and to a shock just outside them.

    Attributes:
        episode_s: Its length, less the time in which compressions could not have been seen.
        compressions_s: The time under compressions.
        circulation_s: The intervals within it with a known or presumed pulse.
        unknown_s: The intervals within it for which nothing could tell.
    """

    episode_s: float
    compressions_s: float
    circulation_s: Floats
    pauses: tuple[Pause, ...]
    shocks: tuple[ShockPause, ...]
    assumptions: Assumptions
    unknown_s: Floats = field(default_factory=no_intervals)

    @property
    def arrest_s(self) -> float:
        """The episode's time without a pulse: the denominator of the headline fraction."""
        return self.compressions_s + self.no_flow_s

    @property
    def no_flow_s(self) -> float:
        """The time with neither compressions nor a pulse."""
        return float(sum(pause.no_flow_s for pause in self.pauses))

    @property
    def avoidable_s(self) -> float:
        """The no-flow time that analysis during compressions would have saved."""
        return float(sum(pause.avoidable_s for pause in self.pauses))

    @property
    def compression_fraction(self) -> float:
        """The share of the arrest under compressions. Time with a pulse is left out."""
        return self.compressions_s / self.arrest_s if self.arrest_s else np.nan

    @property
    def arrest_compression_fraction(self) -> float:
        """Another name for `compression_fraction`."""
        return self.compression_fraction


def measure_no_flow(
    compressions: Compressions,
    shocks_s: ArrayLike = (),
    advice: Advice | None = None,
    *,
    circulation_s: ArrayLike | None = None,
    assumptions: Assumptions | None = None,
) -> NoFlow:
    """Account for every pause.

    Args:
        compressions: The periods of compressions.
        shocks_s: The times of the shocks.
        advice: On the same clock as the rest. Without it no pause counts as avoidable.
        circulation_s: Intervals with a known pulse. By default they are presumed from the advice.
        assumptions: What a pause would have taken.

    Returns:
        The episode's figures, pauses and shocks.

    Example:
        >>> periods_s, observed_s = np.array([[0.0, 60], [80, 100]]), np.array([[0.0, 100]])
        >>> result = measure_no_flow(Compressions(np.empty(0), periods_s, observed_s), [75])
        >>> result.compression_fraction, result.shocks[0].before_s
        (0.8, 15.0)
    """
    assumed = assumptions or Assumptions()
    advice = advice or Advice.empty()
    periods_s = compressions.periods_s
    shocks = np.unique(np.asarray(shocks_s, float))
    reach_s = periods_s + np.array([-1, 1]) * assumed.longest_analysis_s
    events_s = np.r_[periods_s.ravel(), shocks[intervals.contains(reach_s, shocks)]]
    bounds_s = [events_s.min(), events_s.max()] if len(events_s) else []
    if circulation_s is None:
        circulation_s = organised_left_alone_s(compressions, shocks, advice, assumed)
    pulse_s = intervals.without(circulation_s, periods_s)
    # The dropout at a shock is part of its pause, unless compressions run right through it.
    observed_s = intervals.union(compressions.observed_s, _around(shocks), pulse_s)
    episode_s = intervals.overlap(bounds_s, observed_s)
    no_pulse_s = intervals.without(episode_s, intervals.union(periods_s, pulse_s))

    # Before the first compression and after the last, nobody may have had a reason to compress.
    pulseless_s = _stated_s(advice, "shockable", "asystole")
    may_pump_s = intervals.without(intervals.outside(bounds_s), pulseless_s)
    may_pump_s = intervals.longer_than(may_pump_s, assumed.shortest_analysis_s)
    arrest_s = intervals.without(observed_s, pulse_s)

    def length_s(start_s: float, end_s: float) -> float:
        is_unknown = len(intervals.without([start_s, end_s], arrest_s)) or (
            end_s - start_s > assumed.longest_analysis_s
            and len(intervals.overlap([start_s, end_s], may_pump_s))
        )
        return np.nan if is_unknown else max(end_s - start_s, 0.0)

    shock_pauses = [_shock_pause(at_s, periods_s, pulse_s, length_s) for at_s in shocks.tolist()]

    pauses = []
    for start_s, end_s in intervals.longer_than(no_pulse_s, SLIVER_S).tolist():
        inside = [s for s in shock_pauses if start_s - _EARLY_STAMP_S < s.time_s <= end_s]
        after_compressions = bool(np.isclose(periods_s[:, 1], start_s, rtol=0).any())
        standing = _standing_advice(advice, start_s) if after_compressions else "undecided"
        spared_s = _spared(start_s, end_s, [s.time_s for s in inside], standing, assumed)
        pauses.append(
            Pause(
                start_s,
                end_s,
                advice=standing,
                shocks=len(inside),
                no_flow_s=end_s - start_s,
                avoidable_s=intervals.total_s(intervals.overlap(spared_s, [start_s, end_s])),
                before_shock_s=inside[0].before_s if inside else np.nan,
            )
        )
    return NoFlow(
        episode_s=intervals.total_s(episode_s),
        compressions_s=intervals.total_s(intervals.overlap(periods_s, episode_s)),
        circulation_s=intervals.overlap(pulse_s, bounds_s),
        pauses=tuple(pauses),
        shocks=tuple(shock_pauses),
        assumptions=assumed,
        unknown_s=intervals.without(bounds_s, observed_s),
    )


def _around(shocks_s: Floats) -> Floats:
    return np.column_stack((shocks_s - _SHOCK_SLACK_S, shocks_s + _SHOCK_SLACK_S))


def _stated_s(advice: Advice, *rhythms: str) -> Floats:
    return intervals.of_rows(advice.time_s, np.isin(advice.stated_rhythm, rhythms), -np.inf)


def _shock_pause(
    time_s: float, periods_s: Floats, pulse_s: Floats, length_s: Callable[[float, float], float]
) -> ShockPause:
    lost_pulse_s = pulse_s[pulse_s[:, 1] < time_s - _SHOCK_SLACK_S, 1]
    flow_ends_s = np.r_[periods_s[periods_s[:, 0] <= time_s, 1], lost_pulse_s]
    # Compressions that end just after the stamp ended before the shock itself.
    next_starts_s = periods_s[periods_s[:, 1] >= time_s + _EARLY_STAMP_S, 0]
    return ShockPause(
        time_s,
        length_s(float(flow_ends_s.max()), time_s) if len(flow_ends_s) else np.nan,
        length_s(time_s, float(next_starts_s[0])) if len(next_starts_s) else np.nan,
    )


def _standing_advice(advice: Advice, start_s: float) -> str:
    row = np.searchsorted(advice.time_s, start_s - _ADVICE_LEAD_S, "right") - 1
    if row < 0 or (advice.decision[row] == "undecided" and advice.reason[row] != "verifying"):
        return "undecided"
    return str(advice.rhythm[row])


def _spared(
    start_s: float, end_s: float, shocks_s: list[float], standing: str, assumed: Assumptions
) -> list[tuple[float, float]]:
    """The parts of one pause that advice during compressions makes needless."""
    longest_s = assumed.longest_analysis_s
    if shocks_s:
        first_s, last_s = shocks_s[0], shocks_s[-1]
        after = (last_s + assumed.after_shock_s, min(end_s, last_s + longest_s))
        before = (start_s + assumed.before_shock_s, min(first_s, start_s + longest_s))
        return [before, after] if standing == "shockable" else [after]
    needed_s = {"asystole": 0.0, "organised": assumed.pulse_check_s}.get(standing)
    if needed_s is None or end_s - start_s < assumed.shortest_analysis_s:
        return []
    return [(start_s + needed_s, min(end_s, start_s + longest_s))]


def organised_left_alone_s(
    compressions: Compressions, shocks_s: Floats, advice: Advice, assumed: Assumptions
) -> list[tuple[float, float]]:
    """Long stretches of organised rhythm without compressions or shocks, once treatment began."""
    first_s = np.r_[compressions.periods_s[:, 0], shocks_s].min(initial=np.inf)
    hands_off_s = intervals.overlap(compressions.pauses_s, [first_s, np.inf])
    # A loose pad ends no pulse.
    hands_off_s = intervals.merged(hands_off_s, assumed.shortest_analysis_s)
    hands_off_s = intervals.without(hands_off_s, compressions.periods_s)
    organised_s = _stated_s(advice, "organised")
    episodes_s = intervals.longer_than(_stated_s(advice, "shockable"), assumed.shortest_analysis_s)
    # The network wavers for some seconds when VF sets in, and the pulse is gone by then.
    episodes_s = intervals.touching(_stated_s(advice, "shockable", "uncertain"), episodes_s)
    breaks_s = intervals.union(episodes_s, _around(shocks_s))
    return [
        (start_s, end_s)
        for start_s, end_s in intervals.without(hands_off_s, breaks_s).tolist()
        if end_s - start_s >= assumed.circulation_s
        and intervals.total_s(intervals.overlap([start_s, end_s], organised_s))
        >= _ORGANISED_SHARE * (end_s - start_s)
    ]
