"""The case report: one page that holds its own signals, styles and scripts."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from scipy.ndimage import median_filter, minimum_filter1d

from cpr_dl.analysis.advice import REASON_WORDS
from cpr_dl.analysis.compressions.quality import GUIDELINE_DEPTH_MM, GUIDELINE_RATE_PER_MIN
from cpr_dl.analysis.intervals import contains
from cpr_dl.analysis.vf.trends import WINDOW_S
from cpr_dl.arrays import Floats
from cpr_dl.cases.case import Case, review
from cpr_dl.cases.facts import Facts, advice_columns, case_facts
from cpr_dl.cases.rhythms import STATED_RHYTHMS
from cpr_dl.cases.summary import duration, network_used, percent
from cpr_dl.datasets.spans import SPLITS, Source
from cpr_dl.dsp.compressions import by_directness
from cpr_dl.dsp.resample import resample
from cpr_dl.files import PathName, whole_output
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.units import mmhg_per
from cpr_dl.report.cohort_index import link
from cpr_dl.report.packing import pack
from cpr_dl.report.page_corrections import page_manifest
from cpr_dl.runtime.model import ModelChoice

_ECG_RATE_HZ = 250.0
_ECG_STEP_MV = 0.005
_REFERENCE_RATE_HZ = 62.5
_REFERENCE_LEVELS = 200
_TRENDS = ("p_shockable", "rate_per_min", "amsa_mv_hz", "mean_frequency_hz", "survival_index")
_PAUSES_LISTED = 8
_OPENING_ROWS = 25


def write_case_report(
    recording: Recording,
    path: PathName,
    *,
    title: str = "",
    model: ModelChoice = "auto",
    source: Source | None = None,
    progress: Callable[[float], None] | None = None,
) -> Case:
    """Review a recording and write its page. `review` and `write_page` give more control.

    Args:
        recording: What `cpr_dl.read` gives.
        path: The HTML file.
        title: The heading, in place of the recording's name.
        model: As for `cpr_dl.cases.case.review`.
        source: As for `write_page`.
        progress: Called with the seconds of signal just done.

    Returns:
        The reviewed case.

    Example:
        >>> import tempfile
        >>> from cpr_dl.synthesis.synthetic_case import synthetic_case
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     case = write_case_report(synthetic_case()[0], f"{folder}/a.html", title="Drill")
        ...     "<h1>Drill</h1>" in Path(folder, "a.html").read_text("utf-8")
        True
    """
    case = review(recording, model=model, name=title, progress=progress)
    write_page(case, path, source=source)
    return case


def write_page(
    case: Case,
    path: PathName,
    title: str = "",
    note: str = "",
    source: Source | None = None,
    *,
    patient: str = "",
    index: Path | None = None,
) -> None:
    """Write the page of a reviewed case.

    Args:
        case: What `cpr_dl.cases.case.review` gives.
        path: The HTML file.
        title: The heading, in place of the case's name.
        note: A text under it.
        source: The recording's file and how it was read, for the corrections that the page saves.
            Without it, the page asks its reader for the file's name.
        patient: Whose those corrections are; by default as in the earlier ones, or the file's name.
        index: The cohort's index, to link to.
    """
    facts = case_facts(case, title or case.name or "Resuscitation")
    columns = advice_columns(case)
    co2_range = _co2_range(facts)
    data = {
        **facts,
        "signals": _signals(case, co2_range),
        "manifest": page_manifest(case, Path(path), source, patient),
        # Without what a rescuer should do about it, for which it is too late.
        "reasons": {reason: words.partition(";")[0] for reason, words in REASON_WORDS.items()},
        "guideline_depth_mm": GUIDELINE_DEPTH_MM,
        "co2_range": co2_range,
        "opening_s": _opening_s(case),
        "rows": {
            "time_s": np.round(columns["time_s"], 3).tolist(),
            "trends": {name: pack(columns[name], 0.005) for name in _TRENDS},
            "verified": pack(columns["verified"].astype(float), 0.5),
        },
    }
    by_length = sorted(facts["pauses"], key=lambda pause: -pause["no_flow_s"])
    templates = Environment(
        loader=PackageLoader("cpr_dl.report", "assets/case"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(duration=duration, percent=percent, network_used=network_used)
    page = templates.get_template("page.html").render(
        facts,
        note=note,
        rhythms=STATED_RHYTHMS,
        splits=SPLITS,
        index=index and link(index, Path(path)),
        guideline_rate_per_min=GUIDELINE_RATE_PER_MIN,
        has_vf_trend=np.isfinite(case.trends.amsa_mv_hz).any(),
        longest_pauses=[pause for pause in by_length[:_PAUSES_LISTED] if pause["no_flow_s"]],
        vf_window_s=WINDOW_S,
        data=data,
    )
    with whole_output(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _opening_s(case: Case) -> float:
    """Where the page opens: on the largest steady artifact, over VF if there is any."""
    advice, recording = case.advice, case.recording
    rows = advice.is_sound & contains(case.compressions.periods_s, advice.time_s)
    samples = ((advice.time_s - recording.start_s) * recording.fs).astype(int)
    for chosen in (rows & (advice.stated_rhythm == "shockable"), rows):
        steady = minimum_filter1d(chosen, _OPENING_ROWS, mode="constant")
        if steady.any():
            artifact = np.abs(np.nan_to_num(recording.ecg - case.clean))
            size_mv = np.add.reduceat(artifact, samples.clip(0, len(artifact) - 1))
            return float(advice.time_s[(steady * median_filter(size_mv, _OPENING_ROWS)).argmax()])
    return float(recording.start_s + min(recording.duration_s / 2, 8))


def _co2_range(facts: Facts) -> tuple[int, int]:
    highest_mmhg = max((row["etco2_mmhg"] for row in facts["etco2"]), default=0)
    return 0, 20 * min(int(highest_mmhg // 20) + 1, 8)


def _signals(case: Case, co2_range: tuple[int, int]) -> list[dict[str, Any]]:
    recording = case.recording

    def packed(name: str, kind: str, signal: Floats) -> dict[str, Any]:
        is_slow = kind in ("reference", "co2", "error")
        rate_hz = min(recording.fs, _REFERENCE_RATE_HZ if is_slow else _ECG_RATE_HZ)
        shown = resample(signal, recording.fs, rate_hz)
        step = _ECG_STEP_MV
        if kind in ("reference", "co2"):
            step = float(np.ptp(np.nanpercentile(signal, (1, 99)))) / _REFERENCE_LEVELS
        return {"name": name, "kind": kind, "rate_hz": float(rate_hz), **pack(shown, step)}

    def with_channel(what: str, channel: str) -> str:
        return f"{what} ({channel})" if channel.lower() not in ("", what) else what

    signals = [
        packed(with_channel("Recorded ECG", recording.ecg_channel), "raw", recording.ecg),
        packed(f"Cleaned by {case.strips_model or case.model}", "clean", case.clean),
    ]
    if np.isfinite(case.error_mv).any():
        signals[1]["name"] += ", with its expected error"
        signals[1]["error"] = packed("", "error", case.error_mv)
    if recording.device_clean is not None:
        signals.append(packed("Device's own filter", "device", recording.device_clean))
    references, channels = recording.references, recording.reference_channels
    if case.ventilation.source == "capnogram":
        co2 = references["co2"] * (mmhg_per(recording.reference_units.get("co2", "")) or 1)
        signals.append(packed("Capnogram, with its breaths", "co2", co2) | {"range": co2_range})
    return signals + [
        packed(with_channel(name, channels.get(name, "")), "reference", references[name])
        for name in by_directness(references)
        if np.isfinite(references[name]).any()
    ]
