"""From a column of times to a grid: its unit, and whether each row has a time of its own."""

import math

import numpy as np

from cpr_dl.arrays import Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import RATE_TOLERANCE
from cpr_dl.recording.tables.cells import DAY_S
from cpr_dl.recording.tables.grid import Grid, fit_grid, fit_stamps, typical_step

LONGEST_BURST_S = 1.5
"""A clock that waits longer between its ticks does not stamp packets."""

_MOST_EXAMINED = 200_000
_MAX_CLOCK_ERROR = 2e-4
_MINUTE_S = 60.0
# These units lie a factor of 1,000 apart, so only one brings a step to an ECG's.
_DECIMAL_UNITS_S = (1e-9, 1e-6, 1e-3, 1.0)
_SHORTEST_STEP_S = 0.0004
# Calendar clocks in other units, each with its readings between about 1970 and 2100.
_CALENDAR_UNITS_S = {
    (6.2e17, 6.7e17): 1e-7,  # .NET ticks
    (1.1e17, 1.6e17): 1e-7,  # Windows file times
    (25_000, 74_000): DAY_S,  # Excel's days
    (719_000, 768_000): DAY_S,  # MATLAB's days
}
_FEWEST_BURSTS = 4
_MANY_GAPS = 10


def grid_of_times(
    name: str, times: Floats, unit_s: float | None, stated_hz: float | None
) -> tuple[Grid, float, list[str]]:
    """The grid of times that advance, their unit in seconds, and doubts about the grid.

    In a sparse column most times are NaN.
    """
    if np.isnan(times).any():
        rows = np.flatnonzero(np.isfinite(times))
        step = float(np.median(np.diff(times[rows]) / np.diff(rows)))
        unit_s = unit_s or _unit_s(name, times[rows[0]], step, stated_hz)
        return fit_stamps(rows, times[rows] * unit_s, len(times), stated_hz), unit_s, []

    head = times[: max(_MOST_EXAMINED, int(np.searchsorted(times, times[0], "right")) + 1)]
    bursts = _burst_starts(head)
    if not unit_s:
        step = typical_step(head) if bursts is None else _mean_step(head)
        unit_s = _unit_s(name, times[0], step, stated_hz)
    steps_s = np.diff(head) * unit_s
    if np.mean(steps_s == 0) > 0.9 and (
        np.count_nonzero(steps_s) == 1 or np.median(steps_s[steps_s > 0]) > LONGEST_BURST_S
    ):
        grid, doubts = _grid_of_slow_clock(name, times * unit_s, stated_hz)
    else:
        grid, doubts = _grid_of_fast_clock(name, times, unit_s, stated_hz, bursts)
    return grid, unit_s, doubts


def _grid_of_fast_clock(
    name: str, times: Floats, unit_s: float, stated_hz: float | None, bursts: Ints | None
) -> tuple[Grid, list[str]]:
    def of_packets(grid: Grid) -> tuple[Grid, list[str]]:
        return grid, [
            f"the times in {name!r} come in bursts, as packets arrive, so the rows are taken "
            f"as evenly spaced at {grid.rate_hz:g} Hz"
        ]

    has_packets = bursts is not None and (
        np.median(np.diff(times[bursts])) * unit_s <= LONGEST_BURST_S
    )
    packed = _grid_of_bursts(times, unit_s, stated_hz) if has_packets else None
    grid = packed if packed and packed.even else fit_grid(times, unit_s=unit_s)
    if has_packets and stated_hz and not (grid.even and _agree(grid.rate_hz, stated_hz)):
        # Packets that come too irregularly to give a rate may still bear out the stated one.
        times_s = times * unit_s
        wait_s = float(np.percentile(np.diff(times_s[bursts]), 90, method="higher"))
        if _keeps_time(times_s, stated_hz, min(2 * wait_s, LONGEST_BURST_S)):
            return of_packets(Grid(stated_hz, float(times_s[0]), np.arange(len(times)), True))
    if grid is packed:
        return of_packets(grid)
    missing = 1 - len(times) / (int(grid.places[-1]) + 1)
    if missing > 0.2 and _gap_count(grid) > max(_MANY_GAPS, len(times) / grid.rate_hz):
        return grid, [
            f"by {name!r}, {missing:.0%} of the samples are missing, in many short gaps; if its "
            "times are those at which rows arrived, remove that column and give --fs HZ"
        ]
    return grid, []


