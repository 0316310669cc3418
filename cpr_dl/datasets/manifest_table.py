"""The rows and numbers of a manifest, as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence

from cpr_dl.errors import InputError
from cpr_dl.recording.tables.cells import MAYBE_THOUSANDS, decimal_mark, tidy, to_number

Row = dict[str, str]

_NUMBERS = ("start_s", "end_s", "fs")
_HEADER_WITHIN = 20
_TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum|summe|gesamt|somme|totaal|totale|count)\b", re.I)
_SECONDS = re.compile(r"[(\[]?(s|secs?|seconds?|sekunden)[)\]]?", re.I)
_OTHER_UNIT = re.compile(r"[(\[]?(ms|msec|milliseconds?|min(utes?)?|h|hours?|samples?)[)\]]?", re.I)

_SHORTEST_SPAN_S = 1.0


def table_rows(text: str, required: Sequence[str]) -> dict[int, Row]:
    """The rows of data by line number, with their numbers written plainly.

    The header is found by the first of the `required` names, and so reveals the delimiter.
    """
    for delimiter in ",;\t|":
        table = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        for _, cells in zip(range(_HEADER_WITHIN), table, strict=False):
            names = _names(cells)
            if required[0] not in names or len(names) < 2:
                continue
            if lacking := [name for name in required if name not in names]:
                raise InputError(f"has no column {lacking[0]!r}; it needs {', '.join(required)}")
            if twice := [name for name in names if name and names.count(name) > 1]:
                raise InputError(f"has two columns named {twice[0]!r}; keep one")
            rows = dict(_data_rows(((table.line_num, cells) for cells in table), names))
            _write_numbers_plainly(rows, delimiter)
            return rows
    raise InputError(f"has no header row; it needs the columns {', '.join(required)}")


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.strip().strip("\ufeff").lower()) for cell in cells]


def _data_rows(
    lines: Iterator[tuple[int, list[str]]], names: list[str]
) -> Iterator[tuple[int, Row]]:
    """Without comments, totals, a row of units, or the header again where tables were joined."""
    for line, cells in lines:
        values = [cell.strip() for cell in cells]
        if not any(values) or values[0].startswith("#") or _names(cells) == names:
            continue
        if any(values[len(names) :]):
            raise InputError(f"line {line}: has more cells than the header")
        row = dict(zip(names, values, strict=False))
        start = row.get("start_s", "")
        if _OTHER_UNIT.fullmatch(start):
            raise InputError(f"line {line}: says that times are in {start}; give them in seconds")
        has_content = re.search(r"[./\\]", row.get("file", "")) or any(
            row.get(name, "").isalpha() for name in ("split", "rhythm", "compressions")
        )
        is_total = _TOTAL.match(next(filter(None, values))) and not has_content
        if not (is_total or _SECONDS.fullmatch(start)):
            yield line, row


def _write_numbers_plainly(rows: dict[int, Row], delimiter: str) -> None:
    """A cell that is no number is left as it is, for the message that refuses it."""
    table_mark = _decimal_mark(list(rows.values()), delimiter)
    for line, row in rows.items():
        for name in _NUMBERS:
            cell = tidy(row.get(name, ""))
            mark = table_mark if MAYBE_THOUSANDS.fullmatch(cell) else decimal_mark([cell]) or "."
            if mark is None and "," in cell:
                raise InputError(
                    f"line {line}: {name} is {cell!r}, whose comma could mark thousands or "
                    "decimals; write it without a comma"
                )
            value = to_number(cell, mark or ".")
            if value is not None and math.isfinite(value):
                row[name] = repr(value)


def _decimal_mark(rows: list[Row], delimiter: str) -> str | None:
    """How to read `1,234` and `1.234`: as the other numbers show, or so that spans make sense."""
    cells = [tidy(row.get(name, "")) for row in rows for name in _NUMBERS]
    if shown := {decimal_mark([cell]) for cell in cells} - {None}:
        return shown.pop() if len(shown) == 1 else None

    def makes_sense(mark: str) -> bool:
        spans = [
            [to_number(tidy(row.get(name, "")), mark) or 0.0 for name in ("start_s", "end_s")]
            for row in rows
            if row.get("rhythm") or row.get("compressions")
        ]
        return all(end_s - start_s >= _SHORTEST_SPAN_S for start_s, end_s in spans)

    # Where commas part the cells, a point is a decimal point.
    marks = ".," if delimiter != "," or any("," in cell for cell in cells) else "."
    sensible = [mark for mark in marks if makes_sense(mark)]
    return sensible[0] if len(sensible) == 1 else None
