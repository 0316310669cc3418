"""Finding the even grid behind a column of times that are rounded, jittered or have gaps."""

from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats, Ints
from cpr_dl.recording import limits

# Above this share, steps of two ticks come from rounding, not from dropped samples.
_ROUNDING_SHARE = 0.04
_MAX_WANDER_S = 0.05


class Grid(NamedTuple):
    """Row `i` belongs at sample `index[i]`. It is `even` if every time lies near its place."""

    rate_hz: float
    start_s: float
    index: Ints
    even: bool


class _Runs(NamedTuple):
    """Stretches of rows without a gap."""

    first: Ints
    length: Ints

    def mean(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.first) / self.length

    def centred(self, values: Floats) -> Floats:
        return values - np.repeat(self.mean(values), self.length)


def typical_step(times: Floats) -> float:
    """The step from row to row, gaps left out, in the unit of `times`, which must advance."""
    elapsed = times - times[0]
    return _fit_step(elapsed, _find_runs(elapsed)[0])


def fit_grid(times_s: Floats) -> Grid:
    """The grid for times that advance. The rate is the roundest one that they allow."""
    elapsed = times_s - times_s[0]
    rows = np.arange(len(elapsed), dtype=float)
    runs, tick_s = _find_runs(elapsed)
    step_s = _fit_step(elapsed, runs)
    limits.check_gaps(elapsed[-1] - len(elapsed) * step_s)
    limits.check_samples(elapsed[-1] / step_s)
    wander_s = float(np.abs(runs.centred(elapsed - rows * step_s)).max())
    noise_s = wander_s + 4 * float(np.spacing(np.abs(times_s).max()))
    rate_hz = _roundest_rate(step_s, 2 * noise_s / runs.length.max())

    index = _nearest_samples(elapsed * rate_hz)
    if index is None:
        skipped = runs.mean(elapsed * rate_hz - rows)
        skipped = np.maximum.accumulate(np.round(skipped - skipped[0]))
        index = (rows + np.repeat(skipped, runs.length)).astype(np.int64)
    even = wander_s <= max(_MAX_WANDER_S, 2 * tick_s)
    return Grid(rate_hz, float(times_s[0]), index, even)


def _find_runs(elapsed: Floats) -> tuple[_Runs, float]:
    """The runs, and the usual advance of the clock, which may take several rows."""
    steps = np.diff(elapsed)
    advances = steps[steps > 0]
    tick = float(np.percentile(advances, 50, method="lower"))
    # Gaps only lengthen steps, so the short ones tell how much jitter there is.
    jitter = tick - float(np.percentile(advances, 0.5))
    longest = tick + max(0.5 * tick, 1.5 * jitter)
    doubles = np.count_nonzero(np.abs(steps - 2 * tick) < 0.01 * tick)
    if doubles > max(_ROUNDING_SHARE * len(steps), 4) and _is_last_digit(tick):
        longest = 2.5 * tick
    first = np.concatenate(([0], np.flatnonzero(steps > longest) + 1))
    return _Runs(first, np.diff(first, append=len(elapsed))), tick


def _is_last_digit(tick: float) -> bool:
    """Whether the tick is a power of ten, as rounding to so many decimals leaves it."""
    return bool(abs(np.log10(tick) - np.round(np.log10(tick))) < 1e-3)


def _fit_step(elapsed: Floats, runs: _Runs) -> float:
    """The least-squares slope that all runs share."""
    rows = runs.centred(np.arange(len(elapsed), dtype=float))
    return float(np.sum(rows * runs.centred(elapsed)) / np.sum(rows * rows))


def _roundest_rate(step_s: float, uncertainty_s: float) -> float:
    for decimals in range(9):
        rate_hz = round(1 / step_s, decimals)
        if rate_hz and abs(1 / rate_hz - step_s) <= uncertainty_s + 1e-12 * step_s:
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
