"""From columns of numbers to channels: which column is the clock, and what the rate is."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from cpr_dl.arrays import Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import RATE_TOLERANCE, Channel, Contents
from cpr_dl.recording.names import ecg_rank, is_counter, is_rate, is_time, kind_of
from cpr_dl.recording.tables.grid import fit_grid, typical_step
from cpr_dl.recording.units import seconds_per

CLOCK = "hh:mm:ss"
"""The unit of a column that was written as times of day, and now holds seconds."""

# Units of time lie a factor of 1,000 apart, so only one brings a step into this range.
_SHORTEST_STEP_S = 0.0004


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers. `clock_zero_s` is set for dates, as in `Contents`."""

    name: str
    unit: str | None
    values: Floats
    clock_zero_s: float | None = None
    unnamed: bool = False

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
    """The table's signals, each on the clock that stands to its left."""
    rate_hz = table.stated_rate_hz
    counter = None
    has_company = len(table.columns) > 1
    blocks: list[tuple[list[Column], list[Column]]] = [([], [])]
    for column in table.columns:
        present = column.values[np.isfinite(column.values)]
        clocks, signals = blocks[-1]
        if is_rate(column.name) and len(present) and (present == present[0]).all():
            rate_hz = float(present[0])
        elif has_company and _counts_rows(column, present):
            counter = column
        elif not _is_clock(column, present, leading=has_company and not (clocks or signals)):
            signals.append(column)
        elif clocks and signals:
            blocks.append(([column], []))
        else:
            clocks.append(column)

    channels, clock_zero_s = [], None
    for clocks, signals in blocks:
        if signals and clocks:
            clock = max(clocks, key=lambda c: np.count_nonzero(np.diff(c.values) > 0))
            channels += _timed_channels(table, clock, signals, fs or rate_hz)
            clock_zero_s = clock.clock_zero_s
        elif signals:
            channels += _counted_channels(counter, signals, rate_hz)
    return Contents(format_name, channels, clock_zero_s=clock_zero_s, doubts=table.doubts)


def _counts_rows(column: Column, present: Floats) -> bool:
    if not (column.unnamed or is_counter(column.name)) or column.unit or len(present) < 2:
        return False
    steps = np.diff(present)
    return bool((present % 1 == 0).all() and (steps > 0).all() and np.median(steps) == 1)


def _is_clock(column: Column, present: Floats, leading: bool) -> bool:
    if not len(present) or ecg_rank(column.name) is not None or kind_of(column.name):
        return False
    if is_time(column.name) or column.unit == CLOCK:
        return True
    steps = np.diff(present)
    rises = len(steps) > 1 and (steps >= 0).all() and np.mean(steps > 0) > 0.2
    return bool(rises and (seconds_per(column.unit) if column.unit else leading))


def _counted_channels(
    counter: Column | None, signals: list[Column], rate_hz: float | None
) -> list[Channel]:
    """Rows are consecutive samples, except where their numbers skip."""
    if counter is None:
        return [Channel(c.name, c.values, rate_hz, c.unit) for c in signals]
    rows = np.flatnonzero(np.isfinite(counter.values))
    index = counter.values[rows] - counter.values[rows[0]]
    limits.check_gaps(
        (index[-1] - len(index)) / limits.MIN_RATE_HZ, limits.MIN_RATE_HZ * len(signals)
    )
    return [
        Channel(c.name, _spread(c.values[rows], index.astype(np.int64)), rate_hz, c.unit)
        for c in signals
    ]


def _timed_channels(
    table: Table, clock: Column, signals: list[Column], fs: float | None
) -> list[Channel]:
    rows = _rows_in_order(table, clock, signals)
    times = clock.values[rows]
    if len(times) < 2 or times[0] == times[-1]:
        if fs is None:
            raise InputError(f"{clock.name!r} does not advance, so gives no rate; give --fs HZ")
        return [Channel(c.name, c.values[rows], fs, c.unit) for c in signals]
    grid = fit_grid(times * _seconds_per_tick(clock, times, fs), len(table.columns) - 1)
    if not grid.even:
        raise InputError(
            f"{clock.name!r} is not evenly spaced, so the rate changes; resample the table, "
            "or remove that column and give --fs HZ"
        )
    return [
        _at_own_rate(
            Channel(
                c.name, _spread(c.values[rows], grid.places), grid.rate_hz, c.unit, grid.start_s
            )
        )
        for c in signals
    ]


def _rows_in_order(table: Table, clock: Column, signals: list[Column]) -> Ints:
    """The rows that have a time, oldest first, without those that were written twice."""
    timed = np.isfinite(clock.values)
    for signal in signals:
        if len(untimed := np.flatnonzero(~timed & np.isfinite(signal.values))):
            raise InputError(f"{table.place(untimed[0])} has no time; fill it in or remove the row")
    rows = np.flatnonzero(timed)
    steps = np.diff(clock.values[rows])
    if (steps <= 0).all() and steps.any():
        rows, steps = rows[::-1], -steps[::-1]
    if len(back := np.flatnonzero(steps < 0)):
        raise InputError(
            f"the time goes back at {table.place(rows[back[0] + 1])}; "
            "sort the rows by time, or split the file there"
        )
    again = np.flatnonzero(steps == 0)
    if 0 < len(again) <= max(0.02 * len(steps), 1) and all(
        np.array_equal(c.values[rows[again]], c.values[rows[again + 1]], equal_nan=True)
        for c in signals
    ):
        return np.delete(rows, again)
    return rows


def _seconds_per_tick(clock: Column, times: Floats, fs: float | None) -> float:
    if stated := 1.0 if clock.unit == CLOCK else seconds_per(clock.unit or ""):
        return stated
    step = typical_step(times)
    if math.isclose(step, 1, rel_tol=RATE_TOLERANCE / 10):
        if fs is None:
            raise InputError(
                f"{clock.name!r} rises by 1 a row, which may be samples or milliseconds; "
                "give --fs HZ"
            )
        return 1 / fs
    return next((unit for unit in (1e-9, 1e-6, 1e-3) if step * unit >= _SHORTEST_STEP_S), 1.0)


def _spread(values: Floats, index: Ints) -> Floats:
    samples = np.full(index[-1] + 1, np.nan)
    samples[index] = values
    return samples


def _at_own_rate(channel: Channel) -> Channel:
    """A slower signal in a shared table fills only every so many rows."""
    present = np.flatnonzero(np.isfinite(channel.samples))
    stride = int(np.gcd.reduce(np.diff(present))) if len(present) > 10 else 1
    if stride == 1 or channel.rate_hz is None or channel.start_s is None:
        return channel
    first = int(present[0]) % stride
    return replace(
        channel,
        samples=channel.samples[first::stride],
        rate_hz=channel.rate_hz / stride,
        start_s=channel.start_s + first / channel.rate_hz,
    )
