"""A model's second graph, which steps many streams at once: how it lies in the model's file.

The first graph has a batch of one, which is what devices want. The second is a property of the
file, compressed, and lacks the constants that it shares with the first.
"""

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator

# The numbers of these fields in onnx.proto. Reading them here spares the base install `onnx`.
_GRAPH_OF_MODEL, _CONSTANT_OF_GRAPH = 7, 5
_HOLDS_BYTES = 2


def packed(without_constants: bytes) -> str:
    """The property's value."""
    return json.dumps(b64encode(zlib.compress(without_constants, 9)).decode())


def unpacked(value: str, contents: bytes) -> bytes:
    """The whole model, from the property and from the `contents` of the file that holds it."""
    constants = b"".join(
        _field(_CONSTANT_OF_GRAPH, constant)
        for graph in _values(memoryview(contents), _GRAPH_OF_MODEL)
        for constant in _values(graph, _CONSTANT_OF_GRAPH)
    )
    # Protobuf merges a field that comes twice.
    return zlib.decompress(b64decode(json.loads(value))) + _field(_GRAPH_OF_MODEL, constants)


def _values(message: memoryview, number: int) -> Iterator[memoryview]:
    """Each value of one field, in a message whose fields all hold bytes or an integer."""
    while message:
        tag, message = _read_integer(message)
        size, message = _read_integer(message)
        if tag & 7 == _HOLDS_BYTES:
            if tag >> 3 == number:
                yield message[:size]
            message = message[size:]


def _read_integer(message: memoryview) -> tuple[int, memoryview]:
    length = 1 + next(i for i, byte in enumerate(message) if byte < 128)
    return sum((byte & 127) << 7 * i for i, byte in enumerate(message[:length])), message[length:]


def _field(number: int, value: bytes | memoryview) -> bytes:
    head, size = [number << 3 | _HOLDS_BYTES], len(value)
    while size >= 128:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes([*head, size]) + value
