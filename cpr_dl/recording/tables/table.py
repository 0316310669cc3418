"""Columns of numbers, as every reader of tables and arrays hands them over."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from cpr_dl.arrays import Floats
from cpr_dl.recording.scales import UNSCALED, Scale

CLOCK = "hh:mm:ss"
"""The unit of a column that was written as times of day, and now holds seconds."""


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers.

    Attributes:
        clock_zero_s: Set for dates, as in `Contents`.
        rate_hz: The rate that the file states for this column alone.
        is_label: Whether the numbers stand for words, which name a patient or a channel.
        scale: How the values become samples. It is applied once the column proves to be a signal.
    """

    name: str
    unit: str | None
    values: Floats
    clock_zero_s: float | None = None
    unnamed: bool = False
    rate_hz: float | None = None
    is_label: bool = False
    scale: Scale = UNSCALED

    def holding(self, values: Floats) -> "Column":
        """The same heading over other values."""
        return replace(self, values=values)


@dataclass(frozen=True)
class Table:
    """Columns of one length. `place` names a row for a message."""

    columns: list[Column]
    stated_rate_hz: float | None = None
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    doubts: list[str] = field(default_factory=list)


def column_letters(index: int) -> str:
    """What a spreadsheet calls the column: A, B, ..., AA."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
