"""Tables with a whole signal in one cell, as watches export them. Each row is a recording."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.names import ecg_rank, is_other_signal, plain
from cpr_dl.recording.tables import cells, titles
from cpr_dl.recording.tables.variables import variable_contents
from cpr_dl.recording.units import is_unit, split_label

_HEAD_BYTES = 2**16
_NUMBER = rb"[-+]?+(?:\d++(?:\.\d*+)?+|\.\d++)(?:[eE][-+]?+\d++)?+"
_SAMPLE = rb"(?:%b|nan)" % _NUMBER
_IN_QUOTES = rb'"(?:%b[ \t,;|]++){%d}' % (_SAMPLE, limits.MIN_CELL_SAMPLES)
_IN_BRACKETS = rb'"?\[\s*+(?:%b[\s,;|]++){%d}' % (_SAMPLE, limits.MIN_CELL_SAMPLES)
# Without either, the numbers must be parted by another mark than the cells are.
_BARE = rb"([,;\t])(?:%b(?!\1)[,;| ] *+){%d}" % (_NUMBER, 4 * limits.MIN_CELL_SAMPLES)
_LIST = re.compile(rb"(?im)(?:^|[,;\t|]) *+(?:%b|%b)|%b" % (_IN_QUOTES, _IN_BRACKETS, _BARE))
_LABEL_HEADINGS = ("type", "lead", "channel", "label", "name", "signal type", "sensor")

Row = Mapping[str, Any]


def has_list_cells(text: bytes) -> bool:
    """Whether a cell near the start holds a run of numbers."""
    return bool(_LIST.search(text, 0, _HEAD_BYTES))


def read_list_cells(text: bytes, fs: float | None) -> Contents:
    """Read rows under headings, or lines that each have a name and its value."""
    rows = [[_value(cell) for cell in row] for row in _split(text)]
    listed = [row for row in rows if any(isinstance(cell, np.ndarray) for cell in row)]
    if not listed:
        raise InputError("has a line too long for a table; save one sample a row")
    limits.check_rows_of_signals(len(listed))
    above = rows[: next(n for n, row in enumerate(rows) if row is listed[0])]
    last = above[-1] if above else []
    has_headings = len(last) >= len(listed[0]) and all(isinstance(cell, str) for cell in last)
    if has_headings and not titles.is_title(",".join(last)):
        above.pop()
        named = [dict(zip(last, row, strict=False)) for row in listed]
    else:
        pairs = {str(row[0]): row[1] for row in above if len(row) == 2 and row[0] != ""}
        named = [pairs | _beside_its_name(row) for row in listed]
    lines = [",".join(map(str, row)) for row in above]
    stated = {}
    if unit := next(filter(None, map(titles.stated_unit, lines)), None):
        stated["units"] = np.array(unit)
    if len(rates_hz := titles.fitting_rates_hz(titles.rates_in(lines))) == 1:
        stated["fs"] = np.array(rates_hz[0])
    return contents_of_rows("Text table", named, stated, fs)


def contents_of_rows(
    format_name: str, rows: Sequence[Row], stated: Mapping[str, Any], fs: float | None
) -> Contents:
    """The signals in rows of cells by heading. `stated` describes all the rows."""
    doubts: list[str] = []
    structs = [_struct(row, f"row({n})", doubts) for n, row in enumerate(rows, start=1)]
    contents = variable_contents(format_name, {**stated, "row": structs}, fs)
    contents.doubts.extend(doubts)
    return contents


def _struct(row: Row, place: str, doubts: list[str]) -> dict[str, Any]:
    """The row's signals, and the cells that may describe them. Names and dates stay behind."""
    struct: dict[str, Any] = {}
    for heading, cell in row.items():
        if isinstance(cell, list | np.ndarray) or type(cell) in (int, float):
            struct[heading] = np.array(cell, float)
        elif isinstance(cell, str) and plain(heading) in _LABEL_HEADINGS:
            if ecg_rank(cell) is not None or is_other_signal(cell):
                struct["label"] = np.array(cell)
        elif isinstance(cell, str) and (is_unit(cell) or titles.is_title(f"{heading}: {cell}")):
            struct[heading] = np.array(cell)
    # A bare `frequency` may be the heart's, so it counts only where the duration bears it out.
    numbers = {
        plain(split_label(h)[0]): v.item()
        for h, v in struct.items()
        if v.dtype == float and v.size == 1
    }
    count = max((value.size for value in struct.values()), default=0)
    if (rate_hz := numbers.get("frequency")) and (duration := numbers.get("duration")):
        if any(math.isclose(count / rate_hz, duration * unit_s, abs_tol=1) for unit_s in (1, 1e-3)):
            struct.setdefault("fs", np.array(rate_hz))
        else:
            doubts.append(
                f"{place} has {count:,} samples, which do not fit its frequency and duration; "
                "a spreadsheet cuts a cell off at 32,767 characters"
            )
    return struct


def _beside_its_name(row: list[Any]) -> dict[str, Any]:
    name = row[0] if isinstance(row[0], str) and row[0] else "signal"
    signals = [cell for cell in row if isinstance(cell, np.ndarray)]
    return {name if len(signals) == 1 else f"{name} {n}": one for n, one in enumerate(signals, 1)}


def _split(text: bytes) -> Iterator[list[str]]:
    """The rows that hold anything. The csv module allows no cell of this length."""
    found = _LIST.search(text, 0, _HEAD_BYTES)
    before = re.match(rb"([,;\t|])", found[0] if found else b"")
    beside = before or re.search(rb'[\d\]]"([,;\t|])', text)
    mark = re.escape(beside[1].decode() if beside else ",")
    quoted, bare = r'"((?:[^"]++|"")*+)"', rf'(\[[^\]]*+\]|(?!")[^{mark}\r\n]*+)'
    cell = re.compile(rf" *+(?:{quoted}|{bare}) *+({mark}|\r\n?|\n|\Z)")
    content, at = text.decode(), 0
    row: list[str] = []
    while at < len(content) or row:
        if not (match := cell.match(content, at)):
            raise InputError("is cut off or damaged within a cell; copy or export it again")
        row.append((match[1] or match[2] or "").strip())
        at = match.end()
        if not re.fullmatch(mark, match[3]):
            if any(row):
                yield row
            row = []


def _value(cell: str) -> Any:
    """A cell's samples, its one number, or its text."""
    is_long = len(cell) >= 2 * limits.MIN_CELL_SAMPLES
    if not (is_long and _LIST.match(f"[{cell.lstrip('[')[:1000]} ".encode())):
        number = cells.to_number(cell, cells.decimal_mark([cell]) or ".") if cell else None
        return cell if number is None or math.isnan(number) else number
    if cell.startswith("[") != cell.endswith("]"):
        raise InputError("has a list of samples that is cut off; export the file again")
    inner = cell.strip("[] \r\n")
    # Beside another separator, a comma marks decimals.
    has_decimal_commas = re.search(r"\d,\d", inner) and re.search(r"\d +[-\d]", inner)
    separator = next((m for m in ";|," if m in inner), None)
    separator = None if separator == "," and has_decimal_commas else separator
    texts = [text.strip() for text in inner.rstrip(";|,").split(separator)]
    mark = cells.decimal_mark(texts) or ("," if any("," in text for text in texts) else ".")
    samples = [cells.to_number(text, mark) for text in texts]
    if None in samples:
        at = samples.index(None)
        raise InputError(
            f"sample {at + 1:,} in a cell is {texts[at][:24]!r}, which is no number; mend it, or "
            "export the whole signal again"
        )
    return np.array(samples)
