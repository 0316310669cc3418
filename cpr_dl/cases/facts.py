"""A case as plain numbers and words: the one source of the page, the files and the terminal."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpr_dl import __version__
from cpr_dl.analysis.advice import DECISIONS, RHYTHMS
from cpr_dl.analysis.compressions.no_flow import ShockPause
from cpr_dl.analysis.intervals import contains, merged, total_s, without
from cpr_dl.cases.case import Case

Facts = dict[str, Any]

FORMAT_VERSION = 1
#: What a report can say of the rhythm.
STATED_RHYTHMS = (*RHYTHMS, "uncertain", "unreadable")
_BEFORE_SHOCK_S = 5.0
# Once the ECG has settled and the network has heard enough of it.
_AFTER_SHOCK_S = (10.0, 20.0)
_BRIEF_EPISODE_S = 5.0
_UNKNOWN_WORTH_A_WARNING = 0.05


def case_facts(case: Case, name: str = "") -> Facts:
    """Everything but the signals and the rows of advice. docs/case-report.md defines each figure.

    Args:
        case: What `cpr_dl.cases.case.review` gives.
        name: In place of the case's own.

    Returns:
        Lists, dictionaries, numbers and words, ready for JSON. What is unknown is None.

    Example:
        >>> from cpr_dl.cases.case import review
        >>> from cpr_dl.synthesis.synthetic_case import synthetic_case
        >>> facts = case_facts(review(synthetic_case()[0], shocks_s=[20.0]), "Drill")
        >>> facts["summary"]["recording"], facts["summary"]["shocks"]
        ('Drill', 1)
    """
    compressions, advice, recording = case.compressions, case.advice, case.recording
    whole_s = [recording.start_s, recording.start_s + recording.duration_s]
    shocks = [_shock(case, shock) for shock in case.no_flow.shocks]
    timeline = _timeline(case)
    facts: Facts = plain(
        {
            "format_version": FORMAT_VERSION,
            "cpr_dl_version": __version__,
            "summary": _summary(case, name or case.name),
            "warnings": [*case.warnings, *_doubts(case, shocks)],
            "assumptions": asdict(case.no_flow.assumptions),
            "shocks": shocks,
            "vf_returns_s": advice.time_s[advice.vf_returned].tolist(),
            "periods": [
                {"start_s": a, "end_s": b, "rate_per_min": compressions.rate_per_min(a, b)}
                for a, b in compressions.periods_s.tolist()
            ],
            "pauses": [asdict(pause) for pause in case.no_flow.pauses],
            "circulation_s": case.no_flow.circulation_s.tolist(),
            "unknown_s": without(whole_s, compressions.observed_s).tolist(),
            "episodes": _episodes(timeline),
            "timeline": timeline,
        }
    )
    return facts


def advice_columns(case: Case) -> dict[str, NDArray[Any]]:
    """The rows of advice with the measures that go with them, by column."""
    time_s = case.advice.time_s
    rate = case.compressions.rate_trend_per_min(time_s)
    rows_of_shocks = np.searchsorted(time_s, [shock.time_s for shock in case.no_flow.shocks])
    corrected_s = merged([(row.start_s, row.end_s) for row in case.corrections.by_person])
    return {
        **case.advice.columns(),
        "rate_per_min": rate,
        "shock_given": np.isin(np.arange(len(time_s)), rows_of_shocks.clip(max=len(time_s) - 1)),
        **vars(case.trends),
        "compressions_unknown": case.compressions.state_at(time_s) == "unknown",
        "corrected": contains(corrected_s, time_s),
    }


def plain(value: Any) -> Any:
    """Numbers rounded for reading and NaN as None, through lists and dictionaries."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return round(float(value), 4) if np.isfinite(value) else None
    return value


