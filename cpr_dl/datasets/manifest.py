"""A user's cohort: one table of files, patients and spans. docs/data.md describes it."""

import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from cpr_dl.datasets.spans import COMPRESSIONS, RHYTHMS, SPLITS, Source, Span
from cpr_dl.errors import InputError
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.recording.source import as_utf8, load

FORMAT_VERSION = 1
REQUIRED = ("file", "patient", "split", "start_s", "end_s", "rhythm", "compressions")
_HEADER_WITHIN = 20


def read_manifest(path: str | os.PathLike[str]) -> list[Span]:
    """The spans of a manifest, whose files are named relative to its folder."""
    path = Path(path)
    try:
        spans = []
        for line, row in _rows(as_utf8(load(path)).decode()):
            try:
                spans.append(_span(row, path.parent))
            except InputError as error:
                raise InputError(f"line {line}: {error}") from error
        if not spans:
            raise InputError("has no spans; add a row for each")
        _check_splits(spans)
    except OSError as error:
        raise InputError(f"{path}: the manifest cannot be read ({error.strerror})") from error
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error
    return spans


def _rows(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows under the header, which is found by its names and so reveals the delimiter."""
    for delimiter in ",;\t|":
        table = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        for _, cells in zip(range(_HEADER_WITHIN), table, strict=False):
            names = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in cells]
            if "file" not in names or len(names) < 2:
                continue
            if lacking := [name for name in REQUIRED if name not in names]:
                raise InputError(f"has no column {lacking[0]!r}; it needs {', '.join(REQUIRED)}")
            if twice := [name for name in names if name and names.count(name) > 1]:
                raise InputError(f"has two columns named {twice[0]!r}; keep one")
            for row in table:
                values = [cell.strip() for cell in row]
                if any(values[len(names) :]):
                    raise InputError(f"line {table.line_num}: has more cells than the header")
                if any(values) and not values[0].startswith("#"):
                    yield table.line_num, dict(zip(names, values, strict=False))
            return
    raise InputError(f"has no header row; it needs the columns {', '.join(REQUIRED)}")


def _span(row: dict[str, str], folder: Path) -> Span:
    if row.get("format_version") and _number(row, "format_version") != FORMAT_VERSION:
        raise InputError(
            f"is of format version {row['format_version']}, and this release reads version "
            f"{FORMAT_VERSION}; upgrade cpr-dl"
        )
    if empty := [name for name in REQUIRED if not row.get(name)]:
        raise InputError(f"{empty[0]} is empty; fill it in")
    start_s, end_s = _number(row, "start_s"), _number(row, "end_s")
    if end_s <= start_s:
        raise InputError(f"end_s is {end_s:g}, which is not after start_s; correct one")
    source = Source(
        name=row["file"],
        path=_existing(folder, row["file"]),
        fs=_number(row, "fs") if row.get("fs") else None,
        units=row.get("units") or None,
        ecg=row.get("ecg") or None,
        refs=tuple(
            (kind, _existing(folder, row[kind])) for kind in REFERENCE_KINDS if row.get(kind)
        ),
    )
    return Span(
        source,
        # One spelling, or a stray no-break space would make a second patient.
        " ".join(unicodedata.normalize("NFKC", row["patient"]).split()),
        _choice(row, "split", SPLITS),
        start_s,
        end_s,
        _choice(row, "rhythm", RHYTHMS),
        _choice(row, "compressions", COMPRESSIONS),
    )


def _number(row: dict[str, str], name: str) -> float:
    cell = row[name]
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise InputError(f"{name} is {cell!r}, whose comma could mark thousands; use a point")
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name} is {cell!r}; give a plain number")
    return value


def _choice(row: dict[str, str], name: str, choices: tuple[str, ...]) -> str:
    value = row[name].lower().replace("organized", "organised")
    if value not in choices:
        raise InputError(f"{name} is {row[name]!r}; use {', '.join(choices)}")
    return value


def _existing(folder: Path, name: str) -> Path:
    path = (folder / name.replace("\\", "/")).resolve()
    header = path.with_name(f"{path.name}.hea")
    if not path.exists() and not header.is_file():
        raise InputError(f"{name} is not in {folder}; name files relative to the manifest")
    return path if path.exists() else header


def _check_splits(spans: list[Span]) -> None:
    """A patient or a file in two splits would put test data into training."""
    owners = {(f"patient {span.patient.casefold()}", span.split) for span in spans}
    owners |= {(f"file {span.source.path}", span.split) for span in spans}
    for (owner, split), (other, other_split) in pairwise(sorted(owners)):
        if owner == other:
            raise InputError(
                f"{owner} is in both {split} and {other_split}; keep each in one split"
            )
