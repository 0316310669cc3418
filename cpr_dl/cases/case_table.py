"""A user's table with a row for each case. docs/cohorts.md describes it."""

import csv
import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cpr_dl.cases.jobs import CaseOptions, Job
from cpr_dl.datasets.manifest_table import Row, table_rows
from cpr_dl.errors import InputError, warn
from cpr_dl.recording.locating import names_a_file
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.recording.source import as_utf8, blaming, load
from cpr_dl.recording.spreadsheet import from_text, table_text

COLUMNS = (
    *("file", "name", "patient", "units", "fs", "ecg", *REFERENCE_KINDS),
    *("shocks_s", "circulation_s", "format_version"),
)
_OTHER_HEADINGS = {
    "case": "name",
    "unit": "units",
    "rate": "fs",
    "rate_hz": "fs",
    "shock": "shocks_s",
    "shocks": "shocks_s",
    "circulation": "circulation_s",
    "pulse": "circulation_s",
    "pulse_s": "circulation_s",
}
_SECONDS = r"-?\d+(?:\.\d+)?"
_HEAD_BYTES = 4096
_LONGEST_LIST_BYTES = 2**17


def read_case_table(path: Path, defaults: CaseOptions) -> list[Job]:
    """A job for each row, where an empty cell takes the default. A bad row fails only its job."""
    with blaming(path):
        if not (rows := _rows(load(path))):
            raise InputError("has no cases; add a row for each")
    if unused := sorted({name for row in rows.values() for name in row} - {*COLUMNS, ""}):
        warn(
            f"{path}: nothing is taken from {', '.join(unused)}; the columns that count are "
            f"{', '.join(COLUMNS[:-1])}"
        )
    jobs = []
    first_lines: dict[str, int] = {}
    for line, row in rows.items():
        name, file = row.get("name", ""), row.get("file", "")
        source = _beside(path, file) if file else path
        job = Job(source, name=name, patient=row.get("patient", ""))
        try:
            if not file:
                raise InputError("file is empty; name the recording")
            if name and (first := first_lines.setdefault(name.casefold(), line)) != line:
                raise InputError(f"line {first} has the name {name!r} too; give each its own")
            jobs.append(job._replace(options=_options(row, path, defaults)))
        except InputError as error:
            jobs.append(job._replace(problem=f"{path}, line {line}: {error}"))
    return jobs


def lists_files(path: Path) -> bool:
    """Whether the file is a table of cases or a manifest: a row of it names another file."""
    named = [row.get("file", "") for row in _first_rows(path)]
    with suppress(OSError, ValueError):
        return any(name and _beside(path, name).exists() for name in named)
    return False


def _first_rows(path: Path) -> list[Row]:
    with suppress(OSError, ValueError, csv.Error), path.open("rb") as file:
        if path.suffix.lower() == ".parquet" and path.stat().st_size < _LONGEST_LIST_BYTES:
            return list(_rows(file.read()).values())
        if path.suffix.lower() in (".csv", ".tsv", ".txt"):
            head = as_utf8(file.read(_HEAD_BYTES))
            return list(_rows(head if not file.read(1) else head.rpartition(b"\n")[0]).values())
    return []


def _rows(content: bytes) -> dict[int, Row]:
    text = table_text(content)
    # A header is found by its delimiter, which a plain list of files lacks.
    text = re.sub(r"(?i)\A(\s*)\W*?file\W*?(?=\n)", r"\1file,name", text)
    return {line: _under_usual_headings(row) for line, row in table_rows(text, ["file"]).items()}


def _under_usual_headings(row: Row) -> Row:
    usual = {other: name for other, name in _OTHER_HEADINGS.items() if name not in row}
    return {usual.get(heading, heading): from_text(cell) for heading, cell in row.items()}


def _options(row: Row, table: Path, defaults: CaseOptions) -> CaseOptions:
    if row.get("format_version", "") not in ("", "1"):
        raise InputError("is of a newer format; upgrade cpr-dl")
    shocks = _times(row, "shocks_s", _SECONDS, "923.4 1210")
    pulse = _times(row, "circulation_s", f"{_SECONDS}:{_SECONDS}", "1386:2231 2900:3000")
    circulation_s = [(float(a), float(b)) for a, b in (one.split(":") for one in pulse or ())]
    if any(end_s <= start_s for start_s, end_s in circulation_s):
        raise InputError("circulation_s has an interval that ends before it starts; write FROM:TO")
    return replace(
        defaults,
        fs=_rate_hz(row["fs"]) if row.get("fs") else defaults.fs,
        units=row.get("units") or defaults.units,
        ecg=row.get("ecg") or defaults.ecg,
        ref=_references(row, table, defaults.ref or []),
        shocks_s=defaults.shocks_s if shocks is None else list(map(float, shocks)),
        circulation_s=defaults.circulation_s if pulse is None else circulation_s,
    )


def _times(row: Row, column: str, form: str, example: str) -> list[str] | None:
    """The parts of a cell. Commas are refused: `923,4` could be one time or two."""
    cell = row.get(column, "")
    if not cell:
        return None
    if cell.lower() == "none":
        return []
    parts = re.split(r"[\s;|]+|,\s+", cell.strip(";| "))
    if not all(re.fullmatch(form, part) for part in parts):
        raise InputError(
            f"{column} is {cell!r}; write seconds with a decimal point and spaces between them, "
            f"like {example}, or none"
        )
    return parts


def _rate_hz(cell: str) -> float:
    with suppress(ValueError):
        rate_hz = float(cell.lower().removesuffix("hz"))
        if math.isfinite(rate_hz):
            return rate_hz
    raise InputError(f"fs is {cell!r}; give the rate in hertz as a plain number")


def _references(row: Row, table: Path, defaults: list[str]) -> list[str]:
    """The row's references as `--ref` would take them, and the defaults of the other kinds."""
    references = [pair for pair in defaults if not row.get(pair.partition("=")[0].strip())]
    for kind in REFERENCE_KINDS:
        cell = row.get(kind, "")
        if cell.lower() == "none":
            references.append("none")
        elif cell:
            file = str(_beside(table, cell))
            references.append(f"{kind}={file if names_a_file(file) else cell}")
    return references


def _beside(table: Path, name: str) -> Path:
    return table.parent / name.replace("\\", "/")
