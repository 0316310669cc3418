"""How much input is too much. A day at 2,000 Hz stays well inside every limit."""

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
MAX_SAMPLES = 600_000_000
MAX_GAP_S = 72 * 3600.0
"""Of all the gaps in a channel together."""
MAX_GAP_SAMPLES = 200_000_000
"""Of all channels together. Gaps take memory that no byte of the file accounts for."""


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


def check_samples(count: float) -> None:
    """Refuse a channel that is too long, before memory is taken for it."""
    if not count <= MAX_SAMPLES:
        raise InputError(
            f"has more than the limit of {MAX_SAMPLES:,} samples in a channel; split the recording"
        )


def check_gaps(gaps_s: float, samples_per_s: float) -> None:
    """Refuse times that lie so far apart that one must be wrong. The rate is all channels' sum."""
    most_s = min(MAX_GAP_S, MAX_GAP_SAMPLES / samples_per_s)
    if not gaps_s <= most_s:
        raise InputError(
            f"its gaps add up to {gaps_s / 3600:.4g} h, over the limit of {most_s / 3600:.3g} h; "
            "correct the stray time, or split the recording"
        )
