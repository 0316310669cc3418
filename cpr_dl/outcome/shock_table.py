"""A user's table of shocks: the patient, the outcome, and measures of VF or where to take them."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from cpr_dl.analysis import amsa, ecg_features, mean_frequency, survival_index
from cpr_dl.arrays import Bools, Floats
from cpr_dl.errors import InputError, warn
from cpr_dl.recording import Recording, source
from cpr_dl.recording.spreadsheet import table_text
from cpr_dl.recording.tables import cells
from cpr_dl.recording.undating import own_time_s
from cpr_dl.runtime import clean

SPECTRAL_FEATURES = (
    "centroid_frequency_hz",
    "peak_power_frequency_hz",
    "energy_mv2",
    "spectral_flatness",
)
_VF_MEASURES = {
    "amsa_mv_hz": amsa,
    "mean_frequency_hz": mean_frequency,
    "survival_index": survival_index,
}
_OUTCOMES = dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y"), True)
_OUTCOMES |= dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n"), False)
MEASURES = (*_VF_MEASURES, *SPECTRAL_FEATURES)
_NO_MEASURES = ("time_s", "case")
_NAMES_A_MEASURE = re.compile(r"amsa|frequency|survival.index|flatness|energy.mv")
_NUMBER_WITH_TEXT = re.compile(r"[<>~\u2248\u2264\u2265 ]*[-+]?\d[\d.,]*(?![\d.,:/-])")
# A filter has settled by the time it reaches the window.
_RUN_IN_S = 20.0


@dataclass(frozen=True, eq=False)
class ShockTable:
    """One entry for each shock. `files` and `times_s` are empty if it names no recordings."""

    patients: list[str]
    success: Bools
    measures: dict[str, Floats]
    files: list[Path]
    times_s: Floats


def read_shock_table(path: Path, *, needs_success: bool = True) -> ShockTable:
    """Read a CSV with `patient`, `success`, and columns of numbers or else `file` and `time_s`.

    A shock whose success is empty is left out. Without `needs_success` that column is ignored.
    """
    with source.blaming(path):
        text = table_text(source.load(path))
        lines, columns = _columns(text, ("patient", "success") if needs_success else ("patient",))
        if not needs_success:
            columns["success"] = ["0"] * len(lines)
        if unjudged := columns["success"].count(""):
            warn(f"{path}: shocks left out for an empty success: {unjudged}")
            judged = columns["success"]
            lines = list(compress(lines, judged))
            columns = {name: list(compress(column, judged)) for name, column in columns.items()}
        return _parse(lines, columns, path)


def measure_before_shocks(
    table: ShockTable,
    read: Callable[[Path], Recording],
    method: str,
    window_s: float,
    before_s: float,
    progress: Callable[[float], None] = lambda shocks: None,
) -> dict[str, Floats]:
    """Measure the cleaned ECG in a window that ends `before_s` before each shock.

    `method` is any that `cpr_dl.clean` takes, or "none".
    """
    measures = {name: np.full(len(table.files), np.nan) for name in MEASURES}
    for file in dict.fromkeys(table.files):
        recording = read(file)
        for shock in np.flatnonzero([named == file for named in table.files]):
            progress(1)
            time_s = table.times_s[shock]
            shock_s = own_time_s(recording, time_s)
            found = measure_before_shock(recording, shock_s, method, window_s, before_s)
            for name, value in found.items():
                measures[name][shock] = value
            if not found:
                warn(f"{file}: has no whole window before {time_s:g} s; that shock is left out")
    return measures


def measure_before_shock(
    recording: Recording, shock_s: float, method: str, window_s: float, before_s: float
) -> dict[str, float]:
    """The `MEASURES` of one shock, or none if its window was not recorded whole."""
    fs, length = recording.fs, round(window_s * recording.fs)
    end_s = shock_s - before_s
    # The shock itself stays out, or a filter that looks ahead would ring before it.
    excerpt = recording.between(end_s - window_s - _RUN_IN_S, end_s)
    ecg = recording.ecg[excerpt]
    if excerpt.stop > len(recording.ecg) or np.isfinite(ecg[-length:]).sum() < length:
        return {}
    if method != "none":
        references = {name: one[excerpt] for name, one in recording.references.items()}
        ecg = clean(ecg, fs, method, references, with_advice=False).ecg
    window = ecg[-length:]
    found = ecg_features(window, fs) | {name: f(window, fs) for name, f in _VF_MEASURES.items()}
    return {name: float(found[name]) for name in MEASURES}


def _columns(text: str, required: tuple[str, ...]) -> tuple[list[int], dict[str, list[str]]]:
    """The rows' line numbers, and the cells under each heading."""
    for separator in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        rows = ((reader.line_num, [_tidy(cell) for cell in row]) for row in reader)
        for _, row in rows:
            headings = [cell.casefold() for cell in row]
            if set(required) <= set(headings) and len(headings) > 1:
                return _under(headings, [(line, row) for line, row in rows if any(row)])
    names = " and ".join(f"`{name}`" for name in required)
    raise InputError(f"has no heading row with {names}; add what is lacking")


