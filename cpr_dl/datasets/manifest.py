"""A user's cohort or corrections: one table of files and labels. docs/data.md describes it."""

import csv
import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import pairwise
from pathlib import Path

from cpr_dl.datasets.labels import EVENTS, LABELLERS, UNKNOWN, Label, spans_of
from cpr_dl.datasets.manifest_table import Row, table_rows
from cpr_dl.datasets.spans import ANY_COMPRESSIONS, ANY_RHYTHM, SPLITS, ArrayRow, Source, Span
from cpr_dl.datasets.spellings import choice, patient_name
from cpr_dl.errors import InputError, naming
from cpr_dl.files import PathName, sha256, whole_output
from cpr_dl.recording.locating import main_file
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.source import blaming, load
from cpr_dl.recording.spreadsheet import as_text, from_text, table_text
from cpr_dl.recording.undating import own_span_s

__all__ = ["Label", "manifest_row", "read_labels", "read_manifest", "write_manifest"]

FORMAT_VERSION = 2
REQUIRED = ("file", "patient", "split", "start_s", "end_s", "rhythm", "compressions")
#: How the name of a manifest that a case's page has saved ends.
CORRECTIONS_ENDING = "_corrections.csv"
#: The column that a page adds, for `file_checksum`.
CHECKSUM = "file_checksum"
#: The cell that a page adds to its rows if it has left out the file's date or time of day.
UNDATED = {"clock": "undated"}
_ARRAY_ROW = re.compile(r"(.+\.npy)#([0-9]+)")


def read_manifest(path: PathName) -> list[Span]:
    """Read the spans that training and the benchmark use.

    Args:
        path: A manifest, whose files are named relative to its folder, or a folder of corrections.

    Returns:
        The time of which both the rhythm and the compressions are known, corrections applied.

    Example:
        See `write_manifest`.
    """
    labels, version = _read([Path(path)])
    if version == 1:
        return [label.span() for label in labels]
    if spans := spans_of(labels):
        return spans
    raise InputError(f"{path}: has no time with both a rhythm and compressions; label both")


def read_labels(*paths: PathName) -> list[Label]:
    """Read the rows of manifests as they stand.

    Args:
        *paths: Manifests. A folder stands for each `*_corrections.csv` in it or below it.

    Returns:
        The rows in the order of the paths and lines.

    Example:
        See `write_manifest`.
    """
    return _read([Path(path) for path in paths])[0]


