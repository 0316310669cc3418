"""Parquet: a time column, then one column a signal. A missing sample is null."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from cpr_dl.arrays import Floats
from cpr_dl.recording.recording import Recording

FORMAT_VERSION = 1


def write(
    path: Path, recording: Recording, signals_mv: Mapping[str, Floats], notes: Sequence[str] = ()
) -> None:
    """Write every digit. The rate and the notes go into the file's metadata."""
    columns = {"time_s": recording.time_s} | {f"{name}_mv": s for name, s in signals_mv.items()}
    metadata = {"fs": repr(float(recording.fs)), "notes": "\n".join(notes)}
    table = pa.table(
        {name: pa.array(values, from_pandas=True) for name, values in columns.items()},
        metadata=metadata | {"format_version": str(FORMAT_VERSION)},
    )
    # Samples seldom repeat, but their leading bytes do.
    pq.write_table(
        table, path, compression="zstd", use_dictionary=False, use_byte_stream_split=True
    )