def _tidy(cell: str) -> str:
    """A name such as `=1+1` keeps its sign, which a number such as `="12"` loses."""
    tidy = cells.tidy(cell)
    return f"={tidy}" if re.match(r"'?=[^\"]", cell) and not cells.is_number(tidy) else tidy


def _under(
    headings: list[str], rows: list[tuple[int, list[str]]]
) -> tuple[list[int], dict[str, list[str]]]:
    for name in filter(None, headings):
        if headings.count(name) > 1:
            raise InputError(f"has two columns named {name!r}; rename one")
    width = max(n + 1 for n, name in enumerate(headings) if name)
    for line, row in rows:
        if len(row) < width or any(row[len(headings) :]):
            raise InputError(f"line {line} has {len(row)} cells under {width} headings; mend it")
    columns = {name: [row[n] for _, row in rows] for n, name in enumerate(headings) if name}
    return [line for line, _ in rows], columns


def _parse(lines: list[int], columns: dict[str, list[str]], path: Path) -> ShockTable:
    mark = cells.decimal_mark(cell for column in columns.values() for cell in column) or "."

    def check(name: str, is_valid: Callable[[str], bool], mend: str) -> list[str]:
        for line, cell in zip(lines, columns[name], strict=True):
            if not is_valid(cell):
                raise InputError(f"line {line} has {cell[:30]!r} under {name}; {mend}")
        return columns.pop(name)

    def is_plain(cell: str) -> bool:
        return (number := cells.to_number(cell, mark)) is not None and not np.isinf(number)

    def numbers(name: str) -> Floats:
        column = check(name, is_plain, "give a number, with no unit or other text")
        return np.array([cells.to_number(cell, mark) for cell in column], float)

    patients = check("patient", bool, "name the patient")
    outcomes = check("success", lambda cell: cell.casefold() in _OUTCOMES, "write 1 or 0")
    files: list[Path] = []
    times_s: Floats = np.empty(0)
    if {"file", "time_s"} <= columns.keys():
        names = check("file", bool, "name the recording")
        files = [path.parent / name.replace("\\", "/") for name in names]
        times_s = numbers("time_s")
        if not np.isfinite(times_s).all():
            raise InputError(f"line {lines[np.isfinite(times_s).argmin()]} has no time_s; give one")
    numeric = [name for name, column in columns.items() if _is_measure(name, column)]
    for name, column in columns.items():
        if name not in _NO_MEASURES and (doubt := _doubt(name, lines, column, name in numeric)):
            warn(f"{path}: {doubt}")
    if not (numeric or files):
        raise InputError("has no measures; add a column of numbers, or `file` and `time_s`")
    success = np.array([_OUTCOMES[cell.casefold()] for cell in outcomes], bool)
    return ShockTable(patients, success, {name: numbers(name) for name in numeric}, files, times_s)


def _is_measure(name: str, column: list[str]) -> bool:
    """Whether the column must hold numbers: by most of its cells, or by its name."""
    filled = [cell for cell in column if cell not in cells.MISSING]
    if _NAMES_A_MEASURE.search(name) and re.search(r"\d", "".join(filled)):
        return True
    return name not in _NO_MEASURES and 2 * sum(map(cells.is_number, filled)) > len(filled)


def _doubt(name: str, lines: list[int], column: list[str], is_measure: bool) -> str | None:
    """What is lost: shocks that lack a measure, or a column of numbers with text among them."""
    numbered = list(zip(lines, column, strict=True))
    if is_measure:
        lacking = [(line, cell) for line, cell in numbered if cell in cells.MISSING]
        lost = f"so shocks are left out of that measure: {len(lacking)}"
    elif any(map(_NUMBER_WITH_TEXT.match, column)) and name != "file":
        lacking = [(n, c) for n, c in numbered if c not in cells.MISSING and not cells.is_number(c)]
        lost = "which is no plain number, so that column is not used"
    else:
        return None
    return next((f"line {n} has {cell[:30]!r} under {name}, {lost}" for n, cell in lacking), None)
