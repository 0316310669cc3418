"""MATLAB's .mat, up to version 7.2. Version 7.3 is HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np
from scipy.io import loadmat

from cpr_dl.recording import limits
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.readers.labchart import is_labchart, labchart_contents
from cpr_dl.recording.source import damaged, parsing, quietly
from cpr_dl.recording.tables.variables import Variables, variable_contents

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMERIC = range(6, 16)
_COMPLEX = 0x800

Element = tuple[int, memoryview]


def read_matlab(data: bytes, fs: float | None) -> Contents:
    """Read the numeric variables, and those inside structs and cells."""
    with parsing("MATLAB file"), quietly("scipy|cpr_dl.recording.readers"):
        if 0 not in data[:4]:  # version 4 has no nesting and no compression
            data = _checked(data)
        loaded = loadmat(io.BytesIO(data), simplify_cells=True)
    return matlab_contents({k: v for k, v in loaded.items() if not k.startswith("__")}, fs)


def matlab_contents(variables: Variables, fs: float | None) -> Contents:
    """The channels among the variables of any version."""
    if is_labchart(variables):
        return labchart_contents(variables)
    return variable_contents("MATLAB", variables, fs)


def _checked(data: bytes) -> bytes:
    """The file unpacked, with only its sound variables of plain classes.

    The library's parser trusts the types and sizes in a file, and crashes on wrong ones.
    """
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    kept = [data[:_HEADER_BYTES]]
    unpacked_bytes = 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            room = limits.room_bytes(len(data)) - unpacked_bytes
            unpacked = inflater.decompress(body, room + 1)
            unpacked_bytes += len(unpacked)
            limits.check_expansion(unpacked_bytes, len(data))
            ((kind, body),) = _elements(memoryview(unpacked), order)
        if _is_plain((kind, body), order, depth=1):
            kept += [struct.pack(f"{order}II", kind, len(body)), bytes(body)]
    return b"".join(kept)


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share their tag's eight
            kind, size, first, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            first = at + 8
            after = first + size + (0 if kind == _COMPRESSED else -size % 8)
        if first + size > min(after, len(data)):
            raise damaged("MATLAB file")
        yield kind, data[first : first + size]
        at = after


def _is_plain(element: Element, order: str, depth: int) -> bool:
    """Whether a variable holds only numbers, text, cells and structs. Raises if it is unsound."""
    limits.check_nesting(depth)
    kind, body = element
    if kind != _MATRIX:
        raise damaged("MATLAB file")
    if not body:
        return True
    (_, flag_bytes), *parts = _elements(body, order)
    flags, _ = struct.unpack(f"{order}II", flag_bytes)
    array_class = flags & 0xFF
    if array_class not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return False
    (_, shape), _, *parts = parts
    count = math.prod(np.frombuffer(shape, f"{order}u4").tolist())
    if count > len(body) or len(shape) < 8:
        raise damaged("MATLAB file")
    if array_class not in (_CELL, _STRUCT):
        expected = 2 if flags & _COMPLEX else 1
        if len(parts) != expected or any(kind not in _PLAIN_TYPES for kind, _ in parts):
            raise damaged("MATLAB file")
        return True
    if array_class == _STRUCT:
        (_, name_length), (_, names), *parts = parts
        count *= len(names) // struct.unpack(f"{order}I", name_length)[0]
    if len(parts) != count:
        raise damaged("MATLAB file")
    return all(_is_plain(part, order, depth + 1) for part in parts)
