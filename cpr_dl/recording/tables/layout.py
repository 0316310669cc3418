"""How a text table is laid out, judged from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.names import ecg_rank, is_time
from cpr_dl.recording.tables import titles
from cpr_dl.recording.tables.cells import MISSING, decimal_mark, is_value, tidy
from cpr_dl.recording.units import is_unit, split_label

SPACES = " "
ONE_COLUMN = "\x1f"
"""A separator that no text holds."""

_SEPARATORS = ("\t", ";", "|", ",", SPACES, ONE_COLUMN)
_SAMPLE_ROWS = 40
_WORDY = re.compile(r"[^\W\deE]")  # a letter that no number has
_SPACED_HEADING = re.compile(r"\"[^\"]*\"|\S+(?:\s+(?:/\s*\S+|in\s+\S+|[(\[][^)\]]*[)\]]))?")

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """What `find_layout` saw. `first_line` is the index of the first line of data.

    Where the titles leave the ECG's rate in doubt, `rival_rates_hz` has those that they state.
    """

    separator: str
    decimal_mark: str | None
    first_line: int
    headings: list[tuple[str, str | None]]
    width: int
    stated_rate_hz: float | None
    stated_unit: str | None
    rival_rates_hz: tuple[float, ...] = ()


def split_line(line: str, separator: str) -> Row:
    """A line's tidy cells."""
    if separator == SPACES:
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [tidy(cell) for cell in cells]


def find_layout(lines: list[str]) -> Layout:
    """Find the separator, the decimal mark, the headings and where the data begins."""
    filled = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
    separator = _find_separator(filled[-_SAMPLE_ROWS:], lines)
    rows = [split_line(line, separator) for line in lines]
    limits.check_columns(max(map(len, rows)))
    first = _first_data_row(rows)
    body = [row for row in rows[first:] if any(map(is_value, row))]
    used = Counter(len(_trimmed(row)) for row in body).most_common(1)[0][0]
    above = [line for line, row in zip(lines[:first], rows, strict=False) if any(row)]
    headings = _headings([line for line in above if not titles.is_title(line)], separator, used)
    # Rows of empty cells below the headings are missing samples.
    while headings and first and rows[first - 1] and not any(rows[first - 1]):
        first -= 1
    if headings and len(headings) == used - 1:
        if _counts_up([row[0] for row in body[:3]]):
            headings.insert(0, ("", None))  # R leaves out the heading of its row numbers
        elif len(headings) == 1:
            headings = []  # a title
    rates_hz = titles.fitting_rates_hz(titles.rates_in(above), [name for name, _ in headings])
    return Layout(
        separator,
        decimal_mark(cell for row in body for cell in row),
        first,
        headings,
        max(len(headings), *map(len, body)),
        rates_hz[0] if len(rates_hz) == 1 else None,
        next(filter(None, map(titles.stated_unit, above)), None),
        tuple(rates_hz) if len(rates_hz) > 1 else (),
    )


def _counts_up(cells: Row) -> bool:
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 16]
    return len(numbers) == len(cells) and all(b - a == 1 for a, b in pairwise(numbers))


def _trimmed(row: Row) -> Row:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _find_separator(sample: list[str], lines: list[str]) -> str:
    """The first separator that cuts most lines, and whose pieces are values most often."""

    def merit(separator: str) -> float:
        rows = [split_line(line, separator) for line in sample]
        rows = [row for row in rows if any(map(is_value, row))]
        cut = [row for row in rows if len(row) > 1 or separator == ONE_COLUMN]
        if not cut or 2 * len(cut) <= len(rows):
            return 0.0
        if separator in "\t;|":
            return 2.0
        with_digits = [cell for row in cut for cell in row if re.search(r"\d", cell)]
        return sum(map(is_value, with_digits)) / len(with_digits)

    separator = max(_SEPARATORS, key=merit)
    if not merit(separator):
        raise _no_numbers()
    return ONE_COLUMN if separator == "," and _is_one_column(sample, lines) else separator


