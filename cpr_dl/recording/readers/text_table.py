"""CSV and its relatives, as spreadsheets, scripts and people save them."""

import io
import re
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from cpr_dl.errors import InputError
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.names import ecg_rank, kind_of
from cpr_dl.recording.readers.list_cells import has_list_cells, read_list_cells
from cpr_dl.recording.tables.body import DATE_THEN_TIME, Body
from cpr_dl.recording.tables.column_reader import ColumnReader
from cpr_dl.recording.tables.columns import table_contents
from cpr_dl.recording.tables.layout import find_layout, is_heading, split_line
from cpr_dl.recording.tables.preambles import export_layout
from cpr_dl.recording.tables.table import Column, Table, column_letters

_HEAD_LINES = 500
_MAX_LINE_BYTES = 2**16
# A table of so few lines and so many cells has a channel in each line.
_MOST_CHANNEL_LINES, _FEWEST_ROW_SAMPLES = 16, 200
_PADDED_WORD = re.compile(rb"(?<=[A-Za-z])\x00{1,255}(?=[,;\t\"\r\n])")


def read_text_table(text: bytes, fs: float | None, format_name: str = "Text table") -> Contents:
    """Read a table in UTF-8."""
    if has_list_cells(text):
        return replace(read_list_cells(text, fs), format=format_name)
    body = find_body(text)
    contents = table_contents(format_name, read_columns(body), fs)
    if body.layout.rival_rates_hz and not (fs or all(c.rate_hz for c in contents.channels)):
        raise InputError(
            f"states rates of {' and '.join(f'{hz:g}' for hz in body.layout.rival_rates_hz)} Hz, "
            "but not which is the ECG's; give --fs HZ"
        )
    if any(channel.start_s is None for channel in contents.channels):
        contents.doubts.extend(body.doubts_without_times())
    channels = [
        c if c.unit or kind_of(c.name) else replace(c, unit=body.layout.stated_unit)
        for c in contents.channels
    ]
    return replace(contents, channels=channels)


def find_body(text: bytes) -> Body:
    """Where the rows begin, and how they are laid out."""
    if b"\0" in text and b"\0" in (text := _PADDED_WORD.sub(b"", text)):
        raise InputError("is damaged, or in no format that can be read; export it again as CSV")
    if b"\r" in text and text.count(b"\r") != text.count(b"\r\n"):
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = _upright(text)
    head = _head(text)
    if max(map(len, head)) > _MAX_LINE_BYTES:
        raise InputError("has a line too long for a table; save one sample a row")
    # A date and its time are one cell, even between spaces.
    lines = [DATE_THEN_TIME.sub(rb"\1T\2", line).decode().rstrip("\r\n\x1a") for line in head]
    layout = export_layout(lines) or find_layout(lines)
    start = sum(map(len, head[: layout.first_line]))
    return Body(text, start, layout, _heading_lines(lines[: layout.first_line], layout.separator))


def _heading_lines(above: list[str], separator: str) -> list[bytes]:
    """The line of names, and that of units below it."""
    above = [line for line in above if re.search(r"[^\W\d]", line)]
    for index in reversed(range(len(above))):
        if is_heading(split_line(above[index], separator)):
            return [line.encode() for line in above[index : index + 2]]
    return []


def read_columns(body: Body) -> Table:
    """The columns that hold numbers, times or labels."""
    layout = body.layout
    headings = layout.headings + [("", None)] * (layout.width - len(layout.headings))
    most_rows = body.text.count(b"\n") + 1
    readers = []
    for index, (name, unit) in enumerate(headings):
        title = name or f"column {column_letters(index)}"
        empty = Column(title, unit, np.empty(0), unnamed=not name)
        readers.append(ColumnReader(empty, most_rows, layout.decimal_mark))
    for columns in body.columns():
        for reader, block in zip(readers, columns, strict=True):
            reader.add(block)
    has_unnamed = any(reader.holds == "numbers" for reader in readers[len(layout.headings) :])
    if layout.headings and layout.separator == "," and has_unnamed:
        raise InputError(
            "has rows with more numbers than headings; if commas are both its separator and its "
            "decimal mark, save it with semicolons"
        )
    names_ecg = any(ecg_rank(name) is not None for name, _ in layout.headings)
    for reader in readers:
        if reader.unreadable and (reader.is_needed or not names_ecg):
            raise reader.refusal(body.place)
    read = [column for r in readers if not r.unreadable and (column := r.column())]
    return Table(read, layout.stated_rate_hz, body.place)


def _head(text: bytes) -> list[bytes]:
    """The first lines: enough to reach well into the numbers, even after a long gap."""
    lines = io.BytesIO(text)
    head = list(islice(lines, _HEAD_LINES))
    while not re.search(rb"\d", b"".join(head[-_HEAD_LINES // 2 : -_HEAD_LINES // 4])):
        if not (more := list(islice(lines, _HEAD_LINES))):
            break
        head += more
    return head


def _upright(text: bytes) -> bytes:
    """A table with a channel in each line, turned so that it has a sample in each."""
    filled = (line for line in io.BytesIO(text) if line.strip())
    lines = list(islice(filled, _MOST_CHANNEL_LINES + 1))
    if not lines or len(lines) > _MOST_CHANNEL_LINES:
        return text
    has_commas = b"," in lines[-1] and not re.search(rb"\d \S*\d,\d", lines[-1][:200])
    separator = next((m for m in (b"\t", b";") if m in lines[-1]), b"," if has_commas else None)
    rows = [line.strip(b"\r\n").split(separator) for line in lines]
    long_rows = [row for row in rows if len(row) >= _FEWEST_ROW_SAMPLES]
    if not long_rows:
        return text
    titles = [line for line, row in zip(lines, rows, strict=True) if len(row) < _FEWEST_ROW_SAMPLES]
    samples = (b"\t".join(cells) or b"NaN" for cells in zip_longest(*long_rows, fillvalue=b""))
    return b"\n".join([*(title.strip() for title in titles), *samples, b""])
