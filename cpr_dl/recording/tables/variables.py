"""From named arrays, structs and cells, as MATLAB, NumPy and HDF5 save them, to channels."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import IF_SEGMENTS, RATE_TOLERANCE, Contents
from cpr_dl.recording.names import ecg_rank, has_meaning, is_derived, is_other_signal, is_time
from cpr_dl.recording.scales import scale_of
from cpr_dl.recording.tables.columns import table_contents
from cpr_dl.recording.tables.descriptions import Description
from cpr_dl.recording.tables.table import CLOCK, Column, Table, column_letters
from cpr_dl.recording.units import is_unit, split_label

Variables = Mapping[str, Any]
"""Each value is an array, a `Table`, a struct (a mapping), or a list: a struct or cell array."""

# A struct whose vectors are no longer than this only describes other signals.
_LONGEST_DETAIL = 32


@dataclass(frozen=True, eq=False)
class _Signal(Column):
    """A column, with its struct, its recording if the file has several, and its scale's terms."""

    struct: str = ""
    part: str = ""
    terms: Mapping[str, float] = field(default_factory=dict)


def variable_contents(format_name: str, variables: Variables, fs: float | None) -> Contents:
    """Vectors of one length form a table. `fs`, `units` and `labels` describe the signals."""
    signals, said = _struct_signals("", variables)
    if len(said.labels) == 1 and _names_signal(said.labels[0]):
        signals = _named_after(signals, said, "")
    if not signals:
        for shape in (x.shape for x in variables.values() if isinstance(x, np.ndarray)):
            if sum(side > 1 for side in shape) > 1 and math.prod(shape) > limits.MAX_COLUMNS:
                raise InputError(f"holds an array of shape {shape}, no recording; {IF_SEGMENTS}")
        raise InputError(
            "holds no vector or matrix of real numbers; save the samples as one, "
            "and not as a table or another object"
        )
    tables: dict[tuple[str, int], list[Column]] = defaultdict(list)
    taken = set()
    for signal in signals:
        name = signal.name
        if (signal.part, name) in taken and signal.struct:
            name = f"{signal.struct}.{name}"
        taken.add((signal.part, name))
        column = replace(signal, name=name, scale=scale_of(signal.terms, signal.values))
        tables[signal.part, len(column.values)].append(column)
    contents = Contents(format_name, [])
    has_lead = any(map(_is_lead, signals))
    for (part, length), columns in tables.items():
        if part and not any(is_time(column.name) for column in columns):
            columns = [c for c in tables.get(("", length), []) if is_time(c.name)] + columns
        stated_hz = {column.rate_hz for column in columns if not is_time(column.name)}
        table = Table(columns, stated_hz.pop() if len(stated_hz) == 1 else None)
        try:
            read = table_contents(format_name, table, fs)
        except InputError as problem:
            if not has_lead or any(ecg_rank(column.name) is not None for column in columns):
                raise
            contents.doubts.append(f"{columns[-1].name!r} is not read: {problem}")
            continue
        if contents.clock_zero_s is None:
            contents = replace(contents, clock_zero_s=read.clock_zero_s)
        days_s = (read.clock_zero_s or 0) - (contents.clock_zero_s or 0) if read.clock_zero_s else 0
        for channel in read.channels:
            start_s = None if channel.start_s is None else channel.start_s + days_s
            contents.channels.append(replace(channel, part=part, start_s=start_s))
        contents.doubts.extend(read.doubts)
    return contents


def _struct_signals(path: str, variables: Variables) -> tuple[list[_Signal], Description]:
    """The signals in a struct and below it, with the rates and units that it gives them."""
    description = Description()
    holders: dict[str, Any] = {}
    structs: dict[str, list[_Signal]] = {}
    nested: list[_Signal] = []
    for name, value in variables.items():
        inner_path = f"{path}.{name}".lstrip(".")
        value = _simplified(value)
        if isinstance(value, Mapping):
            inside, said = _struct_signals(inner_path, value)
            if all(len(signal.values) <= _LONGEST_DETAIL for signal in inside):
                description.absorb(said, name)
            structs[inner_path] = _named_after(inside, said, name)
        elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            nested += _struct_array_signals(inner_path, value, description)
        elif isinstance(value, list | Table) or not description.take(name, value):
            holders[name] = value
    own = [s for name, value in holders.items() for s in _held(path, name, value, description)]
    clocks = [signal for signal in own if is_time(signal.name)]
    clocks = clocks or [signal for signal in own if signal.unit == CLOCK]
    if len(clocks) == 1:  # a signal follows the clock before it
        own = clocks + [signal for signal in own if signal is not clocks[0]]
    return _described(own + _side_by_side(structs) + nested, description), description


def _simplified(value: Any) -> Any:
    """A cell array as a list, or as one array if it holds only text or only single numbers."""
    if isinstance(value, Mapping | Table):
        return value
    if not isinstance(value, list) and (value := np.asarray(value)).dtype != object:
        return value
    items = [_simplified(item) for item in (value if isinstance(value, list) else value.flat)]
    if items and all(isinstance(item, np.ndarray) and item.size == 1 for item in items):
        is_text = [item.dtype.kind == "U" for item in items]
        if all(is_text) or not any(is_text):
            return np.array([item.item() for item in items])
    return items[0] if len(items) == 1 else items


def _struct_array_signals(path: str, structs: list[Any], outer: Description) -> list[_Signal]:
    elements = {}
    for number, struct in enumerate(structs, start=1):
        if isinstance(struct, Mapping):
            signals, said = _struct_signals(f"{path}({number})", struct)
            if not signals:  # one struct for each channel may describe a matrix beside them
                for key, values in said.scale_terms.get("", {}).items():
                    outer.scale_terms.setdefault("", {}).setdefault(key, []).extend(values)
            elements[f"{path}({number})"] = _named_after(signals, said, "")
    return _side_by_side(elements, is_array=True)


