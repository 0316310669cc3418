"""From columns of numbers to channels: which column is the clock, and what the rate is."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from cpr_dl.arrays import Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import RATE_TOLERANCE, Channel, Contents
from cpr_dl.recording.missing_codes import without_codes
from cpr_dl.recording.names import ecg_rank, is_counter, is_identity, is_rate, is_time, kind_of
from cpr_dl.recording.tables.stacking import stacking_doubts, unwrapped
from cpr_dl.recording.tables.timing import time_grid
from cpr_dl.recording.units import seconds_per

CLOCK = "hh:mm:ss"
"""The unit of a column that was written as times of day, and now holds seconds."""

_MOST_EXAMINED = 200_000


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers.

    Attributes:
        clock_zero_s: Set for dates, as in `Contents`.
        rate_hz: The rate that the file states for this column alone.
        is_label: Whether the numbers stand for words, which name a patient or a channel.
    """

    name: str
    unit: str | None
    values: Floats
    clock_zero_s: float | None = None
    unnamed: bool = False
    rate_hz: float | None = None
    is_label: bool = False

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


def table_contents(format_name: str, table: Table, fs: float | None) -> Contents:
    """The table's signals, each on the clock that stands beside it."""
    rate_hz = table.stated_rate_hz
    counter = None
    has_company = len(table.columns) > 1
    clocks: list[Column] = []
    ordered: list[Column] = []
    for column in table.columns:
        present = _first_present(column.values)
        is_constant = len(present) and (present == present[0]).all()
        if column.is_label or (has_company and is_identity(column.name) and is_constant):
            continue
        if is_rate(column.name) and is_constant:
            rate_hz = float(present[0])
        elif has_company and _counts_rows(column, present):
            counter = column
        else:
            if _is_clock(column, present, leading=has_company and not ordered):
                clocks.append(column)
            ordered.append(column)
    # A date or a start that is the same on every row is no clock beside one that advances.
    advancing = [c for c in clocks if np.fmin.reduce(c.values) < np.fmax.reduce(c.values)]
    ordered = [c for c in ordered if not advancing or c in advancing or c not in clocks]
    for column in table.columns:
        if column.is_label or is_identity(column.name):
            times = advancing[0].values if advancing else None
            table.doubts.extend(stacking_doubts(column.name, column.values, times))

    channels, clock_zero_s = [], None
    for clock, signals in _blocks(ordered, clocks):
        if clock:
            channels += _timed_channels(table, clock, signals, fs or rate_hz)
            clock_zero_s = clock.clock_zero_s
        else:
            channels += _counted_channels(table, counter, signals, rate_hz)
    if advancing and rate_hz and not fs:
        _check_stated_rate(rate_hz, channels)
    channels = [_at_own_rate(without_codes(channel)) for channel in channels]
    return Contents(format_name, channels, clock_zero_s=clock_zero_s, doubts=table.doubts)


def _first_present(values: Floats) -> Floats:
    """Enough of a column to tell what it is."""
    values = values[int(np.isfinite(values).argmax()) if len(values) else 0 :][:_MOST_EXAMINED]
    return values[np.isfinite(values)]


def _counts_rows(column: Column, present: Floats) -> bool:
    if not (column.unnamed or is_counter(column.name)) or column.unit or len(present) < 2:
        return False
    steps = np.diff(present)
    rises = (steps > 0).all() or np.mean(steps == 1) > 0.9
    return bool((present % 1 == 0).all() and rises and np.median(steps) == 1)


def _is_clock(column: Column, present: Floats, leading: bool) -> bool:
    names_signal = ecg_rank(column.name) is not None or bool(kind_of(column.name))
    steps = np.diff(present)
    if len(present) and (is_time(column.name) or column.unit == CLOCK):
        # A temperature called T goes up and down. A few steps back are reported as faults.
        against = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
        is_ordered = against <= max(3, np.count_nonzero(steps) / 4)
        return bool(is_ordered and steps.any() if names_signal else is_ordered or leading)
    if names_signal or is_identity(column.name):
        return False
    rises = len(steps) > 1 and (steps >= 0).all() and np.mean(steps > 0) > 0.2
    return bool(rises and (seconds_per(column.unit) if column.unit else leading))


def _blocks(
    columns: list[Column], clocks: list[Column]
) -> list[tuple[Column | None, list[Column]]]:
    """Each run of signals with its clock: of several side by side, the one that ticks most."""
    blocks: list[tuple[list[Column], list[Column]]] = [([], [])]
    clocks_follow = bool(columns) and columns[0] not in clocks and columns[-1] in clocks
    for column in columns:
        if all(blocks[-1]) and (column not in clocks if clocks_follow else column in clocks):
            blocks.append(([], []))
        blocks[-1][0 if column in clocks else 1].append(column)

    def ticks(clock: Column) -> int:
        return int(np.count_nonzero(clock.values[1:] > clock.values[:-1]))

    return [(max(own, key=ticks, default=None), signals) for own, signals in blocks if signals]


