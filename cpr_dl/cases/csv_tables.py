"""The one way in which tables are written as CSV. docs/cohorts.md states the convention."""

import csv
import math
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from cpr_dl.files import whole_output
from cpr_dl.recording.spreadsheet import as_text

Row = Mapping[str, Any]


def write_table(path: str | os.PathLike[str], columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Write a table, whole or not at all.

    Args:
        path: The file to write.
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
def open_table(
    path: str | os.PathLike[str], columns: Sequence[str]
) -> Iterator[Callable[[Row], None]]:
    """`write_table` for rows that come one by one: yields the function that adds a row."""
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


def _cell(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, int | float):
        return str(value)
    text = " | ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return as_text(" ".join(text.splitlines()))
