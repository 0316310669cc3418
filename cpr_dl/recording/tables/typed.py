"""From columns that have a type, as those of Parquet and pandas do, to columns of numbers."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpr_dl.recording import limits
from cpr_dl.recording.names import is_time
from cpr_dl.recording.tables.cells import DAY_S
from cpr_dl.recording.tables.column_reader import ColumnReader, as_floats
from cpr_dl.recording.tables.table import CLOCK, Column, Table, column_letters
from cpr_dl.recording.units import split_label

Array: TypeAlias = Any
"""An Arrow array."""

_TICKS_PER_S = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_TEXT_BLOCK_ROWS = 2**16


def typed_table(arrays: Iterable[tuple[str, Array]]) -> Table:
    """The columns that hold numbers, times or labels. A heading may be empty, or a number."""
    columns = []
    for index, (heading, array) in enumerate(arrays):
        limits.check_columns(index)
        name, unit = split_label(heading)
        is_unnamed = not name or name.isdecimal()
        name = f"column {name or column_letters(index)}" if is_unnamed else name
        empty = Column(name, unit, np.empty(0), unnamed=is_unnamed)
        if len(array) and (column := _column(empty, array)):
            columns.append(column)
    return Table(columns)


def _column(heading: Column, array: Array) -> Column | None:
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    kind = array.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return heading.holding(as_floats(array).copy())
    if pa.types.is_timestamp(kind) or pa.types.is_duration(kind) or pa.types.is_time(kind):
        return _clock(heading, array)
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return _text(heading, array.cast(pa.string()))
    return None


def _clock(heading: Column, array: Array) -> Column | None:
    """Dates become seconds since the first midnight, as they do in a text table."""
    per_s = _TICKS_PER_S[array.type.unit]
    ticks = array.view(pa.int32() if pa.types.is_time32(array.type) else pa.int64())
    if not len(present := ticks.drop_null()):
        return None
    name = heading.name if is_time(heading.name) else f"{heading.name} time"
    if pa.types.is_duration(array.type):
        return Column(name, "s", as_floats(ticks) / per_s)
    if pa.types.is_time(array.type):
        return Column(name, CLOCK, as_floats(ticks) / per_s)
    midnight_s = present[0].as_py() // (int(DAY_S) * per_s) * int(DAY_S)
    since_midnight = pc.subtract(ticks, pa.scalar(midnight_s * per_s))  # whole, to lose no digit
    return Column(name, CLOCK, as_floats(since_midnight) / per_s, float(midnight_s))


def _text(heading: Column, array: Array) -> Column | None:
    reader = ColumnReader(heading, len(array), decimal_mark=None)
    for first in range(0, len(array), _TEXT_BLOCK_ROWS):
        reader.add(array[first : first + _TEXT_BLOCK_ROWS])
    if reader.unreadable and reader.is_needed:
        raise reader.refusal(lambda row: f"row {row + 1}")
    return None if reader.unreadable else reader.column()
