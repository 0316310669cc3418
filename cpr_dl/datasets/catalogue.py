"""What a data folder and a cohort hold: one row a recording."""

import csv
import math
import os
import sys
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpr_dl.datasets.labelled import labelled_spans
from cpr_dl.datasets.public_data import ALL_SOURCES
from cpr_dl.datasets.sources import cardially, challenge2015
from cpr_dl.datasets.spans import (
    ANY_COMPRESSIONS,
    ANY_RHYTHM,
    RHYTHMS,
    SPLITS,
    ArrayRow,
    Source,
    Span,
    by_source,
)
from cpr_dl.errors import InputError
from cpr_dl.files import PathName
from cpr_dl.progress import progress_bar
from cpr_dl.recording.locating import is_index, main_file, recordings_in
from cpr_dl.recording.reading import read_contents
from cpr_dl.recording.spreadsheet import as_text
from cpr_dl.terminal import aligned

Labelled = tuple[Source, list[Span]]


@dataclass(frozen=True)
class Entry:
    """A recording. `seconds` is by rhythm, and is empty, as is `split`, if it has no labels."""

    record: str
    patient: str
    split: str
    duration_s: float | None
    channels: list[str]
    seconds: dict[str, float]
    compressions_s: float
    problem: str = ""


def list_recordings(
    data: PathName | None, manifest: PathName | None, public: bool, channel: str, **filters: Any
) -> list[Entry]:
    """The recordings that pass the filters of `select_recordings`, and have that `channel`."""
    recordings = select_recordings(*listed_spans(data, manifest, public), **filters)
    entries = []
    with progress_bar("Reading", len(recordings)) as advance:
        for recording in recordings:
            entries.append(describe(*recording))
            advance(1)
    for problem in filter(None, (entry.problem for entry in entries)):
        print(f"cpr-dl: warning: {problem}", file=sys.stderr)
    return [entry for entry in entries if channel.lower() in "\n".join(entry.channels).lower()]


def listed_spans(
    data: PathName | None, manifest: PathName | None, public: bool = True
) -> tuple[list[Span], Path | None]:
    """All that is labelled in the files that are there, and the folder of public data if any."""
    found = labelled_spans(
        data, manifest, public, skip_missing=True, sources=ALL_SOURCES, any_rhythm=True
    )
    spans = [*found.ecg, *found.resuscitation]
    if found.folder is not None:
        # Training takes only the clean stretches of these, but a listing shows them whole.
        marked = challenge2015.marked_spans(found.folder, skip_missing=True)
        files = {span.source.path for span in marked}
        spans = [s for s in spans if s.compressions == "none" or s.source.path not in files]
        spans += marked
    return list(dict.fromkeys(spans)), found.folder


def select_recordings(
    spans: Sequence[Span],
    folder: Path | None = None,
    *,
    splits: Collection[str] = (),
    rhythms: Collection[str] = (),
    compressions: Collection[str] = (),
    match: str = "",
) -> list[Labelled]:
    """Recordings with their spans that pass the filters; without any, the folder's others too.

    `match` is text to find in a record's or a patient's name.
    """
    for what, asked, known in (
        ("split", splits, SPLITS),
        ("rhythm", rhythms, ANY_RHYTHM),
        ("kind of compressions", compressions, ANY_COMPRESSIONS),
    ):
        if unknown := sorted(set(asked) - set(known)):
            raise InputError(f"no {what} named {unknown[0]!r}; choose from {', '.join(known)}")
    by_lead = sorted(spans, key=lambda span: span.source.lead or 0, reverse=True)
    first_leads = {span.source.path: span.source.lead or 0 for span in by_lead}
    grouped = by_source(
        span
        for span in spans
        # A further lead is the same time over again.
        if (span.source.lead or 0) == first_leads[span.source.path]
        and span.split in (splits or SPLITS)
        and span.rhythm in (rhythms or ANY_RHYTHM)
        and span.compressions in (compressions or ANY_COMPRESSIONS)
    )
    if folder is not None and not (splits or rhythms or compressions):
        grouped |= {source: [] for source in _unlabelled(folder, grouped)}
    return [
        (source, members)
        for source, members in grouped.items()
        if any(match.lower() in n.lower() for n in (source.name, *(s.patient for s in members)))
    ]