def _side_by_side(structs: dict[str, list[_Signal]], is_array: bool = False) -> list[_Signal]:
    """Structs that hold the same lead are recordings. Otherwise they are a recording's channels."""

    def may_be_lead(signal: _Signal) -> bool:
        return _is_lead(signal) or (is_array and not has_meaning(signal.name))

    leads = {path: {s.name for s in own if may_be_lead(s)} for path, own in structs.items()}
    holders = Counter(name for names in leads.values() for name in names)
    repeated = {name for name, count in holders.items() if count > 1}
    if is_array and any(_is_lead(s) for signals in structs.values() for s in signals):
        repeated = {name for name in repeated if ecg_rank(name) is not None}
    return [
        replace(signal, part=signal.part or path) if leads[path] & repeated else signal
        for path, signals in structs.items()
        for signal in signals
    ]


def _named_after(signals: list[_Signal], said: Description, struct_name: str) -> list[_Signal]:
    """A struct's one signal, if it has a name like `values`, takes the struct's label or name."""
    waveforms = [s for s in signals if not (is_time(s.name) or s.name == "index")]
    long = [signal for signal in waveforms if len(signal.values) > _LONGEST_DETAIL]
    label = said.labels[0] if len(said.labels) == 1 else ""
    if not _names_signal(label) and _names_signal(struct_name):
        label = struct_name
    if len(long) != 1 or not label or has_meaning(long[0].name) or is_other_signal(long[0].name):
        return signals
    name, unit = split_label(label)
    renamed = replace(long[0], name=name, unit=unit or long[0].unit)
    return [renamed if signal is long[0] else signal for signal in signals]


def _held(path: str, name: str, value: Any, description: Description) -> list[_Signal]:
    """A vector's one signal, or the several of a matrix or a cell array."""
    if isinstance(value, Table):
        return [_Signal(**vars(column), struct=path) for column in value.columns]
    rows, labels, units = _rows(value)
    labels = labels or description.labels
    bare, named_unit = split_label(name)
    signals = []
    for index, row in enumerate(rows):
        which = bare, index, len(rows)
        unit = units[index] if units else named_unit or description.unit(*which)
        rate_hz, terms = description.own_rate_hz(*which), description.terms(*which)
        signal = _Signal(bare or "signal", unit, row, rate_hz=rate_hz, struct=path, terms=terms)
        if len(labels) == len(rows) > 1:
            label, labelled_unit = split_label(labels[index])
            signal = replace(signal, name=label, unit=labelled_unit or unit)
        elif len(rows) > 1 and not isinstance(value, list):
            lettered = f"{bare} column {column_letters(index)}".strip()
            signal = replace(signal, name=lettered, unnamed=True)
        elif len(rows) > 1 and _is_lead(signal):
            signal = replace(signal, part=f"{bare}({index + 1})")
        elif len(rows) > 1:
            signal = replace(signal, name=f"{bare}({index + 1})")
        signals.append(signal)
    return signals


def _rows(value: Any) -> tuple[list[NDArray[Any]], list[str], list[str]]:
    """The vectors in a variable, and the labels and units that a cell array has among them."""
    if isinstance(value, list):
        arrays = [item for item in value if isinstance(item, np.ndarray)]
        rows = [row for array in arrays for row in _rows(array)[0]]
        texts = [str(a.item()).strip() for a in arrays if a.dtype.kind == "U" and a.size == 1]
        labels, units = [t for t in texts if not is_unit(t)], [t for t in texts if is_unit(t)]
        return (
            rows,
            labels if len(labels) == len(rows) else [],
            units if len(units) == len(rows) else [],
        )
    if value.dtype.kind not in "iuf" or value.size <= 1 or value.squeeze().ndim > 2:
        return [], [], []
    limits.check_samples(value.size)
    matrix = np.atleast_2d(value.squeeze().astype(float))
    matrix = matrix if matrix.shape[0] < matrix.shape[1] else matrix.T  # time is the longer side
    return list(matrix) if len(matrix) <= limits.MAX_COLUMNS else [], [], []


def _described(signals: list[_Signal], description: Description) -> list[_Signal]:
    """With the struct's common unit, scale and rate, for the signals that have none of their own.

    The rate is the ECG's. A reference that would not last as long at it has some other rate.
    """

    def described(signal: _Signal) -> _Signal:
        if is_time(signal.name):
            return signal
        return replace(
            signal,
            unit=signal.unit or description.unit(signal.name),
            rate_hz=signal.rate_hz or description.own_rate_hz(signal.name),
            terms=signal.terms or description.terms(signal.name),
        )

    signals, rate_hz = list(map(described, signals)), description.common_rate_hz()
    if not rate_hz or not signals:
        return signals
    leads = list(filter(_is_lead, signals)) or [max(signals, key=lambda s: len(s.values))]
    spans_s = [len(lead.values) / (lead.rate_hz or rate_hz) for lead in leads]

    def takes_rate(signal: _Signal) -> bool:
        span_s = len(signal.values) / rate_hz
        fits = any(math.isclose(span_s, lead_s, rel_tol=RATE_TOLERANCE) for lead_s in spans_s)
        return not signal.rate_hz and fits

    return [replace(s, rate_hz=rate_hz) if takes_rate(s) else s for s in signals]


def _is_lead(signal: _Signal) -> bool:
    return ecg_rank(signal.name) is not None and not is_time(signal.name)


def _names_signal(name: str) -> bool:
    return has_meaning(name) or (is_other_signal(name) and not is_derived(name))
