"""MATLAB 7.3, which is HDF5, and other HDF5 files: plain arrays, NWB and pandas' frames."""

import io
from contextlib import suppress
from importlib import import_module
from typing import Any

import h5py
import numpy as np

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.readers.matlab import matlab_contents
from cpr_dl.recording.readers.pandas_hdf5 import frame_table, is_frame
from cpr_dl.recording.source import damaged, parsing
from cpr_dl.recording.tables.variables import variable_contents

_MOST_OBJECTS = 100_000
# By the numbers that the HDF Group has registered. The package hdf5plugin has them all.
_PLUGIN_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle", 32013: "ZFP"}
_PLUGIN_FILTERS |= {32015: "Zstandard", 32017: "SZ", 32018: "FCIDECOMP", 32024: "SZ3"}
_PLUGIN_FILTERS |= {32026: "Blosc2", 32028: "SPERR"}
_OTHER_FILTERS = {4: "SZIP", 305: "LZO", 32003: "Snappy"}
_NWB_FOLDERS = ("acquisition", "processing")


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
        if "MATLAB_empty" in item.attrs or "MATLAB_object_decode" in item.attrs:
            return np.empty(0)
        values = self._values(item)
        if h5py.check_ref_dtype(item.dtype):
            return [self.load(self._file[reference], depth + 1) for reference in values.flat]
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T).tolist()])
        if values.dtype.names:
            return _attributes(item) | {name: values[name] for name in values.dtype.names}
        if described := _attributes(item):
            return described | {item.name.rpartition("/")[2]: _with_text(values)}
        return _with_text(values.T if "MATLAB_class" in item.attrs else values)

    def _values(self, dataset: Any) -> Any:
        if dataset.is_virtual or dataset.external or dataset.shape is None:
            return np.empty(0)
        self._loaded_bytes += dataset.nbytes
        limits.check_expansion(self._loaded_bytes, self._packed_bytes)
        if _missing_filters(dataset):
            with suppress(ImportError):
                import_module("hdf5plugin")  # registers its filters
        try:
            return np.asarray(dataset[()])
        except OSError as error:
            if missing := _missing_filters(dataset):
                raise _needs_filter(missing[0]) from error
            raise

    def _group(self, group: Any, depth: int) -> Any:
        names = [
            name
            for name in group
            if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
        ]
        if is_frame(group) and len(names) == len(group):
            return {"": frame_table(group, self._values)}
        if is_frame(group):
            raise damaged("data frame")  # it has links, which may lead out of the file
        if "nwb_version" in group.attrs:
            names = [name for name in names if name in _NWB_FOLDERS]
        if "neurodata_type" in group.attrs and "data" in names:
            return self._nwb_series(group, names)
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

    def _nwb_series(self, series: Any, names: list[str]) -> dict[str, Any]:
        """The samples, their unit and scale, and a time for each."""
        samples = np.atleast_1d(self._values(series["data"]))
        fields = _attributes(series["data"]) | {series.name.rpartition("/")[2]: samples}
        if "channel_conversion" in names:
            fields["channel_conversion"] = self._values(series["channel_conversion"])
        if "starting_time" in names:
            start = series["starting_time"]
            fields["time_s"] = self._values(start) + np.arange(len(samples)) / start.attrs["rate"]
        elif "timestamps" in names:
            fields["time_s"] = self._values(series["timestamps"])
        return fields


def _missing_filters(dataset: Any) -> list[int]:
    pipeline = dataset.id.get_create_plist()
    numbers = (pipeline.get_filter(index)[0] for index in range(pipeline.get_nfilters()))
    return [number for number in numbers if not h5py.h5z.filter_avail(number)]


def _needs_filter(number: int) -> InputError:
    name = (_PLUGIN_FILTERS | _OTHER_FILTERS).get(number, f"number {number}")
    install = "run `pip install hdf5plugin`" if number in _PLUGIN_FILTERS else "install its plugin"
    return InputError(
        f"is packed with the HDF5 filter {name}, which is not installed; {install}, "
        "or save the file again with gzip"
    )


def _attributes(item: Any) -> dict[str, Any]:
    names = (name for name in item.attrs if not name.startswith(("MATLAB_", "H5PATH")))
    values = {name: item.attrs[name] for name in names}
    return {
        name: _with_text(np.asarray(value))
        for name, value in values.items()
        if not isinstance(value, h5py.Empty)
    }


def _with_text(values: Any) -> Any:
    """The array, with bytes and objects as text."""
    if values.dtype.kind not in "SO":
        return values
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.flat)
    return np.array(list(texts))
