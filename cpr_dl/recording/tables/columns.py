"""From columns of numbers to channels: which column is the clock, and what the rate is."""

import math
from dataclasses import replace

import numpy as np

from cpr_dl.arrays import Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import LIKELY_RATE_HZ, RATE_TOLERANCE, Channel, Contents
from cpr_dl.recording.missing_codes import without_codes
from cpr_dl.recording.names import is_counter, is_identity, is_rate
from cpr_dl.recording.tables.clocks import Placing, best_placing, is_clock, signals_by_clock
from cpr_dl.recording.tables.stacking import stacking_doubts, unwrapped
from cpr_dl.recording.tables.table import Column, Table

_MOST_EXAMINED = 200_000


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
            if is_clock(column, present, leading=has_company and not ordered):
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
    for own_clocks, signals in signals_by_clock(ordered, clocks):
        if own_clocks:
            placing = best_placing(table, own_clocks, signals, fs or rate_hz)
            channels += _timed_channels(table, placing, signals, fs or rate_hz)
            clock_zero_s = placing.clock.clock_zero_s
        else:
            channels += _counted_channels(table, counter, signals, rate_hz)
    if advancing and rate_hz and not fs:
        _check_stated_rate(rate_hz, channels)
    channels = [_at_own_rate(channel) for channel in channels]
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
            _check_gaps(table, rows, numbers, rate_hz or LIKELY_RATE_HZ)
            index = (numbers - numbers[0]).astype(np.int64)
    return [_channel(c, _spread(c.values[rows], index), c.rate_hz or rate_hz) for c in signals]


def _timed_channels(
    table: Table, placing: Placing, signals: list[Column], fs: float | None
) -> list[Channel]:
    rows, grid = placing.rows, placing.grid
    if not grid:
        return [_channel(c, c.values[rows], fs) for c in signals]
    _check_gaps(table, rows, grid.places, grid.rate_hz)
    if not grid.even:
        raise InputError(
            f"{placing.clock.name!r} is not evenly spaced, so the rate changes or rows are "
            "missing; resample the table, or remove that column and give --fs HZ"
        )
    table.doubts.extend(placing.doubts)
    channels = (_channel(c, _spread(c.values[rows], grid.places), grid.rate_hz) for c in signals)
    return [replace(c, start_s=grid.start_s, on_calendar=placing.on_calendar) for c in channels]


def _channel(column: Column, values: Floats, rate_hz: float | None) -> Channel:
    """Codes for missing samples are sought before the scale hides them."""
    channel = without_codes(Channel(column.name, values, rate_hz, column.unit, scale=column.scale))
    factor, offset, _ = column.scale
    if (factor, offset) == (1, 0):
        return channel
    return replace(channel, samples=channel.samples * factor + offset)


def _check_gaps(table: Table, rows: Ints | slice, places: Ints | Floats, rate_hz: float) -> None:
    """Before memory is taken for the samples that no row stands for."""
    length = float(places[-1] - places[0]) + 1
    if length > len(places):
        after = int(np.diff(places).argmax()) + 1
        row = (rows.start or 0) + after if isinstance(rows, slice) else rows[after]
        limits.check_gaps(
            (length - len(places)) / rate_hz,
            rate_hz * max(len(table.columns) - 1, 1),
            recorded_s=len(places) / rate_hz,
            longest=lambda: f"before {table.place(row)}",
        )
    limits.check_samples(length)


def _spread(values: Floats, index: Ints | None) -> Floats:
    if index is None or index[-1] + 1 == len(values):
        return values
    samples = np.full(index[-1] + 1, np.nan)
    samples[index] = values
    return samples


def _at_own_rate(channel: Channel) -> Channel:
    """A slower signal in a shared table fills only every so many rows."""
    is_present = np.isfinite(channel.samples)
    has_neighbours = (is_present[1:] & is_present[:-1]).any()
    if channel.rate_hz is None or channel.start_s is None or has_neighbours:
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
