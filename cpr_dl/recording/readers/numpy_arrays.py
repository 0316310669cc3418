"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import io
import math
from pathlib import PurePosixPath
from typing import Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from cpr_dl.errors import InputError
from cpr_dl.recording.archives import Members
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.source import damaged, parsing
from cpr_dl.recording.tables.variables import variable_contents


def read_numpy(members: Members, fs: float | None) -> Contents:
    """Read the arrays of a .npz, or the one of a .npy. The fields of a record array count apart."""
    variables: dict[str, NDArray[Any]] = {}
    for name, load in members.items():
        array = _array(load())
        if array.dtype.names:
            variables |= {field: array[field] for field in array.dtype.names}
        else:
            variables[PurePosixPath(name).stem] = array
    return variable_contents("NumPy", variables, fs)


def _array(data: bytes) -> NDArray[Any]:
    with parsing("NumPy file"):
        stream = io.BytesIO(data)
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise InputError(
                "holds pickled objects, which could run code; save plain arrays of numbers"
            )
        # Before the library takes memory for the shape that the header claims.
        if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
            raise damaged("NumPy file")
        return npy.read_array(io.BytesIO(data), allow_pickle=False)