def _check_stated_rate(stated_hz: float, channels: list[Channel]) -> None:
    rates_hz = [channel.rate_hz for channel in channels if channel.rate_hz]
    if rates_hz and not any(math.isclose(r, stated_hz, rel_tol=RATE_TOLERANCE) for r in rates_hz):
        raise InputError(
            f"states a rate of {stated_hz:g} Hz, but its times give {rates_hz[0]:g} Hz; correct "
            f"the file, or give --fs {rates_hz[0]:g} if the times are right"
        )


def _counted_channels(
    table: Table, counter: Column | None, signals: list[Column], rate_hz: float | None
) -> list[Channel]:
    """Rows are consecutive samples, except where their numbers skip."""
    rows: Ints | slice = slice(None)
    index = None
    if counter is not None:
        rows = np.flatnonzero(np.isfinite(counter.values))
        numbers = unwrapped(counter.values[rows])
        if len(back := np.flatnonzero(np.diff(numbers) <= 0)):
            table.doubts.append(
                f"{counter.name!r} does not count on at {table.place(rows[back[0] + 1])}; if the "
                "file holds several recordings or channels, save each in its own"
            )
        else:
            gaps = numbers[-1] - numbers[0] - len(numbers)
            limits.check_gaps(gaps / limits.MIN_RATE_HZ, limits.MIN_RATE_HZ * len(signals))
            index = (numbers - numbers[0]).astype(np.int64)
    return [
        Channel(c.name, _spread(c.values[rows], index), c.rate_hz or rate_hz, c.unit)
        for c in signals
    ]


def _timed_channels(
    table: Table, clock: Column, signals: list[Column], fs: float | None
) -> list[Channel]:
    rows = _rows_in_order(table, clock, signals)
    times = clock.values[rows]
    if len(times) < 2 or not np.fmin.reduce(times) < np.fmax.reduce(times):
        if fs is None:
            raise InputError(f"{clock.name!r} does not advance, so gives no rate; give --fs HZ")
        return [Channel(c.name, c.values[rows], fs, c.unit) for c in signals]
    unit_s = 1.0 if clock.unit == CLOCK else seconds_per(clock.unit or "")
    grid, doubts = time_grid(clock.name, times, unit_s, fs, len(table.columns) - 1)
    if not grid.even:
        raise InputError(
            f"{clock.name!r} is not evenly spaced, so the rate changes; resample the table, "
            "or remove that column and give --fs HZ"
        )
    if not (unit_s or clock.unnamed or is_time(clock.name) or fs):
        doubts.append(f"{clock.name!r} is taken to be the time, which gives {grid.rate_hz:g} Hz")
    table.doubts.extend(doubts)
    return [
        Channel(c.name, _spread(c.values[rows], grid.places), grid.rate_hz, c.unit, grid.start_s)
        for c in signals
    ]


def _rows_in_order(table: Table, clock: Column, signals: list[Column]) -> Ints | slice:
    """The rows that hold anything, oldest first, without those that were written twice."""
    times = clock.values
    timed = np.isfinite(times)
    if timed.all() and (times[1:] > times[:-1]).all():
        return slice(None)
    rows = np.flatnonzero(timed)
    filled = np.logical_or.reduce([timed, *(np.isfinite(signal.values) for signal in signals)])
    untimed = np.flatnonzero(filled & ~timed)
    # A recorder may write the time only for the first sample of each packet.
    is_sparse = len(untimed) >= len(rows) - 1 and len(untimed) and not np.isinf(times).any()
    if len(untimed) and not is_sparse:
        raise InputError(f"{table.place(untimed[0])} has no time; fill it in or remove the row")
    steps = np.diff(times[rows])
    if (steps <= 0).all() and steps.any() and not is_sparse:
        rows, steps = rows[::-1], -steps[::-1]
    if len(back := np.flatnonzero(steps < 0)):
        raise InputError(
            f"the time goes back at {table.place(rows[back[0] + 1])}; sort the rows by time, "
            "or split the file there if it holds several recordings"
        )
    if is_sparse:
        first, last = np.flatnonzero(filled)[[0, -1]]
        return slice(first, last + 1)
    again = np.flatnonzero(steps == 0)
    if 0 < len(again) <= max(0.02 * len(steps), 1) and all(
        np.array_equal(c.values[rows[again]], c.values[rows[again + 1]], equal_nan=True)
        for c in signals
    ):
        return np.delete(rows, again)
    return rows


def _spread(values: Floats, index: Ints | None) -> Floats:
    if index is None or index[-1] + 1 == len(values):
        return values
    samples = np.full(index[-1] + 1, np.nan)
    samples[index] = values
    return samples


def _at_own_rate(channel: Channel) -> Channel:
    """A slower signal in a shared table fills only every so many rows."""
    is_present = np.isfinite(channel.samples)
    if (
        channel.rate_hz is None
        or channel.start_s is None
        or (is_present[1:] & is_present[:-1]).any()
    ):
        return channel
    present = np.flatnonzero(is_present)
    stride = int(np.gcd.reduce(np.diff(present))) if len(present) > 10 else 1
    first = int(present[0]) % stride if stride > 1 else 0
    return replace(
        channel,
        samples=channel.samples[first::stride],
        rate_hz=channel.rate_hz / stride,
        start_s=channel.start_s + first / channel.rate_hz,
    )
