"""A case as plain numbers and words: the one source of the page, the files and the terminal."""

from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpr_dl import __version__
from cpr_dl.analysis.advice import DECISIONS, RHYTHMS, Labels
from cpr_dl.analysis.intervals import contains, total_s
from cpr_dl.analysis.no_flow import ShockPause
from cpr_dl.report.case import Case

Facts = dict[str, Any]

FORMAT_VERSION = 1
_BEFORE_SHOCK_S = 5.0
# Once the ECG has settled and the network has heard enough of it.
_AFTER_SHOCK_S = (10.0, 20.0)


def case_facts(case: Case, name: str) -> Facts:
    """Everything but the signals and the rows of advice. What is unknown is None."""
    compressions, advice = case.compressions, case.advice
    facts: Facts = plain(
        {
            "format_version": FORMAT_VERSION,
            "cpr_dl_version": __version__,
            "summary": _summary(case, name),
            "assumptions": asdict(case.no_flow.assumptions),
            "shocks": [_shock(case, shock) for shock in case.no_flow.shocks],
            "vf_returns_s": advice.time_s[advice.vf_returned].tolist(),
            "periods": [
                {"start_s": a, "end_s": b, "rate_per_min": compressions.rate_per_min(a, b)}
                for a, b in compressions.periods_s.tolist()
            ],
            "pauses": [asdict(pause) for pause in case.no_flow.pauses],
            "circulation_s": case.no_flow.circulation_s.tolist(),
            "timeline": _timeline(case),
        }
    )
    return facts


def advice_columns(case: Case) -> dict[str, NDArray[Any]]:
    """The rows of advice with the measures that go with them, by column."""
    time_s = case.advice.time_s
    rate = case.compressions.rate_trend_per_min(time_s)
    rows_of_shocks = np.searchsorted(time_s, [shock.time_s for shock in case.no_flow.shocks])
    return {
        **case.advice.columns(),
        # The reference channels know better than the network.
        "compressions": contains(case.compressions.periods_s, time_s),
        "rate_per_min": rate,
        "shock_given": np.isin(np.arange(len(time_s)), rows_of_shocks.clip(max=len(time_s) - 1)),
        **vars(case.trends),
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
    rhythm = _rhythm_shown(case)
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
    }


def _rhythm_shown(case: Case) -> Labels:
    return np.where(case.advice.readable, case.advice.rhythm, "unreadable")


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
            case.advice.rhythm[rows & case.advice.readable], return_counts=True
        )
        facts[f"rhythm_{side}"] = str(names[counts.argmax()]) if len(names) else "unreadable"
    for measure, values in vars(case.trends).items():
        measured = values[before & np.isfinite(values)]
        facts[measure] = float(measured[-1]) if len(measured) else None
    return facts


def _timeline(case: Case) -> list[Facts]:
    """The stretches over which rhythm, decision and reason all stay the same."""
    advice = case.advice
    if not len(advice):
        return []
    labels = np.column_stack((_rhythm_shown(case), advice.decision, advice.reason))
    changes = np.flatnonzero(np.r_[True, (labels[1:] != labels[:-1]).any(axis=1)])
    edges_s = np.r_[case.recording.start_s, advice.time_s][np.r_[changes, len(advice)]].tolist()
    return [
        {"start_s": start_s, "end_s": end_s, "rhythm": rhythm, "decision": decision, "reason": why}
        for (start_s, end_s), (rhythm, decision, why) in zip(
            pairwise(edges_s), labels[changes].tolist(), strict=True
        )
    ]
