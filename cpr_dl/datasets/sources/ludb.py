"""Shapes of beats: 10 s of twelve leads from the Lobachevsky University ECG Database."""

from collections.abc import Collection
from pathlib import Path

from cpr_dl.datasets.folder import records
from cpr_dl.datasets.spans import SPLITS, Source, Span

STRIP_S = 10.0
_LEADS = range(12)
_LEAD_II = 1
# With any of these, a sinus rhythm is not the AHA's normal one.
_NOT_NORMAL = ("block", "pacing", "extrasystole")


def spans(folder: Path, splits: Collection[str] = SPLITS, skip_missing: bool = False) -> list[Span]:
    """Every lead of a train patient, and lead II of any other."""
    return [
        Span(Source(name, path, lead=lead), row["patient"], row["split"], 0.0, STRIP_S, rhythm)
        for row, name, path in records(folder, ["ludb"], [".hea", ".dat"], splits, skip_missing)
        for rhythm in [_rhythm(path)]
        for lead in (_LEADS if row["split"] == "train" else [_LEAD_II])
    ]


def _rhythm(header: Path) -> str:
    """From the cardiologists' diagnoses, which are the header's comments."""
    diagnoses = header.read_text(encoding="latin-1").lower()
    is_normal = "rhythm: sinus rhythm" in diagnoses and not any(x in diagnoses for x in _NOT_NORMAL)
    return "sinus" if is_normal else "organised"