def describe(source: Source, spans: Sequence[Span]) -> Entry:
    """Open the recording for its channels. Whatever is wrong with it goes in `problem`."""
    try:
        (extent_s, channels), problem = _channels(source), ""
    except InputError as error:
        extent_s, channels, problem = None, [], str(error)
    start_s, end_s = extent_s or (-math.inf, math.inf)
    if any(span.start_s < start_s - 1 or span.end_s > end_s + 1 for span in spans):
        problem = (
            f"{source.name}: a span lies outside its {start_s:g} to {end_s:g} s; "
            "give times in seconds on the file's own clock"
        )
    seconds = {r: sum(s.duration_s for s in spans if s.rhythm == r) for r in ANY_RHYTHM}
    return Entry(
        source.name,
        " ".join(dict.fromkeys(span.patient for span in spans)),
        " ".join(split for split in SPLITS if any(span.split == split for span in spans)),
        end_s - start_s if extent_s else None,
        channels,
        {rhythm: total_s for rhythm, total_s in seconds.items() if total_s},
        sum(span.duration_s for span in spans if span.compressions != "none"),
        problem,
    )


def _unlabelled(folder: Path, labelled: Collection[Source]) -> Iterator[Source]:
    known = {
        main_file(path).resolve()
        for source in labelled
        for path in (source.path, *(path for _, path in source.refs))
    }
    for home, folders, _ in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in recordings_in(Path(home)):
            is_known = main_file(path).resolve() in known or Path(home).resolve() in known
            if not is_known and not is_index(path):
                yield Source(path.relative_to(folder).as_posix().removesuffix(".hea"), path)


def _channels(source: Source) -> tuple[tuple[float, float] | None, list[str]]:
    """When the signals start and end, if their rate is known, and their names."""
    if isinstance(source, cardially.Strip | ArrayRow):
        return (0.0, source.read().duration_s), ["ECG", *dict(source.refs)]
    with warnings.catch_warnings(action="ignore"):
        channels = [c for c in read_contents(source.path, source.fs).channels if len(c.samples)]
    edges_s = [
        (channel.start_s or 0.0) + count / rate_hz
        for channel in channels
        if (rate_hz := channel.rate_hz or source.fs)
        for count in (0, len(channel.samples))
    ]
    names = [*(channel.name for channel in channels), *(name for name, _ in source.refs)]
    return (min(edges_s), max(edges_s)) if edges_s else None, names


def print_entries(entries: Sequence[Entry], as_csv: bool = False) -> None:
    """Print a table with totals, or CSV without them."""
    rhythms = [r for r in ANY_RHYTHM if r in RHYTHMS or any(r in e.seconds for e in entries)]
    timed = ["duration_s", *(f"{rhythm}_s" for rhythm in rhythms), "compressions_s"]
    header = ["record", "patient", "split", *timed, "channels"]
    seconds = [
        [e.duration_s or 0, *(e.seconds.get(rhythm, 0) for rhythm in rhythms), e.compressions_s]
        for e in entries
    ]
    rows = [
        [e.record, e.patient, e.split, *(f"{s:.0f}" for s in times), ", ".join(e.channels)]
        for e, times in zip(entries, seconds, strict=True)
    ]
    if as_csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows(map(as_text, row) for row in [header, *rows])
        return
    totals = (f"{sum(times[i] for times in seconds):.0f}" for i in range(len(timed)))
    patients = len({entry.patient for entry in entries} - {""})
    rows = [header, *rows, [f"records: {len(rows)}", f"patients: {patients}", "", *totals, ""]]
    print(*aligned(rows, right=[header.index(name) for name in timed]), sep="\n")