def write_manifest(labels: Iterable[Label], path: PathName) -> None:
    """Write rows as a manifest of the present version.

    Args:
        labels: The rows, weakest first.
        path: The CSV file. Recordings are named relative to its folder.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     source = Source("a.csv", Path(folder, "a.csv"))
        ...     source.path.touch()
        ...     draft = Label(source, "p1", "train", 0, 60, "vf", "manual", labelled_by="model")
        ...     pause = Label(source, "p1", "train", 40, 60, compressions="none")
        ...     write_manifest([draft, pause], Path(folder, "cohort.csv"))
        ...     rows = read_labels(Path(folder, "cohort.csv"))
        ...     spans = read_manifest(Path(folder, "cohort.csv"))
        >>> [row.labelled_by for row in rows]
        ['model', 'person']
        >>> [(span.start_s, span.end_s, span.rhythm, span.compressions) for span in spans]
        [(0.0, 40.0, 'vf', 'manual'), (40.0, 60.0, 'vf', 'none')]
    """
    folder = Path(path).resolve().parent
    relative = cache(partial(_relative, folder=folder))
    rows = [_cells(label, relative) for label in labels]
    with (
        whole_output(path) as draft,
        draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(rows[0] if rows else REQUIRED)
        for row in rows:
            writer.writerow(as_text(v) if isinstance(v, str) else v for v in row.values())


def refuse_replacing(output: Path) -> None:
    if os.path.isfile(output):  # noqa: PTH113 - Path's raises where permission is lacking
        raise InputError(
            f"{output}: exists, and may hold a person's corrections; remove it or choose another -o"
        )


def merge_manifests(paths: Iterable[Path], output: Path) -> list[Label]:
    """Write the rows of several manifests as a new one, and return them."""
    refuse_replacing(output)
    labels = read_labels(*paths)
    write_manifest(labels, output)
    return labels


def manifest_row(label: Label, folder: Path) -> dict[str, str | float]:
    """A label's cells by column, for a manifest that is kept in `folder`."""
    return _cells(label, partial(_relative, folder=folder))


def _cells(label: Label, relative: Callable[[Path], str]) -> dict[str, str | float]:
    source, references = label.source, dict(label.source.refs)
    return {
        "file": relative(source.path) + source.place.removeprefix(str(source.path)),
        "patient": label.patient,
        "split": label.split,
        "start_s": round(float(label.start_s), 3),
        "end_s": round(float(label.end_s), 3),
        "rhythm": label.rhythm,
        "compressions": label.compressions,
        "event": label.event,
        "labelled_by": label.labelled_by,
        "fs": source.fs or "",
        "units": source.units or "",
        "ecg": source.ecg or "",
        **{k: relative(references[k]) if k in references else "" for k in REFERENCE_KINDS},
        "format_version": FORMAT_VERSION,
    }


def label_of(cells: Mapping[str, object], folder: Path) -> Label:
    """The label for which `manifest_row` gave these cells."""
    row = {name: str(cell) for name, cell in cells.items()}
    return _label(row, FORMAT_VERSION, partial(_existing, folder))


def file_checksum(path: Path) -> str:
    """Tells two recordings of one name apart. It is empty for a folder or a pipe."""
    file = main_file(path)
    return _checksum(file, file.stat().st_mtime_ns) if file.is_file() else ""


@lru_cache
def _checksum(file: Path, changed_ns: int) -> str:
    return f"sha256:{sha256(file)[:12]}"


def refuse_copies(copies: Iterable[Path]) -> None:
    """A browser that is asked to save the same name again adds a number to it."""
    for copy in copies:
        raise InputError(f"{copy}: is a second copy; keep the newest, without the number")


def _relative(path: Path, folder: Path) -> str:
    try:
        name = Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()
    # A row that starts with "#" is a comment.
    return f"./{name}" if name.startswith(("#", "'", " ")) else name


def _read(paths: list[Path]) -> tuple[list[Label], int]:
    """The rows of all the manifests, and the newest version among them."""
    rows = [row for path in paths for file in _manifests_at(path) for row in _read_one(file)]
    # Anna and anna are one patient, under the first spelling.
    spellings = {label.patient.casefold(): label.patient for label, _ in reversed(rows)}
    labels = [replace(label, patient=spellings[label.patient.casefold()]) for label, _ in rows]
    with naming(", ".join(map(str, paths))):
        check_splits(labels)
    return labels, max((version for _, version in rows), default=FORMAT_VERSION)


def _manifests_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    refuse_copies(path.rglob("*_corrections*(*).csv"))
    if found := sorted(path.rglob(f"*{CORRECTIONS_ENDING}")):
        return found
    raise InputError(f"{path}: holds no *{CORRECTIONS_ENDING}; name a manifest, or save one there")


def _read_one(path: Path) -> list[tuple[Label, int]]:
    labels = []
    existing, read = cache(partial(_existing, path.parent)), lru_cache(1)(_read_quietly)
    with blaming(path):
        text = table_text(load(path))
        for line, row in table_rows(text, REQUIRED).items():
            with naming(f"line {line}"):
                version = _version(row)
                label = _label(row, version, existing)
                if UNDATED.items() <= row.items():
                    start_s, end_s = own_span_s(read(label.source), label.start_s, label.end_s)
                    label = replace(label, start_s=start_s, end_s=end_s)
                labels.append((label, version))
        # A page saves a file with no rows when its last correction is removed.
        if not labels and CHECKSUM not in text:
            raise InputError("has no spans; add a row for each")
    return labels


def _read_quietly(source: Source) -> Recording:
    """Its warnings come when it is read for use."""
    with warnings.catch_warnings(action="ignore"):
        return source.read()


def _version(row: Row) -> int:
    version = _number(row, "format_version") if row.get("format_version") else 1
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"is of format version {row['format_version']}, and this release reads up to version "
            f"{FORMAT_VERSION}; upgrade cpr-dl"
        )
    return int(version)


