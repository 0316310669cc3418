"""CSV: a time column, then one column a signal. A missing sample is an empty cell."""

import gzip
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import orjson

from cpr_dl.arrays import Floats
from cpr_dl.recording.recording import Recording

_DECIMALS = 6
_BLOCK_ROWS = 8192


def write(
    path: Path, recording: Recording, signals_mv: Mapping[str, Floats], notes: Sequence[str] = ()
) -> None:
    """Write microseconds and nanovolts exactly; gzipped if the name ends in `.gz`."""
    columns = [recording.time_s, *signals_mv.values()]
    packed = path.suffix.lower() == ".gz"
    with gzip.GzipFile(path, "wb", compresslevel=3, mtime=0) if packed else path.open("wb") as file:
        file.write(",".join(["time_s", *(f"{name}_mv" for name in signals_mv)]).encode() + b"\n")
        for first in range(0, len(recording.ecg), _BLOCK_ROWS):
            block = np.column_stack([column[first : first + _BLOCK_ROWS] for column in columns])
            # A JSON matrix is CSV but for its brackets, and orjson prints floats fastest by far.
            matrix = orjson.dumps(block.round(_DECIMALS) + 0.0, option=orjson.OPT_SERIALIZE_NUMPY)
            file.write(matrix[2:-2].replace(b"],[", b"\n").replace(b"null", b"") + b"\n")