def _grid_of_slow_clock(
    name: str, times_s: Floats, stated_hz: float | None
) -> tuple[Grid, list[str]]:
    """Times that were cut, as to whole minutes, are right only at the rows where they change."""
    ticks = _ticks(times_s)
    tick_s = float(np.diff(times_s)[ticks - 1].min())
    doubts = [f"{name!r} moves in steps of {tick_s:g} s, so a shorter gap may go unseen"]
    if len(ticks) > 1:
        mean_hz = float((ticks[-1] - ticks[0]) / (times_s[ticks[-1]] - times_s[ticks[0]]))
        rates_hz = [stated_hz or 0.0, float(round(mean_hz)), mean_hz]
        if stated_hz and _agree(mean_hz, stated_hz):
            doubts = []
    elif stated_hz and tick_s < 1.01 * _MINUTE_S:
        rates_hz = [stated_hz]
    else:
        mend = "remove that column and give --fs HZ" if stated_hz else "give --fs HZ"
        raise InputError(f"{name!r} changes only once, so gives no rate; {mend}")
    for rate_hz in filter(None, rates_hz):
        ends_fit = max(ticks[0], len(times_s) - ticks[-1]) / rate_hz <= tick_s + LONGEST_BURST_S
        if ends_fit and _keeps_time(times_s, rate_hz, min(LONGEST_BURST_S, tick_s / 50)):
            start_s = max(times_s[ticks[0]] - ticks[0] / rate_hz, times_s[0])
            return Grid(rate_hz, float(start_s), np.arange(len(times_s)), True), doubts
    grid = fit_grid(times_s)  # blocks of one length may have gaps between them
    late = (times_s[ticks] - times_s[0]) * grid.rate_hz - grid.places[ticks]
    return grid._replace(even=grid.even and len(ticks) > 1 and np.abs(late).max() < 2), doubts


def _ticks(times: Floats) -> Ints:
    """The rows whose time differs from the last."""
    return np.flatnonzero(times[1:] != times[:-1]) + 1


def _keeps_time(times_s: Floats, rate_hz: float, slack_s: float) -> bool:
    """Whether consecutive samples at this rate stay with the clock at each of its ticks."""
    ticks = _ticks(times_s)
    drift_s = _MAX_CLOCK_ERROR * (times_s[-1] - times_s[0])
    return bool(np.ptp(times_s[ticks] - ticks / rate_hz) <= slack_s + drift_s)


def _agree(rate_hz: float, other_hz: float) -> bool:
    return math.isclose(rate_hz, other_hz, rel_tol=RATE_TOLERANCE)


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
    for unit_s in (1e-7, 1e-4, 60.0, 3600.0, DAY_S):
        if stated_hz and math.isclose(step * unit_s * stated_hz, 1, rel_tol=RATE_TOLERANCE):
            return unit_s
    # Spreadsheets keep elapsed time in days. As seconds, these steps would be of megahertz.
    if _SHORTEST_STEP_S <= step * DAY_S < 0.2 and step < _SHORTEST_STEP_S / 1000:
        return DAY_S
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
    if len(starts) < _FEWEST_BURSTS:
        return None
    # Packets may themselves arrive several at a time.
    bundles = _burst_starts(times[starts]) if len(starts) < len(times) else None
    return starts if bundles is None else starts[bundles]


def _grid_of_bursts(times: Floats, unit_s: float, stated_hz: float | None) -> Grid | None:
    """None where the times are better read as they stand: merely rounded, or with real gaps."""
    if (starts := _burst_starts(times)) is None:
        return None
    inner_step_s = float(np.percentile(np.diff(times), 40)) * unit_s
    if stated_hz and math.isclose(inner_step_s * stated_hz, 1, rel_tol=RATE_TOLERANCE):
        return None
    grid = fit_stamps(starts, times[starts] * unit_s, len(times), stated_hz)
    if inner_step_s == 0:
        rounded = fit_grid(times, unit_s=unit_s)
        return None if rounded.even and _gap_count(rounded) <= 2 * _gap_count(grid) else grid
    is_too_slow = grid.rate_hz < limits.MIN_RATE_HZ and inner_step_s >= _SHORTEST_STEP_S
    return None if is_too_slow else grid


def _gap_count(grid: Grid) -> int:
    return int(np.count_nonzero(np.diff(grid.places) > 1))
