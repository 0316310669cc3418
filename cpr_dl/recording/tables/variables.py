"""From named arrays, as MATLAB and NumPy save them, to channels."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.names import is_rate, plain
from cpr_dl.recording.tables.columns import Column, Table, column_letters, table_contents
from cpr_dl.recording.units import split_label

Variables = Mapping[str, NDArray[Any]]

_UNIT_NAMES = {"unit", "units"}
_LABEL_NAMES = {"labels", "channels", "channel names", "names", "sig name"}


def variable_contents(format_name: str, variables: Variables, fs: float | None) -> Contents:
    """Vectors of one length form a table. `fs`, `units` and `labels` describe the signals."""
    rates_hz = set()
    units: list[str] = []
    labels: list[str] = []
    signals = {}
    for name, array in variables.items():
        if array.dtype.kind in "US" and plain(name) in _UNIT_NAMES | _LABEL_NAMES:
            texts = [text.strip() for text in array.astype(str).ravel()]
            (units if plain(name) in _UNIT_NAMES else labels).extend(texts)
        elif array.dtype.kind in "iuf" and array.size == 1 and is_rate(name):
            rates_hz.add(float(array.item()))
        elif array.dtype.kind in "iuf" and array.size > 1 and array.squeeze().ndim <= 2:
            signals[name] = array.squeeze()
    if not signals:
        raise InputError("holds no vector or matrix of real numbers; save the samples as one")

    by_length: dict[int, list[Column]] = defaultdict(list)
    for name, array in signals.items():
        for column in _columns(name, array, labels, units):
            by_length[len(column.values)].append(column)
    rate_hz = rates_hz.pop() if len(rates_hz) == 1 else None
    return Contents(
        format_name,
        [
            channel
            for columns in by_length.values()
            for channel in table_contents(format_name, Table(columns, rate_hz), fs).channels
        ],
    )


def _columns(name: str, array: NDArray[Any], labels: list[str], units: list[str]) -> list[Column]:
    """A vector's one column, or a matrix's several: time runs along its longer side."""
    limits.check_samples(array.size)
    name, unit = split_label(name)
    unit = unit or (units[0] if len(units) == 1 else None)
    values = array.astype(float)
    if values.ndim == 1:
        return [Column(name or "signal", unit, values)]
    rows = values if values.shape[0] < values.shape[1] else values.T
    if len(rows) > limits.MAX_COLUMNS:
        return []
    columns = []
    for index, row in enumerate(rows):
        own_unit = units[index] if len(units) == len(rows) else unit
        if len(labels) == len(rows):
            label, labelled_unit = split_label(labels[index])
            columns.append(Column(label, labelled_unit or own_unit, row))
        else:
            label = f"{name} column {column_letters(index)}".strip()
            columns.append(Column(label, own_unit, row, unnamed=True))
    return columns
