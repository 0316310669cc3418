"""A user's array of segments, in NumPy, HDF5 or Parquet, as one matrix for each channel."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, naming
from cpr_dl.recording.names import REFERENCE_KINDS, kind_of
from cpr_dl.recording.source import parsing

ECG = "ecg"
# Fewer numbers than this in a row are facts about a segment, not its samples.
_FEWEST_SAMPLES = 100


@dataclass(frozen=True)
class Matrix:
    """One channel of an array that may still be on disk.

    Attributes:
        axes: The array's axes of segments and of samples.
        channel: Its place on the third axis, if there is one.
    """

    array: Any
    axes: tuple[int, int]
    channel: int = 0

    @property
    def samples(self) -> int:
        return int(self.array.shape[self.axes[1]])

    def rows(self, start: int, stop: int) -> Floats:
        where: list[Any] = [self.channel] * self.array.ndim
        where[self.axes[0]], where[self.axes[1]] = slice(start, stop), slice(None)
        with parsing("array"):
            block = np.array(self.array[tuple(where)], float)
        return block if self.axes[0] < self.axes[1] else block.T


@contextmanager
def open_channels(
    path: Path, count: int, ecg: str | None, references: Mapping[str, str]
) -> Iterator[dict[str, Matrix]]:
    """The ECG and the references of `count` segments, by `ECG` and by kind.

    Args:
        ecg: The ECG's name in the file, or its number in an array of several channels.
        references: The same, or another file, for each kind. Without any, they are found by name.
    """
    with ExitStack() as stack:
        found = _matrices(path, count, stack)
        known = {kind_of(name): name for name in found if name != ecg}
        named = references or {kind: known[kind] for kind in REFERENCE_KINDS if kind in known}
        others = [name for name in found if name not in named.values() and not kind_of(name)]
        leads = [name for name in others if re.search("e[ck]g", name, re.IGNORECASE)] or others
        if ecg is None and len(leads) != 1:
            raise InputError(f"{path}: holds {', '.join(found)}; name the ECG with --ecg")
        channels = {}
        for kind, name in {ECG: ecg or leads[0], **named}.items():
            if name in found:
                channels[kind] = found[name]
            elif kind != ECG and Path(name).is_file():
                channels[kind], *more = _matrices(Path(name), count, stack).values()
                if more:
                    raise InputError(f"{name}: holds several channels; save the {kind} alone")
            else:
                raise InputError(f"{path}: has no {name!r}; choose from {', '.join(found)}")
            if channels[kind].samples != channels[ECG].samples:
                raise InputError(
                    f"{name}: has {channels[kind].samples} samples in a segment, and the ECG has "
                    f"{channels[ECG].samples}; resample it to the ECG's rate"
                )
        yield channels


def _matrices(path: Path, count: int, stack: ExitStack) -> dict[str, Matrix]:
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    with naming(path), parsing("array of segments"):
        stored = _arrays(path, stack)
    arrays = {n: x for n, x in stored.items() if x.ndim in (2, 3) and x.dtype.kind in "iuf"}
    found = {}
    for name, array in arrays.items():
        if count not in array.shape:
            continue
        segments = array.shape.index(count)
        *channels, samples = sorted({*range(array.ndim)} - {segments}, key=array.shape.__getitem__)
        if array.shape[samples] < _FEWEST_SAMPLES:
            continue
        size = array.shape[channels[0]] if channels else 1
        for channel in range(size):
            number = f"{channel}" if len(arrays) == 1 else f"{name}:{channel}"
            found[name if size == 1 else number] = Matrix(array, (segments, samples), channel)
    if not found:
        shapes = ", ".join(f"{name} of shape {x.shape}" for name, x in [*stored.items()][:5])
        raise InputError(
            f"{path}: holds {shapes or 'no array of numbers'}, and the labels have {count} rows; "
            "give an array of numbers with one row of samples for each"
        )
    return found


def _arrays(path: Path, stack: ExitStack) -> dict[str, Any]:
    with path.open("rb") as file:
        start = file.read(6)
    if start == b"\x93NUMPY":
        return {"array": _without_pickles(lambda: np.load(path, mmap_mode="r"))}
    if start.startswith(b"PK"):
        archive = stack.enter_context(np.load(path))
        # The patients' names, saved from pandas, are often a pickled member beside the samples.
        return {n: x for n in archive if (x := _without_pickles(lambda n=n: archive[n])).ndim}
    if start.startswith(b"PAR1"):
        return _parquet_arrays(path)
    import h5py

    if not h5py.is_hdf5(path):
        raise InputError("is not .npy, .npz, HDF5 or Parquet; save the segments as one of those")
    root, names = stack.enter_context(h5py.File(path)), list[str]()
    root.visit(names.append)
    own = (name for name in names if isinstance(root[name], h5py.Dataset))
    return {name: root[name] for name in own if not (root[name].external or root[name].is_virtual)}


def _without_pickles(load: Any) -> Any:
    """What NumPy loads, or nothing in place of objects, which could run code."""
    try:
        return load()
    except ValueError as error:
        if "bject" not in str(error):
            raise
        return np.array(np.nan)


def _parquet_arrays(path: Path) -> dict[str, Any]:
    """Each column of lists, filled up with NaN; or the numbered columns, such as s0, s1, s2."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(path)
    arrays: dict[str, Any] = {}
    numbered: dict[str, dict[int, str]] = {}
    for column in file.schema_arrow:
        inner = getattr(column.type, "value_type", None)
        if inner and not pa.types.is_dictionary(column.type) and pa.types.is_primitive(inner):
            batches = file.iter_batches(256, columns=[column.name])
            rows = [
                np.atleast_1d(np.array(row, np.float32))
                for batch in batches
                for row in batch.column(0).to_numpy(zero_copy_only=False)
            ]
            arrays[column.name] = np.full((len(rows), max(map(len, rows))), np.nan, np.float32)
            for filled, row in zip(arrays[column.name], rows, strict=True):
                filled[: len(row)] = row
        elif match := re.fullmatch(r"(\D*?)[_ ]?(\d+)", column.name):
            numbered.setdefault(match[1] or "array", {})[int(match[2])] = column.name
    for name, columns in numbered.items():
        if len(columns) >= _FEWEST_SAMPLES:
            table = file.read([columns[number] for number in sorted(columns)])
            arrays[name] = np.stack([x.to_numpy() for x in table.columns], 1, dtype=np.float32)
    return arrays
