"""How much input is too much. A day at 2,000 Hz stays well inside every limit."""

import math
from collections.abc import Callable

from cpr_dl.errors import InputError

MIN_RATE_HZ = 100.0
MAX_RATE_HZ = 2000.0
MAX_BYTES = 16 * 2**30
"""Of one file, before and after unpacking."""
MAX_EXPANSION = 500
"""Unpacked over packed size. Real recordings stay under 30."""
ANY_EXPANSION_BYTES = 64 * 2**20
"""Up to this size any expansion passes, since a flat line packs to almost nothing."""
MAX_HEADER_BYTES = 2**20
MAX_MEMBERS = 10_000
MAX_COLUMNS = 1024
MAX_NESTING = 64
MIN_CELL_SAMPLES = 16
"""A cell with so many numbers holds a signal."""
MAX_SAMPLES = 600_000_000
MAX_GAP_S = 72 * 3600.0
"""Of all the gaps in a channel together."""
MAX_GAP_SAMPLES = 200_000_000
"""Of all channels together. Gaps take memory that no byte of the file accounts for."""
MAX_GAP_RATIO = 10
"""Gaps over recorded time, so that time and memory follow the samples."""
ANY_RATIO_GAP_S = 2 * 3600.0
ANY_RATIO_GAP_SAMPLES = 20_000_000
"""Gaps within both of these pass, however little was recorded."""


def check_size(size_bytes: int) -> None:
    """Refuse a file that is too large to hold in memory."""
    if size_bytes > MAX_BYTES:
        raise InputError(f"is larger than the limit of {MAX_BYTES >> 30} GiB; split the recording")


def room_bytes(packed_bytes: int) -> int:
    """The most that packed data of this size may unpack to."""
    return min(MAX_BYTES, max(ANY_EXPANSION_BYTES, MAX_EXPANSION * packed_bytes))


def check_expansion(unpacked_bytes: int, packed_bytes: int) -> None:
    """Refuse packed data that grows as no recording does."""
    check_size(unpacked_bytes)
    if unpacked_bytes > room_bytes(packed_bytes):
        raise InputError(
            f"unpacks to more than the limit of {MAX_EXPANSION} times its size; "
            "if it really is a recording, unpack it first"
        )


def check_nesting(depth: int) -> None:
    """Refuse XML, JSON or MATLAB structures nested as no export is."""
    if depth > MAX_NESTING:
        raise InputError(
            f"is nested deeper than the limit of {MAX_NESTING} levels; export it again"
        )


def check_columns(count: int) -> None:
    """Refuse a table that is too wide, as one with a channel in each row is."""
    if count > MAX_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_COLUMNS} columns; save one sample a row")


def check_rows_of_signals(count: int) -> None:
    """Refuse a table with a list of samples in each of very many rows, which are packets."""
    if count > MAX_COLUMNS:
        raise InputError(f"has a list of samples in each of {count:,} rows; save one sample a row")


def check_samples(count: float) -> None:
    """Refuse a channel that is too long, before memory is taken for it."""
    if not count <= MAX_SAMPLES:
        raise InputError(
            f"has more than the limit of {MAX_SAMPLES:,} samples in a channel; split the recording"
        )


def check_gaps(
    gaps_s: float,
    samples_per_s: float,
    recorded_s: float = math.inf,
    longest: Callable[[], str] | None = None,
) -> None:
    """Refuse gaps that are out of all proportion, as those from one wrong time are.

    Args:
        gaps_s: One channel's gaps, added up.
        samples_per_s: The sum of all channels' rates.
        recorded_s: For how long the file has samples.
        longest: Says where the longest gap is.
    """
    harmless_s = min(ANY_RATIO_GAP_S, ANY_RATIO_GAP_SAMPLES / samples_per_s)
    in_proportion_s = max(harmless_s, MAX_GAP_RATIO * recorded_s)
    most_s = min(MAX_GAP_S, MAX_GAP_SAMPLES / samples_per_s, in_proportion_s)
    if not gaps_s <= most_s:
        # A time of zero among dates would give the date away.
        size = f"{gaps_s / 3600:.3g} h" if gaps_s < 1000 * 3600 else "more than 1,000 h"
        where = f", and the longest gap is {longest()}" if longest else ""
        raise InputError(
            f"its gaps add up to {size}, over the limit of {most_s / 3600:.3g} h for a file like "
            f"this{where}; correct the stray time, or split the recording at the gap"
        )
