"""The three defibrillator recordings with real compressions, from the vitabel project."""

from collections.abc import Collection
from pathlib import Path

from cpr_dl.datasets.folder import required, table_rows
from cpr_dl.datasets.spans import SPLITS, Source, Span

CASES = ("zoll_x", "lifepak15", "cprdat_case1")


def resuscitation_spans(
    folder: Path, splits: Collection[str] = SPLITS, skip_missing: bool = False
) -> list[Span]:
    """The model-labelled spans of the recordings with real compressions."""
    cases = folder / "cpr"
    sources = {
        "zoll_x": Source("zoll_x", cases / "zoll_x/case.json.bz2"),
        "lifepak15": Source("lifepak15", cases / "lifepak15/case.zip"),
        "cprdat_case1": Source(
            "cprdat_case1",
            cases / "cprdat_case1/ShockElectrodes.csv.bz2",
            units="mV",
            refs=(("acceleration", cases / "cprdat_case1/Accelerometer.csv.bz2"),),
        ),
    }
    spans = []
    for row in table_rows("spans.csv"):
        source = sources[row["recording"]]
        if row["split"] not in splits or (skip_missing and not source.path.is_file()):
            continue
        required(source.path)
        times_s = float(row["start_s"]), float(row["end_s"])
        spans.append(
            Span(source, source.name, row["split"], *times_s, row["rhythm"], row["compressions"])
        )
    return spans
