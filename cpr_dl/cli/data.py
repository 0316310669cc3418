"""`cpr-dl data`."""

import csv
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpr_dl.cli import _harvest, _label
from cpr_dl.cli._data import Manifest, Public
from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar

if TYPE_CHECKING:
    from cpr_dl.datasets.catalogue import Entry

command = typer.Typer(help="Fetch the public data; label, list or harvest from a cohort.")
Folder = Annotated[Path | None, typer.Argument(help="The data folder; CPR_DL_DATA by default.")]


@command.command()
def fetch(
    folder: Folder = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A dataset, such as vfdb or zoll_x; repeat for several."),
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A copy of a data folder to fetch from.")
    ] = None,
) -> None:
    """Download the public data (265 MB) from its publishers. Run it again to resume."""
    from cpr_dl.datasets import fetch as fetching
    from cpr_dl.datasets.downloads import credits_for, public_downloads

    downloads = public_downloads(only or (), mirror)
    if not (named := folder or os.environ.get("CPR_DL_DATA")):
        raise InputError("no folder to fetch into; name one, or set CPR_DL_DATA")
    with progress_bar("Fetching", sum(download.size for download in downloads)) as advance:
        fetched = fetching.fetch(downloads, Path(named), advance)
    print(f"{named}: {len(fetched)} fetched, {len(downloads) - len(fetched)} already in place.")
    print("If you use this data, cite:", *credits_for(downloads), sep="\n  ")
    if named != os.environ.get("CPR_DL_DATA"):
        print(f"Set CPR_DL_DATA to {Path(named).resolve()} for training and the benchmark.")


@command.command("list")
def list_recordings(
    folder: Folder = None,
    manifest: Manifest = None,
    public: Public = True,
    split: Annotated[list[str] | None, typer.Option(help="train, val or test.")] = None,
    rhythm: Annotated[
        list[str] | None, typer.Option(help="vf, vt, sinus, organised or asystole.")
    ] = None,
    compressions: Annotated[
        list[str] | None, typer.Option(help="none, manual or mechanical.")
    ] = None,
    channel: Annotated[str, typer.Option(help="Text in a channel's name.")] = "",
    match: Annotated[str, typer.Option(help="Text in a record's or a patient's name.")] = "",
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """List recordings with their channels, split and seconds of each rhythm."""
    from cpr_dl.datasets.catalogue import describe, listed_spans, select_recordings

    spans, public_folder = listed_spans(folder, manifest, public)
    recordings = select_recordings(
        spans,
        public_folder,
        splits=split or (),
        rhythms=rhythm or (),
        compressions=compressions or (),
        match=match,
    )
    entries = []
    with progress_bar("Reading", len(recordings)) as advance:
        for recording in recordings:
            entries.append(describe(*recording))
            advance(1)
    for entry in entries:
        if entry.problem:
            print(f"cpr-dl: warning: {entry.problem}", file=sys.stderr)
    _print([e for e in entries if channel.lower() in "\n".join(e.channels).lower()], as_csv)


def _print(entries: Sequence["Entry"], as_csv: bool) -> None:
    from cpr_dl.datasets.spans import RHYTHMS
    from cpr_dl.recording.spreadsheet import as_text

    timed = ["duration_s", *(f"{rhythm}_s" for rhythm in RHYTHMS), "compressions_s"]
    header = ["record", "patient", "split", *timed, "channels"]
    seconds = [
        [e.duration_s or 0, *(e.seconds.get(rhythm, 0) for rhythm in RHYTHMS), e.compressions_s]
        for e in entries
    ]
    rows = [
        [e.record, e.patient, e.split, *(f"{s:.0f}" for s in times), ", ".join(e.channels)]
        for e, times in zip(entries, seconds, strict=True)
    ]
    if as_csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            map(as_text, r) for r in [header, *rows]
        )
        return
    totals = (f"{sum(times[i] for times in seconds):.0f}" for i in range(len(timed)))
    patients = len({entry.patient for entry in entries} - {""})
    rows = [header, *rows, [f"records: {len(rows)}", f"patients: {patients}", "", *totals, ""]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [">" if name in timed else "<" for name in header]
    for row in rows:
        print("  ".join(map("{:{}{}}".format, row, sides, widths)).rstrip())


command.command("label")(_label.label)
command.command("merge")(_label.merge)
command.command("harvest")(_harvest.command)
