"""One reviewed case as rows of the cohort's tables."""

import math
from collections.abc import Sequence

from cpr_dl.analysis.advice import RHYTHMS
from cpr_dl.analysis.shock_success import (
    Segments,
    amsa_before_shock,
    segments_before_shock,
    shock_success,
)
from cpr_dl.cases.case import Case
from cpr_dl.cases.facts import Facts, case_facts, plain


def case_rows(case: Case) -> Facts:
    """The case's `summary` and `warnings`, and its rows of `shocks`, `pauses` and `rhythms`."""
    facts = case_facts(case, "")
    rhythms_s = _rhythms_s(facts)
    times_s = [*(shock["time_s"] for shock in facts["shocks"]), math.inf]
    shocks = []
    for n, (shock, segments) in enumerate(zip(facts["shocks"], shock_segments(case), strict=True)):
        # An organised rhythm that was there before is no success of the shock.
        is_judged = shock["rhythm_before"] != "organised"
        success = shock_success(times_s[n], rhythms_s, times_s[n + 1]) if is_judged else None
        measured = amsa_before_shock(case.recording, case.clean, segments)
        shocks.append({"shock_number": n + 1, **shock, "success": success, **measured._asdict()})
    rows: Facts = plain(
        {
            "summary": facts["summary"],
            "warnings": facts["warnings"],
            "shocks": shocks,
            "pauses": _with_durations(facts["pauses"]),
            "rhythms": _with_durations(facts["episodes"]),
        }
    )
    return rows


def shock_segments(case: Case) -> list[Segments]:
    """For each shock, the VF before it in a pause and under compressions."""
    vf_s = _rhythms_s(case_facts(case, ""))["shockable"]
    periods_s, pauses_s = case.compressions.periods_s, case.compressions.pauses_s
    times_s = [shock.time_s for shock in case.no_flow.shocks]
    return [
        segments_before_shock(case.recording, time_s, vf_s, periods_s, pauses_s, previous_s)
        for previous_s, time_s in zip([-math.inf, *times_s], times_s, strict=False)
    ]


def _rhythms_s(facts: Facts) -> dict[str, list[tuple[float, float]]]:
    return {
        rhythm: [(e["start_s"], e["end_s"]) for e in facts["episodes"] if e["rhythm"] == rhythm]
        for rhythm in RHYTHMS
    }


def _with_durations(rows: Sequence[Facts]) -> list[Facts]:
    return [{**row, "duration_s": row["end_s"] - row["start_s"]} for row in rows]
