"""From a column of times to a grid: its unit, and whether each row has a time of its own."""

import math

import numpy as np

from cpr_dl.arrays import Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import RATE_TOLERANCE
from cpr_dl.recording.tables.grid import Grid, fit_grid, fit_stamps, typical_step

_MOST_EXAMINED = 200_000
# These units lie a factor of 1,000 apart, so only one brings a step to an ECG's.
_DECIMAL_UNITS_S = (1e-9, 1e-6, 1e-3, 1.0)
_SHORTEST_STEP_S = 0.0004
# Calendar clocks in other units, each with its readings between about 1970 and 2100.
_CALENDAR_UNITS_S = {
    (6.2e17, 6.7e17): 1e-7,  # .NET ticks
    (1.1e17, 1.6e17): 1e-7,  # Windows file times
    (25_000, 74_000): 86_400.0,  # Excel's days
    (719_000, 768_000): 86_400.0,  # MATLAB's days
}
_FEWEST_BURSTS = 4
_LONGEST_BURST_S = 1.5
_MANY_GAPS = 10


def time_grid(
    name: str, times: Floats, unit_s: float | None, stated_hz: float | None, channel_count: int
) -> tuple[Grid, list[str]]:
    """The grid of times that advance, and doubts about it. In a sparse column most are NaN."""
    if np.isnan(times).any():
        rows = np.flatnonzero(np.isfinite(times))
        step = float(np.median(np.diff(times[rows]) / np.diff(rows)))
        times_s = times[rows] * (unit_s or _unit_s(name, times[rows[0]], step, stated_hz))
        return fit_stamps(rows, times_s, len(times), stated_hz), []

    head = times[: max(_MOST_EXAMINED, int(np.searchsorted(times, times[0], "right")) + 1)]
    bursts = _burst_starts(head)
    if not unit_s:
        step = typical_step(head) if bursts is None else _mean_step(head)
        unit_s = _unit_s(name, times[0], step, stated_hz)
    if bursts is not None and np.median(np.diff(head[bursts])) * unit_s <= _LONGEST_BURST_S:
        grid = _grid_of_bursts(times, unit_s, stated_hz, channel_count)
        if grid and grid.even:
            return grid, [
                f"the times in {name!r} come in bursts, as packets arrive, so the rows are taken "
                f"as evenly spaced at {grid.rate_hz:g} Hz"
            ]
    grid = fit_grid(times, channel_count, unit_s)
    missing = 1 - len(times) / (int(grid.places[-1]) + 1)
    if missing > 0.2 and _gap_count(grid) > max(_MANY_GAPS, len(times) / grid.rate_hz):
        return grid, [
            f"by {name!r}, {missing:.0%} of the samples are missing, in many short gaps; if its "
            "times are those at which rows arrived, remove that column and give --fs HZ"
        ]
    return grid, []


def _unit_s(name: str, first: float, step: float, stated_hz: float | None) -> float:
    """The one unit in which a step from row to row is that of an ECG."""
    for (earliest, latest), unit_s in _CALENDAR_UNITS_S.items():
        if earliest < first < latest and _SHORTEST_STEP_S <= step * unit_s < 0.2:
            return unit_s
    if math.isclose(step, 1, rel_tol=RATE_TOLERANCE / 10):
        if stated_hz is None:
            raise InputError(
                f"{name!r} rises by 1 a row, which may be samples or milliseconds; give --fs HZ"
            )
        return 1 / stated_hz
    for unit_s in (1e-7, 1e-4, 60.0, 3600.0, 86_400.0):
        if stated_hz and math.isclose(step * unit_s * stated_hz, 1, rel_tol=RATE_TOLERANCE):
            return unit_s
    return next((unit_s for unit_s in _DECIMAL_UNITS_S if step * unit_s >= _SHORTEST_STEP_S), 1.0)


def _mean_step(times: Floats) -> float:
    """The step over a few hundred rows, which evens out bursts and leaves out rare gaps."""
    lag = min(max(len(times) // 4, 1), 1000)
    return float(np.median(times[lag:] - times[:-lag])) / lag


def _burst_starts(times: Floats) -> Ints | None:
    """The first row of each burst, if most rows follow the last much faster than on average."""
    steps, mean_step = np.diff(times), _mean_step(times)
    if np.percentile(steps, 40) >= 0.6 * mean_step:
        return None
    starts = np.flatnonzero(np.concatenate(([True], steps > 1.3 * mean_step)))
    return starts if len(starts) >= _FEWEST_BURSTS else None


def _grid_of_bursts(
    times: Floats, unit_s: float, stated_hz: float | None, channel_count: int
) -> Grid | None:
    """None where the times are better read as they stand: merely rounded, or with real gaps."""
    if (starts := _burst_starts(times)) is None:
        return None
    inner_step_s = float(np.percentile(np.diff(times), 40)) * unit_s
    if stated_hz and math.isclose(inner_step_s * stated_hz, 1, rel_tol=RATE_TOLERANCE):
        return None
    grid = fit_stamps(starts, times[starts] * unit_s, len(times), stated_hz)
    if inner_step_s == 0:
        rounded = fit_grid(times, channel_count, unit_s)
        return None if rounded.even and _gap_count(rounded) <= 2 * _gap_count(grid) else grid
    is_too_slow = grid.rate_hz < limits.MIN_RATE_HZ and inner_step_s >= _SHORTEST_STEP_S
    return None if is_too_slow else grid


def _gap_count(grid: Grid) -> int:
    return int(np.count_nonzero(np.diff(grid.places) > 1))
