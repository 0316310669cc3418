"""A case as plain numbers and words: the one source of the page, the files and the terminal."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpr_dl import __version__
from cpr_dl.analysis.advice import DECISIONS
from cpr_dl.analysis.intervals import contains, merged, overlap, total_s, union, without
from cpr_dl.arrays import Floats
from cpr_dl.cases.case import Case
from cpr_dl.cases.methods import methods_paragraph
from cpr_dl.cases.rhythms import episodes, rhythms_s, timeline, unreadable
from cpr_dl.cases.shocks import shock_facts

Facts = dict[str, Any]

FORMAT_VERSION = 2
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
    advice, recording, quality = case.advice, case.recording, case.quality
    whole_s = [recording.start_s, recording.start_s + recording.duration_s]
    shocks, pulse_s = shock_facts(case), [one[:2] for one in case.circulation]
    kinds = [contains(one_s, quality.time_s) for one_s in (quality.manual_s, quality.mechanical_s)]
    minutes_s = pairwise(np.r_[whole_s[0] : whole_s[1] : 60.0, whole_s[1]].tolist())
    facts: Facts = plain(
        {
            "format_version": FORMAT_VERSION,
            "cpr_dl_version": __version__,
            "summary": _summary(case, name or case.name),
            "warnings": [*case.warnings, *_doubts(case, shocks)],
            "methods": methods_paragraph(case),
            "assumptions": asdict(case.no_flow.assumptions),
            "shocks": shocks,
            "vf_returns_s": advice.time_s[advice.vf_returned].tolist(),
            "periods": [
                {"start_s": a, "end_s": b, "rate_per_min": quality.median_rate_per_min([a, b])}
                for a, b in case.compressions.periods_s.tolist()
            ],
            "mechanical_s": quality.mechanical_s.tolist(),
            "compressions": as_rows(
                time_s=quality.time_s,
                depth_mm=quality.depth_mm,
                rate_per_min=quality.rate_per_min,
                kind=np.select(kinds, ["manual", "mechanical"], "unknown"),
            ),
            "minutes": [{"start_s": a, "end_s": b, **_cpr(case, [a, b])} for a, b in minutes_s],
            "pauses": [asdict(pause) for pause in case.no_flow.pauses],
            "breaths_s": case.ventilation.breaths_s.tolist(),
            "etco2": as_rows(
                time_s=case.ventilation.etco2_mmhg.time_s,
                etco2_mmhg=case.ventilation.etco2_mmhg.values,
            ),
            "circulation": [{**c._asdict(), "suggested": c.suggested} for c in case.circulation],
            "circulation_s": pulse_s,
            "unknown_s": without(whole_s, union(case.compressions.observed_s, pulse_s)).tolist(),
            "episodes": episodes(case),
            "unreadable": unreadable(case),
            "timeline": timeline(case),
        }
    )
    return facts


def case_rows(case: Case, facts: Facts | None = None) -> Facts:
    """The case's `summary` and `warnings`, and its rows of each other table, by name."""
    facts = facts or case_facts(case)
    whole = ("summary", "warnings", "shocks", "minutes", "compressions", "etco2")
    timed = {"pauses": "pauses", "rhythms": "episodes", "circulation": "circulation"}
    return {name: facts[name] for name in whole} | {
        table: [{**row, "duration_s": plain(row["end_s"] - row["start_s"])} for row in facts[name]]
        for table, name in timed.items()
    }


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


def as_rows(**columns: NDArray[Any]) -> list[Facts]:
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def _pauses_s(case: Case) -> Floats:
    return merged([(pause.start_s, pause.end_s) for pause in case.no_flow.pauses])


def _cpr(case: Case, within_s: ArrayLike) -> Facts:
    """The figures that a minute shares with the whole arrest."""
    quality, ventilation = case.quality, case.ventilation
    flow_s = total_s(overlap(case.compressions.periods_s, within_s))
    no_flow_s = total_s(overlap(_pauses_s(case), within_s))
    depth_share, rate_share = quality.guideline_shares(within_s)
    return {
        "compressions_s": flow_s,
        "manual_s": total_s(overlap(quality.manual_s, within_s)),
        "mechanical_s": total_s(overlap(quality.mechanical_s, within_s)),
        "no_flow_s": no_flow_s if flow_s + no_flow_s else None,
        "compression_fraction": flow_s / (flow_s + no_flow_s) if flow_s + no_flow_s else None,
        "rate_per_min": quality.median_rate_per_min(within_s),
        "median_depth_mm": quality.median_depth_mm(within_s),
        "rate_in_guidelines": rate_share,
        "depth_in_guidelines": depth_share,
        "breaths_per_min": ventilation.rate_per_min(within_s),
        "median_etco2_mmhg": ventilation.median_etco2_mmhg(within_s),
    }


def _summary(case: Case, name: str) -> Facts:
    no_flow, advice, quality = case.no_flow, case.advice, case.quality
    row_s = np.diff(advice.time_s, prepend=case.recording.start_s)
    has_arrest = bool(no_flow.arrest_s)
    arrest_s = union(case.compressions.periods_s, _pauses_s(case))
    cpr = _cpr(case, arrest_s if has_arrest else [-np.inf, np.inf])
    returns = [one for one in case.circulation if one.is_return]
    return {
        "recording": name,
        "model": case.model,
        "start_s": float(case.recording.start_s),
        "duration_s": case.recording.duration_s,
        "episode_s": no_flow.episode_s,
        "compression_source": ", ".join(case.compressions.sources),
        **cpr,
        "arrest_compression_fraction": cpr["compression_fraction"],
        "manual_rate_per_min": quality.median_rate_per_min(quality.manual_s),
        "manual_depth_mm": quality.median_depth_mm(quality.manual_s),
        "mechanical_rate_per_min": quality.median_rate_per_min(quality.mechanical_s),
        "mechanical_depth_mm": quality.median_depth_mm(quality.mechanical_s),
        "depth_source": quality.depth_source,
        "etco2_source": case.ventilation.source,
        "circulation_s": total_s(no_flow.circulation_s),
        "circulation_source": ", ".join(dict.fromkeys(one.source for one in case.circulation)),
        "rosc_s": returns[0].start_s if returns else None,
        "rosc_suggested": returns[0].suggested if returns else None,
        "roscs": len(returns),
        "rearrests": sum(one.rearrested for one in case.circulation),
        "avoidable_no_flow_s": no_flow.avoidable_s if has_arrest else None,
        "shocks": len(no_flow.shocks),
        "shock_source": case.shock_source,
        "vf_returns": int(advice.vf_returned.sum()),
        **{f"{kind}_s": total_s(time_s) for kind, time_s in rhythms_s(episodes(case)).items()},
        **{f"advised_{kind}_s": row_s[advice.decision == kind].sum() for kind in DECISIONS},
        "arrest_s": no_flow.arrest_s,
        "unknown_s": total_s(no_flow.unknown_s) if has_arrest else None,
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
    if case.compressions.sources == ("ECG",):
        yield (
            "compressions were found from the ECG alone, which can miss them for minutes; check "
            "the strips before you use the compression fraction or a pause"
        )
    channels = [kind for kind in ("depth", "acceleration") if kind in case.compressions.sources]
    if channels and len(case.quality.time_s) and not case.quality.depth_source:
        yield (
            f"no depth is given, since the {channels[0]} channel has no known unit; state one in "
            "its heading, such as mm, g or m/s2"
        )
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
