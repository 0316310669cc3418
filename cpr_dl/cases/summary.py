"""A case in a few lines for the terminal."""

from cpr_dl.cases.case import Case
from cpr_dl.cases.facts import Facts, case_facts, plain
from cpr_dl.cases.rhythms import STATED_RHYTHMS, timeline

_BRIEF_S = 2.0


def duration(seconds: float | None) -> str:
    """Like "8.5 s", "42 s" or "12 min 5 s"."""
    if seconds is None:
        return "–"
    if seconds < 59.5:
        return f"{round(seconds, 1 if seconds < 10 else 0):g} s"
    return "{} min {} s".format(*divmod(round(seconds), 60)).removesuffix(" 0 s")


def percent(share: float | None) -> str:
    """Like "83%"."""
    return "–" if share is None else f"{share:.0%}"


def network_used(summary: Facts) -> str:
    """Like "tasnet-ref on Pads with impedance (RESP); strips by tasnet-offline"."""
    text = str(summary["model"])
    if summary["ecg_channel"]:
        text += f" on {summary['ecg_channel']}"
    kind, channel = summary["reference"], summary["reference_channel"]
    text += f" with {kind}" if kind else " with no reference"
    if channel and channel.lower() != kind:
        text += f" ({channel})"
    if summary["strips_model"] != summary["model"]:
        text += f"; strips by {summary['strips_model']}"
    return text


def summary_lines(case: Case, facts: Facts | None = None) -> list[str]:
    """Duration, compressions, breaths, no-flow time, rhythms, shocks and pulse."""
    facts = facts or case_facts(case)
    summary = facts["summary"]
    rhythms = [kind for kind in STATED_RHYTHMS if summary[f"{kind}_s"]]
    entries = [
        ("network", network_used(summary)),
        ("duration", f"{duration(summary['duration_s'])}, from {summary['start_s']:.1f} s"),
        ("compressions", _compressions(summary)),
        ("depth", _depth(summary)),
        ("breaths", _breaths(summary)),
        ("no-flow time", _no_flow(summary)),
        ("rhythms", ", ".join(f"{kind} {duration(summary[f'{kind}_s'])}" for kind in rhythms)),
        *(("shock", _shock(shock)) for shock in facts["shocks"]),
        *(("pulse", _pulse(one)) for one in facts["circulation"]),
        ("VF returns", ", ".join(f"{time_s:.0f} s" for time_s in facts["vf_returns_s"])),
        ("corrected", summary["corrected"]),
        # The reader has raised its own already.
        *(("warning", line) for line in facts["warnings"] if line not in case.recording.warnings),
    ]
    return [f"{label:<14}{text}" for label, text in entries if text]


def timeline_lines(case: Case) -> list[str]:
    """One line for each change of decision or rhythm; a brief doubt is passed over."""
    lines: list[list[str]] = []
    for stretch in plain(timeline(case)):
        start_s, end_s, reason = stretch["start_s"], stretch["end_s"], stretch["reason"]
        detail = stretch["rhythm"] if reason == "analysed" else reason
        state = f"{stretch['decision']:<11}{detail}".replace("_", " ")
        is_at_odds = stretch["decision"] == "no_shock" and detail == "shockable"
        is_brief = (reason == "uncertain" or is_at_odds) and end_s - start_s < _BRIEF_S
        if lines and (is_brief or lines[-1][2] == state):
            lines[-1][1] = f"{end_s:.1f}"
        else:
            lines.append([f"{start_s:.1f}", f"{end_s:.1f}", state])
    header = ["from s", "to s", "decision   rhythm or reason"]
    return [f"{start:>9}{end:>10}  {state}" for start, end, state in (header, *lines)]


def _compressions(summary: Facts) -> str:
    source = summary["compression_source"] or "no signal"
    if not summary["compressions_s"]:
        return f"none found (from {source})"
    rate = f" at {summary['rate_per_min']:.0f}/min" if summary["rate_per_min"] else ""
    share, arrest = percent(summary["compression_fraction"]), duration(summary["arrest_s"])
    unknown = f"; {duration(summary['unknown_s'])} unknown" if summary["unknown_s"] else ""
    return f"{share} of {arrest} of arrest{rate} (from {source}){unknown}"


def _depth(summary: Facts) -> str:
    depth_mm = summary["median_depth_mm"]
    return f"{depth_mm:.0f} mm (from {summary['depth_source']})" if depth_mm else ""


def _breaths(summary: Facts) -> str:
    rate, etco2 = summary["breaths_per_min"], summary["median_etco2_mmhg"]
    parts = (rate and f"{rate:.0f}/min", etco2 and f"EtCO2 {etco2:.0f} mmHg")
    return ", ".join(filter(None, parts))


def _pulse(one: Facts) -> str:
    source = f"suggested by {one['source']}" if one["suggested"] else one["source"]
    return f"from {one['start_s']:.0f} to {one['end_s']:.0f} s ({source})"


def _no_flow(summary: Facts) -> str:
    if not summary["episode_s"]:
        return ""
    text = f"{duration(summary['no_flow_s'])}, {duration(summary['avoidable_no_flow_s'])} avoidable"
    if summary["circulation_s"]:
        text += f"; {duration(summary['circulation_s'])} more taken to have a pulse"
    return text


def _shock(shock: Facts) -> str:
    energy = f"{shock['energy_j']:g} J " if shock["energy_j"] else ""
    return (
        f"{energy}at {shock['time_s']:.1f} s, {shock['rhythm_before']} to {shock['rhythm_after']}; "
        f"paused {duration(shock['pause_before_s'])} before and "
        f"{duration(shock['pause_after_s'])} after"
    )
