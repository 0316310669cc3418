"""Finding the even grid behind a column of times that are rounded, jittered or have gaps.

The rows are cut into runs at each step too long for rounding or jitter. One slope is fitted to
all runs, so that gaps do not bias the rate, and each run is then placed by its mean time.
"""

from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Bools, Floats, Ints
from cpr_dl.dsp.gaps import runs
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import RATE_TOLERANCE

_MAX_WANDER_S = 0.05
_MAX_CLOCK_ERROR = 1e-4
_MAX_TILT = 2e-3
# So many rows in succession with a gap after each are a slower rate.
_MAX_LONE_ROWS = 50
# A longer column is checked against the grid of its first rows, which takes little memory.
_PIECE_ROWS = 2**16
# Among so many packets, one arrives on time.
_PACKETS_COMPARED = 8
_MAX_LATENESS_S = 0.1


class Grid(NamedTuple):
    """Row `i` belongs at sample `places[i]`. It is `even` if one rate fits all the rows."""

    rate_hz: float
    start_s: float
    places: Ints
    even: bool


class _Line(NamedTuple):
    """Row numbers and their times, each less the mean of its run."""

    rows: Floats
    times: Floats

    @staticmethod
    def of(rows: Ints, times: Floats, run: Ints) -> "_Line":
        return _Line(rows - _run_means(rows.astype(float), run), times - _run_means(times, run))

    @property
    def step(self) -> float:
        return float(self.rows @ self.times / (self.rows @ self.rows))

    def misfit(self, step: float) -> Floats:
        return self.times - step * self.rows


def typical_step(times: Floats) -> float:
    """The step from row to row, gaps left out, in the unit of `times`, which must advance."""
    elapsed = times - times[0]
    return _fit_line(elapsed, _number_runs(elapsed, times[-1])).step


def fit_grid(times_s: Floats, channel_count: int = 1, unit_s: float = 1.0) -> Grid:
    """The grid for times that advance, in `unit_s`. The rate is the roundest one they allow.

    `channel_count` has no effect. The caller, who knows the file, sets the limit on gaps.
    """
    is_long = len(times_s) > 2 * _PIECE_ROWS and times_s[_PIECE_ROWS - 1] > times_s[0]
    if is_long and (grid := _extended(times_s, unit_s)):
        return grid
    return _fitted(times_s * unit_s)


