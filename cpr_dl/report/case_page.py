"""The case report: one page that holds its own signals, styles and scripts."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from scipy.ndimage import median_filter, minimum_filter1d

from cpr_dl.analysis.advice import RHYTHMS
from cpr_dl.analysis.intervals import contains
from cpr_dl.analysis.vf_trends import WINDOW_S
from cpr_dl.arrays import Floats
from cpr_dl.datasets.spans import Source
from cpr_dl.dsp.compressions import by_directness
from cpr_dl.dsp.resample import resample
from cpr_dl.files import whole_output
from cpr_dl.recording.recording import Recording
from cpr_dl.report.case import Case, review
from cpr_dl.report.facts import advice_columns, case_facts
from cpr_dl.report.packing import pack
from cpr_dl.report.summary import duration, percent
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
    path: str | os.PathLike[str],
    *,
    title: str = "",
    model: ModelChoice = None,
    progress: Callable[[float], None] | None = None,
) -> Case:
    """Review a recording and write its page. `review` and `write_page` give more control."""
    case = review(recording, model=model, progress=progress)
    write_page(case, path, title)
    return case


def write_page(
    case: Case,
    path: str | os.PathLike[str],
    title: str = "",
    note: str = "",
    source: Source | None = None,
) -> None:
    """Write the page of a reviewed case, with an optional note under its title."""
    facts = case_facts(case, title or case.name or "Resuscitation")
    columns = advice_columns(case)
    data = {
        **facts,
        "signals": _signals(case),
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
    templates.filters.update(duration=duration, percent=percent)
    page = templates.get_template("page.html").render(
        facts,
        note=note,
        rhythms=(*RHYTHMS, "unreadable"),
        longest_pauses=[pause for pause in by_length[:_PAUSES_LISTED] if pause["no_flow_s"]],
        vf_window_s=WINDOW_S,
        data=data,
    )
    with whole_output(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _opening_s(case: Case) -> float:
    """Where the page opens: on the largest steady artifact, over VF if there is any."""
    advice, recording = case.advice, case.recording
    rows = advice.readable & contains(case.compressions.periods_s, advice.time_s)
    samples = ((advice.time_s - recording.start_s) * recording.fs).astype(int)
    for chosen in (rows & (advice.decision == "shock"), rows):
        steady = minimum_filter1d(chosen, _OPENING_ROWS, mode="constant")
        if steady.any():
            artifact = np.abs(np.nan_to_num(recording.ecg - case.clean))
            size_mv = np.add.reduceat(artifact, samples.clip(0, len(artifact) - 1))
            return float(advice.time_s[(steady * median_filter(size_mv, _OPENING_ROWS)).argmax()])
    return float(recording.start_s + min(recording.duration_s / 2, 8))


def _signals(case: Case) -> list[dict[str, Any]]:
    recording = case.recording

    def packed(name: str, kind: str, signal: Floats) -> dict[str, Any]:
        is_reference = kind == "reference"
        rate_hz = min(recording.fs, _REFERENCE_RATE_HZ if is_reference else _ECG_RATE_HZ)
        shown = resample(signal, recording.fs, rate_hz)
        step = _ECG_STEP_MV
        if is_reference:
            step = float(np.ptp(np.nanpercentile(signal, (1, 99)))) / _REFERENCE_LEVELS
        return {"name": name, "kind": kind, "rate_hz": float(rate_hz), **pack(shown, step)}

    signals = [packed("Recorded ECG", "raw", recording.ecg), packed("Cleaned", "clean", case.clean)]
    if recording.device_clean is not None:
        signals.append(packed("Device's own filter", "device", recording.device_clean))
    references = recording.references
    return signals + [
        packed(name, "reference", references[name])
        for name in by_directness(references)
        if np.isfinite(references[name]).any()
    ]
