"""A model's advice on a cohort's labelled segments: one decision at the end of each."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import delayed

from cpr_dl.cases.provenance import weights_of
from cpr_dl.datasets.manifest import read_labels, read_manifest
from cpr_dl.datasets.segments import SHORTEST_S, cut_segments, read_segments
from cpr_dl.datasets.spans import SHOCKABLE_RHYTHMS, Span, by_source
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps
from cpr_dl.errors import InputError
from cpr_dl.evaluation.parallel import in_parallel
from cpr_dl.evaluation.restoration import power_fall_db
from cpr_dl.evaluation.run_facts import check_run
from cpr_dl.evaluation.settings import HEART_BAND_HZ
from cpr_dl.files import PathName, sha256
from cpr_dl.recording import Recording
from cpr_dl.runtime import Separation, resolve_method, separate
from cpr_dl.runtime.model import AUTO
from cpr_dl.synthesis.ecg.bank import fingerprint

_SEGMENTS_A_TASK = 100


@dataclass(frozen=True)
class Judged:
    """Segments, and what was advised on each.

    Attributes:
        table: A row for each segment. `model` is the method that judged it.
        spans: The segments, in the table's order.
        facts: The split, the weights and thresholds, the data's fingerprint, and what was left out.
    """

    table: pd.DataFrame
    spans: list[Span]
    facts: dict[str, Any]

    @staticmethod
    def pooled(folds: Sequence["Judged"]) -> "Judged":
        """The held-out segments of all folds, each judged by its own fold's model."""
        tables = [fold.table.assign(fold=number) for number, fold in enumerate(folds)]
        each = {name: [fold.facts[name] for fold in folds] for name in folds[0].facts}
        facts = {
            "split": f"{len(folds)} folds",
            "models": [model for models in each["models"] for model in models],
            "data_fingerprint": sha256(str(each["data_fingerprint"]))[:16],
            "too_short": sum(each["too_short"]),
            "unreadable": sum(each["unreadable"]),
            "has_model_labels": any(each["has_model_labels"]),
        }
        spans = [span for fold in folds for span in fold.spans]
        return Judged(pd.concat(tables, ignore_index=True), spans, facts)


def judge_segments(
    manifest: PathName, model: PathName = AUTO, *, split: str = "val", jobs: int | None = None
) -> Judged:
    """Play each labelled segment of a split to a model, as `advise` would, from a cold start.

    Args:
        manifest: The cohort. Spans of over 20 s are cut into equal segments.
        model: "auto", a shipped model or an ONNX file.
        split: "val" to choose by, "test" to publish.
        jobs: How many processes; one a core by default.

    Returns:
        Each segment's last decision, from which `segment_figures` gives a paper's figures.
    """
    check_run(split, jobs)
    method = resolve_method(str(model))
    if not (method.model and method.advises):
        raise InputError(f"{method.name} has no rhythm head; name a model that advises")
    spans = [span for span in read_manifest(manifest) if span.split == split]
    segments = cut_segments(spans)
    tasks: list[list[Span]] = [[]]
    for members in by_source(segments).values():
        if len(tasks[-1]) >= _SEGMENTS_A_TASK:
            tasks.append([])
        tasks[-1] += members
    jobs = jobs if len(tasks) > 1 else 1
    parts = in_parallel("Judging", [delayed(_judged)(task, str(model)) for task in tasks], jobs)
    if not (judged := [pair for part in parts for pair in part]):
        raise InputError(
            f"{manifest}: its {split} split has no readable segment of {SHORTEST_S:g} s or more; "
            "label some, or choose another --split"
        )
    table = pd.DataFrame([row for _, row in judged])
    ran = sorted(set(table.pop("ran"))) if method.is_auto else [table.pop("ran")[0]]
    facts = {
        "split": split,
        "models": [_model_facts(name if method.is_auto else str(model)) for name in ran],
        "data_fingerprint": fingerprint(segments),
        "too_short": sum(span.duration_s < SHORTEST_S for span in spans),
        "unreadable": len(segments) - len(judged),
        "has_model_labels": any(
            row.labelled_by == "model" for row in read_labels(manifest) if row.split == split
        ),
    }
    return Judged(table, [span for span, _ in judged], facts)


def played(recording: Recording, model: str) -> Separation:
    """One segment through a model. Its doubts would come again for each of thousands."""
    with warnings.catch_warnings(action="ignore"):
        return separate(recording, model=model)


def _model_facts(model: str) -> dict[str, Any]:
    loaded = resolve_method(model).model
    assert loaded
    settings = loaded.advisor_settings
    thresholds = {"shock_above": settings.shock_above, "no_shock_below": settings.no_shock_below}
    return {"weights": weights_of(model)[0], **thresholds}


def _judged(segments: list[Span], model: str) -> list[tuple[Span, dict[str, Any]]]:
    judged = []
    for span, recording in read_segments(segments):
        out = played(recording, model)
        row = {
            "patient": span.patient,
            "file": span.source.name,
            "start_s": span.start_s,
            "end_s": span.end_s,
            "rhythm": span.rhythm,
            "compressions": span.compressions,
            "shockable": span.rhythm in SHOCKABLE_RHYTHMS,
            "p_shockable": float(out.advice.p_shockable[-1]),
            "decision": str(out.advice.decision[-1]),
            "reason": str(out.advice.reason[-1]),
            "reference": out.reference or "",
            "power_fall_db": np.nan,
            "model": model,
            "ran": out.method,
        }
        if span.compressions == "none" and span.rhythm in ("sinus", "organised"):
            signals = (bridge_gaps(x) for x in (recording.ecg, out.ecg))
            before, after = (band_limit(x, recording.fs, *HEART_BAND_HZ) for x in signals)
            row["power_fall_db"] = float(power_fall_db(before, after))
        judged.append((span, row))
    return judged
