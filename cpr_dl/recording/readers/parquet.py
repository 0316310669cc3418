"""Parquet tables, with the rate, units and scale that their metadata may state."""

from contextlib import suppress
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from cpr_dl.recording import limits
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.readers.list_cells import contents_of_rows
from cpr_dl.recording.safe_parquet import load_table
from cpr_dl.recording.source import parsing
from cpr_dl.recording.tables.typed import typed_table
from cpr_dl.recording.tables.variables import variable_contents
from cpr_dl.recording.units import split_label

_INDEX_WITHOUT_NAME = "__index_level_0__"


def read_parquet(data: bytes, fs: float | None) -> Contents:
    """Read a table with a sample in each row, or with a whole signal in a cell."""
    with parsing("Parquet file"):
        table = load_table(data)
        if any(map(_holds_signals, table.columns)):
            limits.check_rows_of_signals(table.num_rows)
            return contents_of_rows("Parquet", table.to_pylist(), _stated(table.schema), fs)
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        # pandas saves its index last.
        order = sorted(range(table.num_columns), key=lambda n: table.column_names[n] not in index)
        names = [name.replace(_INDEX_WITHOUT_NAME, "index") for name in table.column_names]
        typed = typed_table((names[n], table[n].combine_chunks()) for n in order)
        variables = _stated(table.schema) | {"": typed}
    return variable_contents("Parquet", variables, fs)


def _holds_signals(column: Any) -> bool:
    item = getattr(column.type, "value_type", None)
    if item is None or pa.types.is_dictionary(column.type) or not pa.types.is_primitive(item):
        return False
    return len(column.combine_chunks().flatten()) > limits.MIN_CELL_SAMPLES * len(column)


def _stated(schema: Any) -> dict[str, Any]:
    """The file's metadata, a data frame's `attrs`, and each column's metadata after its name."""
    pairs = {key.decode(errors="replace"): value for key, value in (schema.metadata or {}).items()}
    for field in schema:
        name = split_label(field.name)[0]
        for key, value in (field.metadata or {}).items():
            pairs[f"{key.decode(errors='replace')} {name}"] = value
    stated: dict[str, Any] = {}
    for key, value in pairs.items():
        stated[key] = value.decode(errors="replace")
        with suppress(orjson.JSONDecodeError):
            stated[key] = orjson.loads(value)
    if isinstance(attributes := stated.get("PANDAS_ATTRS"), dict):
        stated |= attributes
    return {k: np.array(v) for k, v in stated.items() if isinstance(v, str | int | float)}
