"""Which columns of a table are clocks, and which of them places a signal's rows best."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import RATE_TOLERANCE
from cpr_dl.recording.names import ecg_rank, is_identity, is_time, kind_of
from cpr_dl.recording.tables.cells import DAY_S
from cpr_dl.recording.tables.grid import Grid
from cpr_dl.recording.tables.table import CLOCK, Column, Table
from cpr_dl.recording.tables.timing import LONGEST_BURST_S, grid_of_times
from cpr_dl.recording.units import seconds_per

_FEWEST_ROWS_OF_A_COUNT = 100
_EXACT_SAMPLES = 2
_MOST_EXAMINED = 200_000


class Placing(NamedTuple):
    """Where a clock puts the table's `rows`. A clock that stands still gives no grid."""

    clock: Column
    rows: Ints | slice
    grid: Grid | None = None
    unit_s: float = 1.0
    doubts: tuple[str, ...] = ()

    @property
    def on_calendar(self) -> bool:
        """Whether the clock tells the time of day. One that starts near zero counts time passed."""
        if not self.grid or not (self.clock.unit == CLOCK or self.unit_s == DAY_S):
            return False
        duration_s = int(self.grid.places[-1]) / self.grid.rate_hz
        is_late = self.grid.start_s > min(max(duration_s, 60), 3600)
        return is_late or self.clock.clock_zero_s is not None


def is_clock(column: Column, present: Floats, leading: bool) -> bool:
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


def signals_by_clock(
    columns: list[Column], clocks: list[Column]
) -> list[tuple[list[Column], list[Column]]]:
    """Each run of signals with the clocks beside it, the one that ticks most first."""
    blocks: list[tuple[list[Column], list[Column]]] = [([], [])]
    clocks_follow = bool(columns) and columns[0] not in clocks and columns[-1] in clocks
    for column in columns:
        own, signals = blocks[-1]
        is_next = column not in clocks if clocks_follow else column in clocks
        if own and is_next and not all(map(_only_counts, signals)):
            blocks.append(([], []))
        blocks[-1][0 if column in clocks else 1].append(column)
    for own, _ in blocks:
        own.sort(key=lambda clock: -np.count_nonzero(clock.values[1:] > clock.values[:-1]))
    if len(blocks) > 1 and not blocks[-1][1]:  # clocks at the end, with no signal of their own
        blocks[-2][0].extend(blocks[-1][0])
    return [block for block in blocks if block[1]]


def _only_counts(column: Column) -> bool:
    """Whether the column never falls, as a device's ticks or the numbers of its packets."""
    values = column.values
    if len(values) < _FEWEST_ROWS_OF_A_COUNT or ecg_rank(column.name) is not None:
        return False
    return not kind_of(column.name) and bool((values[1:] >= values[:-1]).all())


def best_placing(
    table: Table, clocks: list[Column], signals: list[Column], fs: float | None
) -> Placing:
    """By the first clock, unless it is uneven and another keeps closer to one rate.

    A monitor's export has the device's own clock, and the computer's at each packet's arrival.
    """
    if len(clocks) == 1:
        return _placing(table, clocks[0], signals, fs)
    best, least = None, math.inf
    for clock in clocks:
        with suppress(InputError):
            placing = _placing(table, clock, signals, fs)
            is_eligible = clock is clocks[0] or _can_stand_in(placing, fs)
            if is_eligible and (wander := _wander_samples(placing, fs)) < least:
                best, least = placing, wander
        if least <= _EXACT_SAMPLES:
            break
    return best or _placing(table, clocks[0], signals, fs)


def _can_stand_in(placing: Placing, fs: float | None) -> bool:
    """A clock that ticks seldom would hide what is wrong, and one without a unit may mislead."""
    times = placing.clock.values[placing.rows]
    if not placing.grid or not (placing.clock.unit or fs):
        return False
    ticks_per_s = len(np.unique(times[np.isfinite(times)])) / len(times) * placing.grid.rate_hz
    return ticks_per_s > 1 / LONGEST_BURST_S


def _wander_samples(placing: Placing, fs: float | None) -> float:
    """How far the clock's ticks stray from its grid. Without end, if the grid fits no ECG."""
    grid = placing.grid
    if not grid or not grid.even or not limits.MIN_RATE_HZ <= grid.rate_hz <= limits.MAX_RATE_HZ:
        return math.inf
    if fs and not math.isclose(grid.rate_hz, fs, rel_tol=RATE_TOLERANCE):
        return math.inf
    times = placing.clock.values[placing.rows][:_MOST_EXAMINED]
    timed = np.flatnonzero(np.isfinite(times))
    ticks = timed[1:][np.diff(times[timed]) > 0]
    late = (times[ticks] - times[timed[0]]) * placing.unit_s * grid.rate_hz - grid.places[ticks]
    return float(np.ptp(late)) if len(late) else math.inf


def _placing(table: Table, clock: Column, signals: list[Column], fs: float | None) -> Placing:
    rows = _rows_in_order(table, clock, signals)
    times = clock.values[rows]
    if len(times) < 2 or not np.fmin.reduce(times) < np.fmax.reduce(times):
        if fs is None:
            raise InputError(f"{clock.name!r} does not advance, so gives no rate; give --fs HZ")
        return Placing(clock, rows)
    stated_s = 1.0 if clock.unit == CLOCK else seconds_per(clock.unit or "")
    grid, unit_s, doubts = grid_of_times(clock.name, times, stated_s, fs)
    if not (stated_s or clock.unnamed or is_time(clock.name) or fs):
        doubts.append(f"{clock.name!r} is taken to be the time, which gives {grid.rate_hz:g} Hz")
    return Placing(clock, rows, grid, unit_s, tuple(doubts))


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
