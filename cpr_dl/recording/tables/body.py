"""The rows of a text table, cut into columns of cells a block at a time to spare memory."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

import pyarrow as pa
from pyarrow import csv as arrow_csv

from cpr_dl.errors import InputError
from cpr_dl.recording.source import parsing
from cpr_dl.recording.tables import cells
from cpr_dl.recording.tables.layout import SPACES, Layout, split_line

Cells: TypeAlias = Any
"""An Arrow array of strings, null where a cell is missing."""

DATE_THEN_TIME = re.compile(rb"(\d[-./]\d{1,4}) (\d\d?:\d\d)")
BLOCK_BYTES = 2**19

_MAX_FOOTER_LINES = 5
_COMMENT = re.compile(rb"(?m)^#(?![A-Z/0]+[!?]?\W).*")  # but for #N/A and its kin


@dataclass(frozen=True)
class Body:
    """The part of `text` from `start` on. `headings` are the lines that name its columns."""

    text: bytes
    start: int
    layout: Layout
    headings: list[bytes]

    def columns(self) -> Iterator[list[Cells]]:
        """For each block of rows, its `layout.width` columns."""
        rows_before = 0
        for block in self._blocks():
            if block.strip(b"\n"):
                columns = self._split_quickly(block) or self._split(block, rows_before)
                rows_before += len(columns[0])
                yield columns
        pa.default_memory_pool().release_unused()  # Arrow would keep tens of megabytes

    def place(self, row: int) -> str:
        """The row's line, for a message."""
        lines = (line for block in self._blocks() for line in io.BytesIO(block))
        filled = (i for i, line in enumerate(lines) if line != b"\n")
        return f"line {self.layout.first_line + 1 + next(islice(filled, row, None), row)}"

    def doubts_without_times(self) -> list[str]:
        """What could hide a break in a table that has no clock to show it."""
        if any(self.text.find(b"\n" + line, self.start) >= 0 for line in self.headings):
            return ["its headings come again; if it holds several recordings, split the file"]
        if any(b"\n\n" in block.strip() for block in self._blocks()):
            return ["blank lines were skipped; if they are missing samples, write NaN"]
        return []

    def _blocks(self) -> Iterator[bytes]:
        """Whole lines, with those that are no rows left empty, so that lines keep their numbers."""
        start = self.start
        while len(self.text) - start > 2 * BLOCK_BYTES:
            if not (stop := self.text.find(b"\n", start + BLOCK_BYTES) + 1):
                break
            yield self._tidied(self.text[start:stop])
            start = stop
        yield _without_footer(self._tidied(self.text[start:].rstrip(b"\x1a")), self.layout)

    def _tidied(self, block: bytes) -> bytes:
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n")
        if b"#" in block:
            block = _COMMENT.sub(b"", block)
        for line in self.headings:
            if line in block:
                block = re.sub(rb"(?m)^" + re.escape(line) + rb"$", b"", block)
        if self.layout.separator == SPACES:
            block = DATE_THEN_TIME.sub(rb"\1T\2", block) if b":" in block else block
            return b"\n".join(b" ".join(line.split()) for line in block.split(b"\n"))
        if b" \n" in block:
            block = re.sub(rb"(?m)^ +$", b"", block)
        return block

    def _split_quickly(self, block: bytes) -> list[Cells] | None:
        """Arrow's parser, which needs rows of one length and orderly quotes."""
        separator, width = self.layout.separator, self.layout.width
        has_quotes = b'"' in block
        if has_quotes and (block.count(b'"') % 2 or f'{separator} "'.encode() in block):
            return None
        with suppress(pa.ArrowInvalid):
            table = arrow_csv.read_csv(
                pa.BufferReader(block if block.endswith(b"\n") else block + b"\n"),
                arrow_csv.ReadOptions(
                    autogenerate_column_names=True, use_threads=False, block_size=len(block) + 2
                ),
                arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=has_quotes),
                arrow_csv.ConvertOptions(
                    column_types={f"f{index}": pa.string() for index in range(width)},
                    null_values=list(cells.MISSING),
                    strings_can_be_null=True,
                ),
            )
            if table.num_columns <= width:
                absent = [pa.nulls(table.num_rows, pa.string())] * (width - table.num_columns)
                return [column.combine_chunks() for column in table.columns] + absent
        return None

    def _split(self, block: bytes, rows_before: int) -> list[Cells]:
        """Short rows are filled up. Long ones may end in a remark."""
        separator, width = self.layout.separator, self.layout.width
        lines = block.decode().split("\n")
        with parsing("table"):
            if block.count(b'"') % 2:  # a quote that is never closed must not swallow rows
                rows = [split_line(line, separator) for line in lines if line]
            else:
                reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
                rows = [row for row in reader if row]
        for number, row in enumerate(rows):
            if len(row) > width and cells.is_value(cells.tidy(next(filter(None, row[width:]), ""))):
                place = self.place(rows_before + number)
                raise InputError(f"{place} has more cells than the others; mend it")
        return [
            pa.array([row[i] or None if i < len(row) else None for row in rows], pa.string())
            for i in range(width)
        ]


def _without_footer(block: bytes, layout: Layout) -> bytes:
    """Drop a footer, and refuse a last line that was cut."""
    end = len(block)
    footer = 0
    while end and footer <= _MAX_FOOTER_LINES:
        start = block.rfind(b"\n", 0, end - 1) + 1
        row = split_line(block[start:end].decode().rstrip("\n"), layout.separator)
        is_total = bool(row and re.match(r"(?i)(total|sum|mean|average|summe)\b", row[0]))
        is_data = any(cells.is_value(cell) or (cell and cell in cells.MISSING) for cell in row)
        if (is_data and not is_total) or row == [""]:
            before = block[block.rfind(b"\n", 0, max(start - 1, 0)) + 1 : start].decode()
            width = len(split_line(before.rstrip("\n"), layout.separator))
            is_short = len(row) < min(width, layout.width)
            if block[end - 1 : end] != b"\n" and (is_short or row[-1] in ("-", ".")):
                raise InputError("is cut off in its last line; copy it again, or remove that line")
            return block[:end]
        footer += any(row)
        end = start
    return block