def _is_one_column(sample: list[str], lines: list[str]) -> bool:
    """Whether lines like `0,125` are one number each, not two."""
    numbers = [line.strip() for line in sample if not _WORDY.search(line)]
    if not all(re.fullmatch(r"[-+]?\d+(,\d+(e[-+]?\d+)?)?", n, re.I) for n in numbers):
        return False
    if any(re.fullmatch(r"-0,\d+|-?\d+,0\d+", line.strip()) for line in lines):
        return True
    words = [line for line in lines if _WORDY.search(line) and line.strip() not in MISSING]
    return bool(words) and ("," not in words[-1] or bool(titles.stated_unit(words[-1])))


def is_heading(row: Row) -> bool:
    """Whether the row names a time or an ECG, and holds no data."""
    names = [split_label(cell)[0] for cell in row]
    named = any(is_time(name) or ecg_rank(name) is not None for name in names)
    return named and not any(map(is_value, row))


def _first_data_row(rows: list[Row]) -> int:
    """The first row with values, and no words, where the rows at the end have values."""
    valued = [row for row in rows if any(map(is_value, row))][-_SAMPLE_ROWS:]
    counts = Counter(i for row in valued for i, cell in enumerate(row) if is_value(cell))
    columns = [i for i, count in counts.items() if 2 * count > len(valued)]

    def holds_data(row: Row) -> bool:
        cells = [row[i] for i in columns if i < len(row)]
        is_filled = any(cell.strip("-") for cell in cells)  # dashes are a units row without units
        return is_filled and all(cell in MISSING or is_value(cell) for cell in cells)

    first = next((i for i, row in enumerate(rows) if holds_data(row)), None)
    if first is None:
        raise _no_numbers()
    if not any(map(is_heading, rows[:first])):
        # A bare number or date in the title looks like data.
        later = next((i for i in range(first, len(rows[: first + 8])) if is_heading(rows[i])), -1)
        first = next((i for i in range(later + 1, len(rows)) if holds_data(rows[i])), first)
    # A damaged first row stays with the data, where it is reported.
    while first > 1 and len(rows[first - 1]) == len(rows[first]):
        row, above = rows[first - 1], rows[max(first - 4, 0) : first - 1]
        is_damaged = any(re.search(r"\d[.,]\d|^-?\d+$|^#.*[!?]$", cell) for cell in row)
        is_units = _is_unit_row(row) and not any(map(is_value, row))
        if is_heading(row) or is_units or not (is_damaged and any(map(is_heading, above))):
            break
        first -= 1
    return first


def _headings(above: list[str], separator: str, width: int) -> list[tuple[str, str | None]]:
    """Each column's name and unit, from the one or two lines above the data."""
    rows = [_heading_cells(line, separator, width) for line in above if re.search(r"\w", line)]
    if not rows:
        return []
    names, units = rows[-1], []
    if len(rows) > 1 and len(rows[-2]) >= max(len(names), width - 1) and _is_unit_row(names):
        names, units = rows[-2], [cell.strip("()[] ") for cell in names]
    if separator == SPACES and len(names) > width:
        return []
    if len(names) < width - 1 and (len(names) == 1 or not is_heading(names)):
        return []
    units += [""] * (len(names) - len(units))
    labels = map(split_label, names)
    return [
        (name, below if is_unit(below) else unit)
        for (name, unit), below in zip(labels, units, strict=True)
    ]


def _heading_cells(line: str, separator: str, width: int) -> Row:
    line = line.lstrip("#%")
    if separator != SPACES:
        return split_line(line, separator)
    for cells in (re.split(r"\s{2,}", line.strip()), split_line(line, SPACES)):
        if len(cells) == width:
            return [tidy(cell) for cell in cells]
    return [tidy(cell) for cell in _SPACED_HEADING.findall(line)]


def _is_unit_row(row: Row) -> bool:
    return any(map(is_unit, row)) and all(ecg_rank(cell) is None for cell in row)


def _no_numbers() -> InputError:
    return InputError("holds no rows of numbers; give a recording, or a table of one sample a row")
