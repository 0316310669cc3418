"""A case's times with a pulse, from the best word that there is on them."""

from numpy.typing import ArrayLike

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.breaths import Ventilation
from cpr_dl.analysis.circulation import (
    Circulation,
    marked_circulation,
    suggested_circulation,
    with_sources,
)
from cpr_dl.analysis.compressions.no_flow import SLIVER_S, Assumptions, organised_left_alone_s
from cpr_dl.analysis.compressions.periods import Compressions
from cpr_dl.arrays import Floats
from cpr_dl.cases.corrections import Corrections
from cpr_dl.recording.recording import Recording

# Rounded times overlap the compressions beside them by less than this.
_WORTH_A_WARNING_S = 5.0


def find_circulation(
    recording: Recording,
    advice: Advice,
    compressions: Compressions,
    shocks_s: Floats,
    ventilation: Ventilation,
    given_s: ArrayLike | None,
    corrections: Corrections,
) -> tuple[tuple[Circulation, ...], list[str]]:
    """The given times, or else the device's marks, or else a suggestion; and the warnings.

    A person's corrections lie over any of them, and compressions over all.
    """
    whole_s = [recording.start_s, recording.start_s + recording.duration_s]
    periods_s, marks = compressions.periods_s, recording.log.circulation_marks
    assumed = Assumptions()
    warnings: list[str] = []
    if given_s is not None:
        claims = [Circulation(a, b, "given") for a, b in intervals.merged(given_s).tolist()]
    elif any(has_pulse for _, has_pulse in marks):
        claims = marked_circulation(marks, periods_s, whole_s[1])
    else:
        organised_s = organised_left_alone_s(compressions, shocks_s, advice, assumed)
        said_s = corrections.events_s("pulse", "no_pulse")
        claims, doubted_s = suggested_circulation(organised_s, periods_s, ventilation)
        warnings += [
            f"the rhythm is organised from {start_s:.0f} to {end_s:.0f} s, but EtCO2 does not "
            "rise, so no pulse is suggested; mark one if there was one"
            for start_s, end_s in doubted_s
            if not len(intervals.overlap(said_s, [start_s, end_s]))
        ]
    pulse_s = corrections.circulation_s(intervals.merged([claim[:2] for claim in claims]))
    possible_s = intervals.without(whole_s, periods_s)
    said_s = intervals.union(corrections.events_s("pulse"), [] if given_s is None else given_s)
    lost_s = intervals.without(intervals.overlap(pulse_s, said_s), possible_s)
    warnings += [
        f"the pulse given from {start_s:.0f} to {end_s:.0f} s is under compressions or outside the "
        "recording, and is not counted"
        for start_s, end_s in intervals.longer_than(lost_s, _WORTH_A_WARNING_S)
    ]

    vf_s = intervals.of_rows(advice.time_s, advice.stated_rhythm == "shockable", advice.start_s)
    arrest_s = intervals.union(
        periods_s,
        intervals.longer_than(vf_s, assumed.shortest_analysis_s),
        corrections.events_s("no_pulse"),
        [(time_s, time_s + SLIVER_S) for time_s, has_pulse in marks if not has_pulse],
    )
    corrected = [Circulation(a, b, "corrected") for a, b in corrections.events_s("pulse").tolist()]
    pulse_s = intervals.longer_than(intervals.overlap(pulse_s, possible_s), SLIVER_S)
    return with_sources(pulse_s, corrected + claims, arrest_s), warnings
