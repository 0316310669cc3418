"""CSV and its relatives, as spreadsheets, scripts and people save them."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from cpr_dl.errors import InputError
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.names import ecg_rank, is_time, kind_of
from cpr_dl.recording.source import damaged
from cpr_dl.recording.tables import cells
from cpr_dl.recording.tables.columns import CLOCK, Column, Table, column_letters, table_contents
from cpr_dl.recording.tables.layout import SPACES, Layout, find_layout, split_line

_HEAD_LINES = 500
_MAX_LINE_BYTES = 2**16
_MAX_FOOTER_LINES = 5
_PADDED_WORD = re.compile(rb"(?<=[A-Za-z])\x00{1,255}(?=[,;\t\"\r\n])")
_DATE_THEN_TIME = re.compile(rb"(\d[-./]\d{1,4}) (\d\d?:\d\d)")


def read_text_table(text: bytes, fs: float | None, format_name: str = "Text table") -> Contents:
    """Read a table in UTF-8 with one sample a row."""
    if b"\0" in text and b"\0" in (text := _PADDED_WORD.sub(b"", text)):
        raise InputError("is damaged, or in no format that can be read; export it again as CSV")
    text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a")
    if _DATE_THEN_TIME.search(text, 0, _MAX_LINE_BYTES):
        text = _DATE_THEN_TIME.sub(rb"\1T\2", text)  # one cell, even between spaces
    head = list(islice(io.BytesIO(text), _HEAD_LINES))
    if max(map(len, head)) > _MAX_LINE_BYTES:
        raise InputError("has a line too long for a table; save one sample a row")
    layout = find_layout([line.decode().rstrip("\n") for line in head])
    body = _without_notes(text[sum(map(len, head[: layout.first_line])) :], layout)

    def place(row: int) -> str:
        filled = (i for i, line in enumerate(io.BytesIO(body)) if _is_row(line, layout))
        return f"line {layout.first_line + 1 + next(islice(filled, row, None), row)}"

    table = Table([], layout.stated_rate_hz, place)
    frame = _parse(body, layout)
    headings = layout.headings + [("", None)] * (layout.width - len(layout.headings))
    for index, (name, unit) in enumerate(headings):
        empty = Column(name or f"column {column_letters(index)}", unit, np.empty(0), None, not name)
        if column := _fill(empty, frame[index], layout, place):
            table.columns.append(column)
    contents = table_contents(format_name, table, fs)
    if any(c.start_s is None for c in contents.channels) and b"\n\n" in body.strip():
        contents.doubts.append("blank lines were skipped; if they are missing samples, write NaN")
    channels = [
        c if c.unit or kind_of(c.name) else replace(c, unit=layout.stated_unit)
        for c in contents.channels
    ]
    return replace(contents, channels=channels)


def _is_row(line: bytes, layout: Layout) -> bool:
    return bool(line.strip(b" \n" if layout.separator == "\t" else None))


def _without_notes(body: bytes, layout: Layout) -> bytes:
    """Drop comment lines and a footer, and refuse a last line that was cut."""
    if b"\n#" in body:
        body = re.sub(rb"(?m)^#(?![A-Z/0]+[!?]?\W).*", b"", body)  # but for #N/A and its kin
    end = len(body)
    footer = 0
    while end and footer <= _MAX_FOOTER_LINES:
        start = body.rfind(b"\n", 0, end - 1) + 1
        row = split_line(body[start:end].decode().rstrip("\n"), layout.separator)
        is_total = bool(row and re.match(r"(?i)(total|sum|mean|average|summe)\b", row[0]))
        is_data = any(cells.is_value(cell) or (cell and cell in cells.MISSING) for cell in row)
        if (is_data and not is_total) or row == [""]:
            before = body[body.rfind(b"\n", 0, max(start - 1, 0)) + 1 : start].decode()
            width = len(split_line(before.rstrip("\n"), layout.separator))
            if body[end - 1 : end] != b"\n" and (len(row) < width or row[-1] in ("-", ".")):
                raise InputError("is cut off in its last line; copy it again, or remove that line")
            return body[:end]
        footer += any(row)
        end = start
    return body


def _parse(body: bytes, layout: Layout) -> Any:
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                decimal=layout.decimal_mark or ".",
                names=range(layout.width),
                index_col=False,
                skipinitialspace=True,
                na_values=cells.MISSING,
                keep_default_na=False,
                low_memory=False,
            )
    except (ValueError, OverflowError, pd.errors.ParserWarning) as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise InputError(
                f"line {layout.first_line + int(found[1])} has more cells than the others; mend it"
            ) from error
        raise damaged("table") from error
    unnamed = frame.iloc[:, len(layout.headings) :]
    has_unnamed = unnamed.select_dtypes("number").notna().any(axis=None)
    if layout.headings and layout.separator == "," and has_unnamed:
        raise InputError(
            "has rows with more numbers than headings; if commas are both its separator and its "
            "decimal mark, save it with semicolons"
        )
    return frame


def _fill(
    column: Column, series: Any, layout: Layout, place: Callable[[int], str]
) -> Column | None:
    """The column with its values; None for one of words, dates or nothing."""
    needed = is_time(column.name) or kind_of(column.name) or ecg_rank(column.name) is not None
    if series.dtype.kind in "iuf":
        values = series.to_numpy(float)
        return column.holding(values) if needed or np.isfinite(values).any() else None
    texts = [cells.tidy(str(cell)) for cell in series.fillna("").tolist()]
    sample = list(islice((text for text in texts if text not in cells.MISSING), 200))
    if 2 * sum(map(cells.is_clock_time, sample)) > len(sample):
        values, zero_s = cells.clock_seconds(texts)
        column = Column(column.name, CLOCK, values, zero_s)
        unread: list[int] = np.flatnonzero(np.isnan(values)).tolist()
        bad = (row for row in unread if texts[row] not in cells.MISSING)
    elif _is_meant_as_numbers(column.name, sample):
        mark = cells.decimal_mark(texts) or layout.decimal_mark or _sole_mark(column, texts)
        numbers = [cells.to_number(text, mark) for text in texts]
        column = column.holding(np.array(numbers, float))
        bad = (row for row, number in enumerate(numbers) if number is None)
    else:
        _refuse_stacked_channels(column, sample)
        return None
    if (row := next(bad, None)) is None:
        return column
    if not needed and any(ecg_rank(name) is not None for name, _ in layout.headings):
        return None
    raise InputError(
        f"{place(row)} has {texts[row][:24]!r} for {column.name!r}, which is no "
        f"{'time' if column.unit == CLOCK else 'number'}; mend the cell, or empty it"
    )


def _is_meant_as_numbers(name: str, sample: list[str]) -> bool:
    if 2 * sum(map(cells.is_number, sample)) > len(sample) or ecg_rank(name) in (0, 1, 2):
        return True
    return is_time(name) and any(text[0].isdigit() and not cells.is_value(text) for text in sample)


def _refuse_stacked_channels(column: Column, words: list[str]) -> None:
    """Words that cycle from row to row name channels, which would pass for one faster signal."""
    period = len(set(words))
    if 1 < period <= len(words) / 4 and words[period:] == words[:-period]:
        raise InputError(
            f"its rows take turns among the channels in {column.name!r}; give each its own column"
        )


def _sole_mark(column: Column, texts: list[str]) -> str:
    """The decimal mark where no number in the table shows it."""
    numbers = [text for text in texts if cells.is_number(text)]
    with_comma = [number for number in numbers if "," in number]
    if with_comma and len(with_comma) < len(numbers):
        raise InputError(
            f"in {column.name!r}, the comma of {with_comma[0]!r} may mark decimals or thousands; "
            "save the table without thousands separators"
        )
    return "," if with_comma else "."