def _label(row: Row, version: int, existing: Callable[[str], Path]) -> Label:
    row = _as_version_2(row) if version == 1 else {k: from_text(v) for k, v in row.items()}
    event = choice(row, "event", EVENTS)
    if event == "shock":
        row["end_s"] = row.get("start_s", "")
    _require(row, ("file", "patient", "split", "start_s", "end_s"))
    start_s, end_s = _number(row, "start_s"), _number(row, "end_s")
    if end_s <= start_s and event != "shock":
        raise InputError(f"end_s is {end_s:g}, which is not after start_s; correct one")
    doubt = (UNKNOWN,) if version > 1 else ()
    rhythm = choice(row, "rhythm", ANY_RHYTHM + doubt)
    compressions = choice(row, "compressions", ANY_COMPRESSIONS + doubt)
    if not (rhythm or compressions or event):
        raise InputError("says nothing; fill in rhythm, compressions or event")
    in_array = _ARRAY_ROW.fullmatch(row["file"])
    source = Source(
        name=row["file"],
        path=existing(in_array[1] if in_array else row["file"]),
        fs=_number(row, "fs") if row.get("fs") else None,
        units=row.get("units") or None,
        ecg=row.get("ecg") or None,
        refs=tuple((kind, existing(row[kind])) for kind in REFERENCE_KINDS if row.get(kind)),
    )
    if row.get(CHECKSUM) and row[CHECKSUM] != file_checksum(source.path):
        raise InputError(
            f"corrects another recording than {source.path}; move it beside its own report, or "
            f"empty its {CHECKSUM} if the recording was only saved again"
        )
    if in_array:
        source = ArrayRow(**vars(source), row=int(in_array[2]))
    patient, split = patient_name(row["patient"]), choice(row, "split", SPLITS)
    labeller = choice(row, "labelled_by", LABELLERS) or "person"
    return Label(source, patient, split, start_s, end_s, rhythm, compressions, event, labeller)


def _as_version_2(row: Row) -> Row:
    """Version 1 has whole spans only, and its users' own columns may have the newer names."""
    if row.get("event", "").lower() in EVENTS and not row.get("rhythm"):
        raise InputError("has an event; set format_version to 2")
    _require(row, REQUIRED)
    is_models = row.get("labelled_by", "").lower() == "model"
    return {**row, "event": "", "labelled_by": "model" if is_models else "person"}


def _require(row: Row, names: Iterable[str]) -> None:
    if empty := [name for name in names if not row.get(name)]:
        raise InputError(f"{empty[0]} is empty; fill it in")


def _number(row: Row, name: str) -> float:
    try:
        value = float(row[name].replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name} is {row[name]!r}; give a plain number")
    return value


def _existing(folder: Path, name: str) -> Path:
    path = (folder / name.replace("\\", "/")).resolve()
    header = path.with_name(f"{path.name}.hea")
    if not path.exists() and not header.is_file():
        raise InputError(f"{name} is not in {folder}; name files relative to the manifest")
    return path if path.exists() else header


def check_splits(labels: list[Label]) -> None:
    """A patient or a file in two splits would put test data into training."""
    owners = {(f"patient {row.patient.casefold()}", row.split) for row in labels}
    owners |= {(f"file {row.source.place}", row.split) for row in labels}
    for (owner, split), (other, other_split) in pairwise(sorted(owners)):
        if owner == other:
            raise InputError(
                f"{owner} is in both {split} and {other_split}; keep each in one split"
            )
