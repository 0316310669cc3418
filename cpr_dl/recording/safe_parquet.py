"""Parquet from anywhere: what a file claims to hold is checked before it is loaded."""

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from cpr_dl.recording import limits


def load_table(data: bytes) -> Any:
    """The file as an Arrow table, within the limits."""
    file = pq.ParquetFile(pa.BufferReader(data))
    metadata = file.metadata
    limits.check_columns(metadata.num_columns)
    limits.check_samples(metadata.num_rows)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(n) for group in groups for n in range(group.num_columns)]
    unpacked_bytes = sum(max(c.num_values, c.total_uncompressed_size) for c in chunks)
    limits.check_expansion(unpacked_bytes, len(data))
    return file.read(use_threads=False)
