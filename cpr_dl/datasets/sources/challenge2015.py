"""Intensive-care records of the PhysioNet Challenge 2015. All their spans are model-labelled.

A record's own label is a verdict on one alarm and says nothing of its rhythm, so it is not used.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from cpr_dl.datasets.folder import Row, records, table_rows
from cpr_dl.datasets.spans import SPLITS, Source, Span


def spans(folder: Path, splits: Collection[str] = SPLITS, skip_missing: bool = False) -> list[Span]:
    """What mixtures can be made of. Only train uses the ECG of second leads.

    Compressions over asystole are cut down to the stretches between isolated beats, in the leads
    that show the artifact alone.
    """
    marked = marked_spans(folder, splits, skip_missing)
    mixable = [s for s in marked if s.rhythm != "asystole" or s.compressions == "none"]
    train = [span for span in mixable if span.split == "train"]
    pulses = beating_hearts(folder, splits, skip_missing)
    artifacts = _rows("challenge2015_artifacts.csv", folder, splits, skip_missing)
    return [
        *mixable,
        *(replace(span, source=replace(span.source, lead=1)) for span in train),
        *(span for span in pulses if span.split == "train" or span.source.lead == 0),
        *(replace(span, rhythm="asystole", compressions="manual") for _, span in artifacts),
    ]


def marked_spans(
    folder: Path, splits: Collection[str] = SPLITS, skip_missing: bool = False
) -> list[Span]:
    """Compressions, VF, asystole and slow, wide rhythms, as marked from plots, in the first lead.

    Spans whose rhythm could not be told are left out.
    """
    return [
        replace(span, rhythm=row["rhythm"], compressions=row["compressions"])
        for row, span in _rows("challenge2015_spans.csv", folder, splits, skip_missing)
        if row["rhythm"] != "unsure"
    ]


def beating_hearts(
    folder: Path, splits: Collection[str] = SPLITS, skip_missing: bool = False
) -> list[Span]:
    """Where a pulse shows an organised rhythm, in either lead: see scripts/label_pulses.py."""
    return [span for _, span in _rows("challenge2015_pulses.csv", folder, splits, skip_missing)]


def _rows(
    table: str, folder: Path, splits: Collection[str], skip_missing: bool
) -> Iterator[tuple[Row, Span]]:
    """Each row of a table, and its time as a span of an organised rhythm."""
    found = records(folder, ["challenge2015"], [".hea", ".mat"], splits, skip_missing)
    by_record = {listed["record"]: (listed, name, path) for listed, name, path in found}
    for row in table_rows(table):
        if row["record"] in by_record:
            listed, name, path = by_record[row["record"]]
            source = Source(name, path, lead=int(row.get("lead", 0)))
            times_s = float(row["start_s"]), float(row["end_s"])
            yield row, Span(source, listed["patient"], listed["split"], *times_s, "organised")
