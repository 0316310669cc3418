"""The one way to write tables, as CSV or Parquet. docs/cohorts.md states the convention."""

import csv
import math
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from cpr_dl import __version__
from cpr_dl.files import PathName, whole_output
from cpr_dl.recording.spreadsheet import as_text

Row = Mapping[str, Any]

_BLOCK_ROWS = 20_000
_MEASURED = re.compile(r"_(s|hz|mm|mmhg|j|ohm|min|fraction)$")


def write_table(path: PathName, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Write a table, whole or not at all.

    Args:
        path: The file to write; Parquet if it ends in `.parquet`.
        columns: The headings, in order.
        rows: Values by heading. One that is absent, None or NaN gives an empty cell.

    Example:
        >>> import pathlib, tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> path = pathlib.Path(folder.name, "table.csv")
        >>> write_table(path, ["case", "shocked", "age"], [{"case": "=1+1", "shocked": True}])
        >>> path.read_text().splitlines()
        ['case,shocked,age', "'=1+1,1,"]
        >>> folder.cleanup()
    """
    with open_table(path, columns) as add_row:
        for row in rows:
            add_row(row)


@contextmanager
def open_table(path: PathName, columns: Sequence[str]) -> Iterator[Callable[[Row], None]]:
    """`write_table` for rows that come one by one: yields the function that adds a row."""
    opened = _open_parquet if os.fspath(path).lower().endswith(".parquet") else _open_csv
    yield from opened(path, columns)


def _open_csv(path: PathName, columns: Sequence[str]) -> Iterator[Callable[[Row], None]]:
    with TemporaryFile("w+", encoding="utf-8", errors="replace", newline="") as body:
        writer = csv.writer(body, lineterminator="\n")
        is_ascii = True

        def add_row(row: Row) -> None:
            nonlocal is_ascii
            cells = [_cell(row.get(column)) for column in columns]
            is_ascii &= all(map(str.isascii, cells))
            writer.writerow(cells)

        add_row({column: column for column in columns})
        yield add_row
        body.seek(0)
        # Excel needs a byte-order mark to show other letters. Some programs trip over it.
        encoding = "utf-8" if is_ascii else "utf-8-sig"
        with whole_output(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
            shutil.copyfileobj(body, file)


def _open_parquet(path: PathName, columns: Sequence[str]) -> Iterator[Callable[[Row], None]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    blocks: list[Any] = []
    rows: list[Row] = []

    def pack() -> None:
        arrays = [pa.array([_value(row.get(name)) for row in rows]) for name in columns]
        blocks.append(pa.table(arrays, list(columns)))
        rows.clear()

    def add_row(row: Row) -> None:
        rows.append(row)
        if len(rows) == _BLOCK_ROWS:
            pack()

    yield add_row
    pack()
    table = pa.concat_tables(blocks, promote_options="permissive")
    # So that the tables of two runs can be joined, whatever their values happen to be.
    fields = list(table.schema)
    for place, field in enumerate(fields):
        if _MEASURED.search(field.name) and field.type in (pa.null(), pa.int64()):
            fields[place] = field.with_type(pa.float64())
    table = table.cast(pa.schema(fields, {"cpr_dl_version": __version__}))
    with whole_output(path) as draft:
        pq.write_table(table, draft, compression="zstd")


def _value(value: Any) -> bool | int | float | str | None:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, int | float):
        return value
    text = " | ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return " ".join(text.splitlines()).encode(errors="replace").decode() or None


def _cell(value: Any) -> str:
    if (value := _value(value)) is None:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    return as_text(value) if isinstance(value, str) else str(value)