def fit_stamps(rows: Ints, times_s: Floats, row_count: int, stated_hz: float | None) -> Grid:
    """The grid where only some rows have a time, which may be late, as a packet's arrival is.

    The rows are consecutive samples, except where the times fall behind for good.
    """
    lag = int(np.clip(len(rows) // 8, 1, 16))
    step_s = float(np.median((times_s[lag:] - times_s[:-lag]) / (rows[lag:] - rows[:-lag])))
    _check_step(step_s)
    elapsed = times_s - times_s[0]
    late_s = elapsed - step_s * rows
    padded = np.pad(late_s, (0, _PACKETS_COMPARED - 1), mode="edge")
    floor_s = np.lib.stride_tricks.sliding_window_view(padded, _PACKETS_COMPARED).min(axis=1)
    jitter_s = float(np.percentile(late_s - floor_s, 90))
    run = np.concatenate(([0], np.cumsum(np.diff(floor_s) > max(1.5 * step_s, 3 * jitter_s))))

    line = _Line.of(rows, elapsed, run)
    rate_hz = _roundest_rate(line, times_s)
    if stated_hz and abs(rate_hz / stated_hz - 1) <= RATE_TOLERANCE:
        rate_hz = stated_hz
    behind = _run_means(elapsed / line.step - rows, run)
    skipped = np.maximum.accumulate(np.round(behind - behind[0])).astype(np.int64)
    places = np.arange(row_count) + np.repeat(skipped, np.diff([0, *rows[1:], row_count]))
    wander_s = np.percentile(np.abs(line.misfit(line.step)), 95)
    even = wander_s <= _MAX_LATENESS_S + _MAX_CLOCK_ERROR * elapsed[-1] and run[-1] <= len(rows) / 5
    return Grid(rate_hz, float(times_s[0] - rows[0] / rate_hz), places, bool(even))


def _check_step(step_s: float) -> None:
    if not 1 / limits.MAX_SAMPLES < step_s < limits.MAX_SAMPLES:
        raise InputError("its times give no possible rate; check the time column and its unit")


def _extended(times: Floats, unit_s: float) -> Grid | None:
    """The grid of the first rows, if all the others lie on it too."""
    head = _fitted(times[:_PIECE_ROWS] * unit_s)
    samples_per_unit = unit_s * head.rate_hz
    span = (times[-1] - times[0]) * samples_per_unit
    if not span <= limits.MAX_SAMPLES:
        return None
    phase = np.mean((times[:_PIECE_ROWS] - times[0]) * samples_per_unit - head.places)
    places = np.empty(len(times), np.int32)
    for first in range(0, len(times) - 1, _PIECE_ROWS):
        piece = slice(first, first + _PIECE_ROWS + 1)
        position = (times[piece] - times[0]) * samples_per_unit - phase
        places[piece] = np.round(position)
        steps = np.diff(places[piece])
        is_off_grid = np.abs(position - places[piece]).max() > 0.48 or steps.min() < 1
        if is_off_grid or np.diff(runs(steps > 1)).max(initial=0) >= _MAX_LONE_ROWS:
            return None
    return head._replace(places=places) if head.even and places[0] == 0 else None


def _fitted(times_s: Floats) -> Grid:
    elapsed = times_s - times_s[0]
    run = _number_runs(elapsed, times_s[-1])
    line = _fit_line(elapsed, run)
    rate_hz = _roundest_rate(line, times_s)

    index = _nearest_samples(elapsed * rate_hz)
    # A drop hidden by jitter tilts the line a little.
    if index is None and abs(round(rate_hz) / rate_hz - 1) < _MAX_TILT:
        index = _nearest_samples(elapsed * round(rate_hz))
        rate_hz = rate_hz if index is None else float(round(rate_hz))
    if index is None:
        rows = np.arange(len(elapsed))
        skipped = _run_means(elapsed * rate_hz - rows, run)
        index = rows + np.maximum.accumulate(np.round(skipped - skipped[0])).astype(np.int64)
    rounding_s = 0.0 if _ticks_evenly(np.diff(elapsed)) else _repeats(elapsed).max() * line.step
    wander_s = np.abs(line.misfit(line.step)).max() - rounding_s
    lone_rows = np.diff(runs(np.diff(run) > 0)).max(initial=0)
    even = wander_s <= _MAX_WANDER_S + _MAX_CLOCK_ERROR * elapsed[-1] and lone_rows < _MAX_LONE_ROWS
    return Grid(rate_hz, float(times_s[0]), index, bool(even))


def _number_runs(elapsed: Floats, last_time: float) -> Ints:
    """For each row, the number of gaps before it."""
    steps = np.diff(elapsed)
    tick = float(np.percentile(steps[steps > 0], 50, method="lower"))
    # Gaps only lengthen steps, so the short ones tell how much jitter there is.
    jitter = 0.0 if _is_coarse(steps) else max(tick - float(np.percentile(steps, 0.5)), 0.0)
    longest = tick + max(0.5 * tick, 1.5 * jitter)
    # At 720 Hz, milliseconds step by 1 and by 2 in a steady pattern, as dropped samples do not.
    is_last_digit = abs(np.log10(tick) - np.round(np.log10(tick))) < 1e-3
    if is_last_digit and _is_steady(np.abs(steps - 2 * tick) < 0.01 * tick):
        longest = 2.5 * tick
    # So do single-precision times, once they are so large that a step is their last bit.
    is_last_bit = 0.7 < np.spacing(np.float32(last_time)) / tick < 1.3
    if is_last_bit and (jitter > 0.4 * tick or _is_steady(np.abs(steps - 2 * tick) < 0.1 * tick)):
        longest = 2.9 * tick
    is_gap = steps > longest
    if not steps.all():
        # Times with six digits in all get coarser as they grow: rows share one, then it leaps.
        leaps = np.flatnonzero(steps)
        counts = _repeats(elapsed) + 1
        shared = np.maximum(counts[:-1], counts[1:])
        row_step = np.median(steps[leaps] / shared)
        is_gap[leaps] &= (shared == 1) | (steps[leaps] > 1.5 * shared * row_step)
    return np.concatenate(([0], np.cumsum(is_gap)))


def _repeats(elapsed: Floats) -> Ints:
    """For each distinct time, how many more rows have it."""
    return np.diff(np.flatnonzero(np.diff(elapsed, prepend=-np.inf, append=np.inf))) - 1


def _is_coarse(steps: Floats) -> bool:
    """Whether the clock takes several rows to tick."""
    return bool(np.mean(steps == 0) > 0.4)


def _ticks_evenly(steps: Floats) -> bool:
    """Whether the clock is coarse, and as coarse at the end as at the start."""
    if not _is_coarse(steps):
        return False
    ticks = steps[steps > 0]
    tenth = max(len(ticks) // 10, 3)
    return bool(np.median(ticks[-tenth:]) < 1.9 * np.median(ticks[:tenth]))


def _is_steady(events: Bools) -> bool:
    spacing = np.diff(np.flatnonzero(events))
    if len(spacing) < max(4, len(events) / 100):
        return False
    return bool(np.mean(np.abs(spacing - np.median(spacing)) <= 1) > 0.9)


def _run_means(values: Floats, run: Ints) -> Floats:
    return np.bincount(run, values)[run] / np.bincount(run)[run]


def _fit_line(elapsed: Floats, run: Ints) -> _Line:
    rows = np.arange(len(elapsed))
    steps = np.diff(elapsed)
    if _ticks_evenly(steps):
        # Only the rows at which the clock ticks have an accurate time.
        ticks = np.flatnonzero((steps > 0) & (np.diff(run) == 0)) + 1
        rows = ticks if (np.diff(run[ticks]) == 0).any() else rows
    return _Line.of(rows, elapsed[rows], run[rows])


def _roundest_rate(line: _Line, times_s: Floats) -> float:
    """The rate with the fewest decimals that fits as well as the best, within the noise."""
    step_s, resolution_s = line.step, float(np.spacing(np.abs(times_s).max()))
    _check_step(step_s)
    if not (times_s[-1] - times_s[0]) / step_s < 2**53:  # the samples' numbers would overflow
        limits.check_gaps(np.inf, 1 / step_s)
    misfit_s = line.misfit(step_s)
    standard_error_s = np.sqrt(misfit_s.var() / (line.rows @ line.rows))
    for decimals in range(9):
        rate_hz = round(1 / step_s, decimals)
        if rate_hz and (
            abs(1 / rate_hz - step_s) <= 4 * standard_error_s + 1e-11 * step_s
            or np.ptp(line.misfit(1 / rate_hz)) <= 1.02 * np.ptp(misfit_s) + 4 * resolution_s
        ):
            return rate_hz
    return 1 / step_s


def _nearest_samples(position: Floats) -> Ints | None:
    """Each time's nearest sample, if that is beyond doubt. It finds drops that jitter hides."""
    phase = np.angle(np.exp(2j * np.pi * position[:: 1 + len(position) // 10_000]).sum())
    shifted = position - phase / (2 * np.pi)
    index = np.round(shifted)
    if np.abs(shifted - index).max() > 0.48 or (np.diff(index) < 1).any():
        return None
    return np.asarray(index - index[0], np.int64)