def _summary(case: Case, name: str) -> Facts:
    no_flow, advice = case.no_flow, case.advice
    row_s = np.diff(advice.time_s, prepend=case.recording.start_s)
    rhythm = advice.stated_rhythm
    return {
        "recording": name,
        "model": case.model,
        "start_s": float(case.recording.start_s),
        "duration_s": case.recording.duration_s,
        "episode_s": no_flow.episode_s,
        "compressions_s": no_flow.compressions_s,
        "compression_source": ", ".join(case.compressions.sources),
        "rate_per_min": case.compressions.rate_per_min(),
        "compression_fraction": no_flow.compression_fraction,
        "arrest_compression_fraction": no_flow.arrest_compression_fraction,
        "circulation_s": total_s(no_flow.circulation_s),
        "no_flow_s": no_flow.no_flow_s,
        "avoidable_no_flow_s": no_flow.avoidable_s,
        "shocks": len(no_flow.shocks),
        "shock_source": case.shock_source,
        "vf_returns": int(advice.vf_returned.sum()),
        **{f"{kind}_s": row_s[rhythm == kind].sum() for kind in (*RHYTHMS, "unreadable")},
        **{f"advised_{kind}_s": row_s[advice.decision == kind].sum() for kind in DECISIONS},
        "uncertain_s": row_s[rhythm == "uncertain"].sum(),
        "arrest_s": no_flow.arrest_s,
        "unknown_s": total_s(no_flow.unknown_s),
        "ecg_channel": case.recording.ecg_channel,
        "reference": case.reference,
        "reference_channel": case.recording.reference_channels.get(case.reference or ""),
        "strips_model": case.strips_model or case.model,
        "corrected": ", ".join(case.corrections.corrected),
        "cpr_dl_version": __version__,
        "weights": case.weights,
    }


def _doubts(case: Case, shocks: list[Facts]) -> Iterator[str]:
    """What should be checked on the strips before a figure is used."""
    unknown_s = total_s(case.no_flow.unknown_s)
    if unknown_s > _UNKNOWN_WORTH_A_WARNING * case.no_flow.episode_s:
        yield (
            f"for {unknown_s:.0f} s of the episode nothing shows whether the chest was compressed; "
            "that time is left out of the compression fraction"
        )
    for shock in shocks:
        if shock["rhythm_before"] in ("organised", "asystole"):
            yield (
                f"the rhythm before the shock at {shock['time_s']:.0f} s reads as "
                f"{shock['rhythm_before']}; check the strip and the shock's time"
            )


def _shock(case: Case, shock: ShockPause) -> Facts:
    since_s = case.advice.time_s - shock.time_s
    before = (since_s >= -_BEFORE_SHOCK_S) & (since_s <= 0)
    after = (since_s >= _AFTER_SHOCK_S[0]) & (since_s <= _AFTER_SHOCK_S[1])
    facts: Facts = {
        "time_s": shock.time_s,
        "pause_before_s": shock.before_s,
        "pause_after_s": shock.after_s,
    }
    for side, rows in (("before", before), ("after", after)):
        names, counts = np.unique(
            case.advice.stated_rhythm[rows & case.advice.readable], return_counts=True
        )
        facts[f"rhythm_{side}"] = str(names[counts.argmax()]) if len(names) else "unreadable"
    for measure, values in vars(case.trends).items():
        measured = values[before & np.isfinite(values)]
        facts[measure] = float(measured[-1]) if len(measured) else None
    return facts


def _episodes(timeline: list[Facts]) -> list[Facts]:
    """The stretches of one rhythm. A brief reading of another does not end one."""

    def joined(stretches: list[Facts]) -> list[Facts]:
        groups = [list(same) for _, same in groupby(stretches, itemgetter("rhythm"))]
        return [
            {"start_s": same[0]["start_s"], "end_s": same[-1]["end_s"], "rhythm": same[0]["rhythm"]}
            for same in groups
        ]

    episodes = joined(timeline)
    for before, one, after in zip(episodes, episodes[1:], episodes[2:], strict=False):
        is_brief = one["end_s"] - one["start_s"] < _BRIEF_EPISODE_S
        if is_brief and before["rhythm"] == after["rhythm"]:
            one["rhythm"] = before["rhythm"]
    return joined(episodes)


def _timeline(case: Case) -> list[Facts]:
    """The stretches over which rhythm, decision and reason all stay the same."""
    advice = case.advice
    if not len(advice):
        return []
    labels = np.column_stack((advice.stated_rhythm, advice.decision, advice.reason))
    changes = np.flatnonzero(np.r_[True, (labels[1:] != labels[:-1]).any(axis=1)])
    edges_s = np.r_[case.recording.start_s, advice.time_s][np.r_[changes, len(advice)]].tolist()
    return [
        {"start_s": start_s, "end_s": end_s, "rhythm": rhythm, "decision": decision, "reason": why}
        for (start_s, end_s), (rhythm, decision, why) in zip(
            pairwise(edges_s), labels[changes].tolist(), strict=True
        )
    ]
