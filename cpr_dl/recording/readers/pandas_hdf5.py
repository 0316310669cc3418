"""Data frames and series that pandas saved with `to_hdf`, in its fixed or its table format.

pandas' own reader unpickles what it finds, which could run code, so the layout is read here.
"""

import pickletools
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from cpr_dl.errors import InputError
from cpr_dl.recording.names import has_meaning
from cpr_dl.recording.source import damaged
from cpr_dl.recording.tables.table import Table
from cpr_dl.recording.tables.typed import typed_table
from cpr_dl.recording.units import split_label

Load = Callable[[Any], Any]
"""Gives a dataset's values, within the limits."""
Named = tuple[str, Any]

_NO_NAME = "N."
_PICKLED_VALUE = re.compile(r"\w*(UNICODE|STRING|INT|LONG|FLOAT)\d?")


def is_frame(group: Any) -> bool:
    """Whether pandas wrote this group."""
    return "pandas_type" in group.attrs


def frame_table(group: Any, load: Load) -> Table:
    """The index, and then the columns under their own names."""
    columns = _table_columns(group, load) if "table" in group else _fixed_columns(group, load)
    for name in (split_label(heading)[0] for heading, values in columns if values is None):
        if has_meaning(name):
            raise InputError(
                f"{name!r} holds pickled objects, which could run code; convert it to numbers, "
                "or save the frame with to_parquet"
            )
    read = [(name, _array(values)) for name, values in columns if values is not None]
    if len({len(array) for _, array in read}) > 1:
        raise damaged("data frame")
    return typed_table(read)


def _fixed_columns(group: Any, load: Load) -> list[Named]:
    if "values" in group:
        name = _text(group.attrs.get("name", ""))
        return [*_index(group, "index", load), (name, _values(group["values"], load))]
    columns = []
    for block in range(group.attrs["nblocks"]):
        values = _values(group[f"block{block}_values"], load)
        names = _headings(group, f"block{block}_items", load)
        for number, name in enumerate(names):
            columns.append(
                (name, None if values is None else values.reshape(-1, len(names))[:, number])
            )
    order = {name: number for number, name in enumerate(_headings(group, "axis0", load))}
    return [*_index(group, "axis1", load), *sorted(columns, key=lambda c: order.get(c[0], 0))]


def _index(group: Any, key: str, load: Load) -> list[Named]:
    """Each level of an index."""
    if key in group:
        return [(_text(group[key].attrs.get("name", "")) or "index", _values(group[key], load))]
    levels = []
    for level in range(group.attrs[f"{key}_nlevels"]):
        ((name, values),) = _index(group, f"{key}_level{level}", load)
        levels.append(
            (name, None if values is None else values[load(group[f"{key}_label{level}"])])
        )
    return levels


def _headings(group: Any, key: str, load: Load) -> list[str]:
    levels = [values for _, values in _index(group, key, load)]
    if any(values is None for values in levels):
        raise _unnamed()
    return [" ".join(map(_text, parts)) for parts in zip(*levels, strict=True)]


def _values(dataset: Any, load: Load) -> Any:
    """A pickled array of words or numbers comes as text, and one of other objects as None."""
    values = load(dataset)
    if dataset.dtype != object:
        return _as_kind(values, dataset.attrs.get("value_type", dataset.attrs.get("kind", "")))
    items = list(_scanned(values[0].tobytes()))
    cells = items[items.index(list) + 1 : -3] if list in items else [object]  # less its closing
    if object in cells or list in cells:
        return None
    return np.array([str(cell) for cell in cells], object)


def _table_columns(group: Any, load: Load) -> list[Named]:
    rows, said = load(group["table"]), group["table"].attrs
    details = _names_in(group.attrs["info"])
    index_name = details[details.index("index_name") + 1] if "index_name" in details else "index"
    columns: list[Named] = []
    for field in rows.dtype.names[1:]:
        names = _names_in(said[f"{field}_kind"]) if field.startswith("values_block_") else [field]
        values = _as_kind(rows[field], said.get(f"{field}_dtype", "")).reshape(len(rows), -1)
        if len(names) != values.shape[1]:
            raise _unnamed()
        if _text(said.get(f"{field}_meta", "")) == "category":
            values = values.astype(bytes) + b" code"
        columns += zip(names, values.T, strict=True)
    order = {name: n for n, name in enumerate(_names_in(group.attrs["non_index_axes"]))}
    index = (index_name, _as_kind(rows[rows.dtype.names[0]], said.get("index_kind", "")))
    return [index, *sorted(columns, key=lambda column: order.get(column[0], 0))]


def _names_in(pickled: bytes) -> list[str]:
    """The words and numbers that a pickle holds. It is scanned, and never run."""
    return [str(item) for item in _scanned(bytes(pickled)) if isinstance(item, str | int | float)]


def _scanned(pickled: bytes) -> Iterator[Any]:
    """Each word, number and None in turn; `list` where a list starts, `object` for the rest."""
    remembered: dict[Any, Any] = {}
    item: Any = object
    for step, argument, _ in pickletools.genops(pickled):
        if step.name.endswith(("PUT", "MEMOIZE")):
            remembered[len(remembered) if argument is None else argument] = item
        elif step.name.endswith("GET"):
            yield (item := remembered[argument])
        elif step.name == "NONE" or _PICKLED_VALUE.fullmatch(step.name):
            yield (item := argument)
        elif step.name not in ("MARK", "FRAME", "APPEND", "APPENDS"):
            yield (item := list if step.name == "EMPTY_LIST" else object)


def _as_kind(values: Any, kind: Any) -> Any:
    """Dates and lengths of time are stored as counts: of nanoseconds, unless a unit is given."""
    found = re.match(r"(datetime64|timedelta64)(?:\[(\w+))?", _text(kind))
    return values.view(f"{found[1]}[{found[2] or 'ns'}]") if found else values


def _array(values: Any) -> Any:
    if values.dtype.kind == "c":
        return pa.nulls(len(values))
    if values.dtype.kind == "S":
        return pa.array(np.char.decode(values, "utf-8", "replace"))
    return pa.array(values)


def _text(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if text == _NO_NAME else text


def _unnamed() -> InputError:
    return InputError("has columns whose names cannot be read; name each with plain text")
