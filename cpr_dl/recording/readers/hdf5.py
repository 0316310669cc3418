"""MATLAB 7.3, which is HDF5, and plain HDF5 files of arrays."""

import io
from typing import Any

import h5py
import numpy as np

from cpr_dl.recording import limits
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.readers.matlab import matlab_contents
from cpr_dl.recording.source import damaged, parsing
from cpr_dl.recording.tables.variables import variable_contents

_MOST_OBJECTS = 100_000


def read_hdf5(data: bytes, fs: float | None) -> Contents:
    """Read the arrays, structs and cells. Nothing outside the file is ever opened."""
    is_matlab = data.startswith(b"MATLAB")
    with parsing("MATLAB file" if is_matlab else "HDF5 file"), h5py.File(io.BytesIO(data)) as file:
        variables = _Loader(file, len(data)).load(file, depth=0)
    return matlab_contents(variables, fs) if is_matlab else variable_contents("HDF5", variables, fs)


class _Loader:
    """Turns HDF5 objects into dictionaries, lists and arrays, within the limits."""

    def __init__(self, file: Any, packed_bytes: int) -> None:
        self._file, self._packed_bytes = file, packed_bytes
        self._loaded_bytes = self._objects = 0

    def load(self, item: Any, depth: int) -> Any:
        limits.check_nesting(depth)
        self._objects += 1
        if self._objects > _MOST_OBJECTS:  # objects may refer to each other without end
            raise damaged("file")
        if isinstance(item, h5py.Group):
            return self._group(item, depth)
        is_outside = item.is_virtual or item.external
        if is_outside or "MATLAB_empty" in item.attrs or "MATLAB_object_decode" in item.attrs:
            return np.empty(0)
        self._loaded_bytes += item.nbytes
        limits.check_expansion(self._loaded_bytes, self._packed_bytes)
        values = np.asarray(item[()])
        if h5py.check_ref_dtype(item.dtype):
            return [self.load(self._file[reference], depth + 1) for reference in values.flat]
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T).tolist()])
        if values.dtype.names:
            return {name: values[name] for name in values.dtype.names}
        if described := _attributes(item):
            return described | {item.name.rpartition("/")[2]: _with_text(values)}
        return _with_text(values.T if "MATLAB_class" in item.attrs else values)

    def _group(self, group: Any, depth: int) -> Any:
        names = [
            name
            for name in group
            if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
        ]
        fields = {name: self.load(group[name], depth + 1) for name in names}
        # An array of structs is stored as a struct whose fields are cells without a class.
        if names and all(
            isinstance(fields[name], list) and "MATLAB_class" not in group[name].attrs
            for name in names
        ):
            return [
                dict(zip(names, row, strict=True)) for row in zip(*fields.values(), strict=True)
            ]
        return _attributes(group) | fields


def _attributes(item: Any) -> dict[str, Any]:
    names = (name for name in item.attrs if not name.startswith(("MATLAB_", "H5PATH")))
    return {name: _with_text(np.asarray(item.attrs[name])) for name in names}


def _with_text(values: Any) -> Any:
    """The array, with bytes and objects as text."""
    if values.dtype.kind not in "SO":
        return values
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.flat)
    return np.array(list(texts))
