"""The rate of any rhythm, and the features that follow from it (5.3.1 to 5.3.4 and 5.3.6).

The thesis leaves most of its thresholds and its choice among the seven rate estimates unstated;
those here are this package's own.
"""

import math

import numpy as np
from scipy import fft

from cpr_dl.arrays import Floats, Ints
from cpr_dl.dsp.jit import compiled

NAMES = ("rate_bpm", "rrte", "complexity", "mean_peak_to_peak_mv")
_LEAST_PEAK_MV = 0.08
_LEAST_POWER_MV2 = 1.25e-3
# Steeper both ways than any QRS complex.
_SPIKE_MV_PER_S = 250.0
_SHORTEST_PERIOD_S = 0.08
# The spread granted to an estimate that rests on a single interval.
_UNCONFIRMED = 0.25


def measure(rows: Floats, fs: float) -> Floats:
    """All four are zero for a window too quiet to have a rate."""
    length = rows.shape[1]
    features = np.zeros((len(rows), len(NAMES)))
    active = np.flatnonzero(_is_active(rows))
    smooth = _smoothed(rows[active], fs)
    autocorrelation = fft.irfft(np.abs(fft.rfft(smooth, 2 * length)) ** 2)[:, :length]
    for index, row, correlation in zip(active, smooth, autocorrelation, strict=True):
        turns = _turning_points(row, 0.3 * np.ptp(row))
        if len(turns) > 1:
            features[index, 3] = np.abs(np.diff(row[turns])).mean()
        period = _steadiest_period(row, turns, correlation, _SHORTEST_PERIOD_S * fs)
        if period:
            features[index, :3] = 60 * fs / period, *_cycle_variation(row, period)
    return features


def _is_active(rows: Floats) -> Floats:
    size = np.abs(rows)
    inner = size[:, 1:-1]
    peaks = (inner > _LEAST_PEAK_MV) & (inner > size[:, :-2]) & (inner >= size[:, 2:])
    return np.asarray((peaks.sum(axis=1) > 2) & ((rows**2).mean(axis=1) > _LEAST_POWER_MV2))


def _smoothed(rows: Floats, fs: float) -> Floats:
    """Spikes bridged, then three taps of smoothing that spare the tallest peaks."""
    out = rows.copy()
    before, inner, after = out[:, :-2], out[:, 1:-1], out[:, 2:]
    rise, fall = inner - before, inner - after
    spike = (rise * fall > 0) & (np.minimum(np.abs(rise), np.abs(fall)) * fs > _SPIKE_MV_PER_S)
    inner[:] = np.where(spike, (before + after) / 2, inner)
    tall = np.abs(inner) > 0.7 * np.abs(out).max(axis=1, keepdims=True)
    inner[:] = np.where(tall, inner, (before + 2 * inner + after) / 4)
    return out


def _steadiest_period(row: Floats, turns: Ints, correlation: Floats, shortest: float) -> float:
    """In samples, the least spread of seven estimates; zero if none finds a period."""
    events = [
        _tall_peaks(row, shortest),
        _tall_peaks(-row, shortest),
        _upward_crossings(row),
        _upward_crossings(-row),
        turns[::2].copy(),
        turns[1::2].copy(),
    ]
    estimates = [_period_of_events(times, len(row)) for times in events]
    estimates.append(_period_by_correlation(row, correlation, shortest))
    likely = [(spread, period) for spread, period in estimates if period >= shortest]
    return min(likely)[1] if likely else 0.0


@compiled
def _tall_peaks(row: Floats, refractory: float) -> Ints:
    threshold = 0.6 * row.max()
    peaks = np.empty(len(row), np.int64)
    count = 0
    for n in range(1, len(row) - 1):
        if row[n] > threshold and row[n - 1] < row[n] >= row[n + 1]:
            if count == 0 or n - peaks[count - 1] >= refractory:
                count += 1
            elif row[n] <= row[peaks[count - 1]]:
                continue
            peaks[count - 1] = n
    return peaks[:count]


@compiled
def _upward_crossings(row: Floats) -> Ints:
    """Passages from under the baseline's activity to over it."""
    margin = 0.15 * max(row.max(), -row.min())
    crossings = np.empty(len(row), np.int64)
    count = 0
    armed = False
    for n in range(len(row)):
        if row[n] < -margin:
            armed = True
        elif armed and row[n] > margin:
            crossings[count] = n
            count += 1
            armed = False
    return crossings[:count]


@compiled
def _turning_points(row: Floats, least_swing: float) -> Ints:
    """Peaks and troughs in turn, each at least `least_swing` from its neighbours."""
    turns = np.empty(len(row), np.int64)
    count = direction = highest = lowest = 0
    for n in range(len(row)):
        highest = n if row[n] > row[highest] else highest
        lowest = n if row[n] < row[lowest] else lowest
        if direction >= 0 and row[highest] - row[n] > least_swing:
            turns[count], direction, lowest = highest, -1, n
            count += 1
        elif direction <= 0 and row[n] - row[lowest] > least_swing:
            turns[count], direction, highest = lowest, 1, n
            count += 1
    # The first is only where the window happened to begin.
    return turns[1:count]


@compiled
def _period_of_events(times: Ints, length: int) -> tuple[float, float]:
    """The relative spread of the intervals, and their typical length."""
    if len(times) < 2:
        return math.inf, 0.0
    intervals = np.sort(times[1:] - times[:-1])
    median = intervals[(len(intervals) - 1) // 2]
    squares = total = typical = 0.0
    for interval in intervals:
        squares += (interval / median - 1) ** 2
        if abs(interval / median - 1) <= 0.25:
            total += interval
            typical += 1
    # A burst of regular events does not give the rate of a window that is otherwise empty.
    for silence in (times[0], length - times[-1]):
        squares += max(silence / median - 1.5, 0.0) ** 2
    spread = math.sqrt(squares / len(intervals))
    return spread + (_UNCONFIRMED if len(intervals) == 1 else 0.0), total / typical


def _period_by_correlation(
    row: Floats, correlation: Floats, shortest: float
) -> tuple[float, float]:
    """The best lag, judged by how steadily peaks or flanks recur in blocks of that length."""
    first = max(math.ceil(shortest), int((correlation < 0).argmax()), 2)
    if first >= len(row) // 2:
        return math.inf, 0.0
    lag = first + int(correlation[first : len(row) // 2].argmax())
    blocks = row[: len(row) // lag * lag].reshape(-1, lag)
    flanks = np.diff(blocks)
    marks = np.argmax([blocks[:, 1:], -blocks[:, 1:], flanks, -flanks], axis=2)
    spread = np.sqrt((np.diff(marks) ** 2).mean(axis=1).min()) / lag
    # Two or three long blocks can agree by chance, so they are trusted less.
    return spread + _UNCONFIRMED / (len(blocks) - 1), float(lag)


def _cycle_variation(row: Floats, period: float) -> tuple[float, float]:
    """Residual over total energy of the cycles, and their median standard deviation."""
    starts = np.rint(np.arange(int(len(row) / period)) * period).astype(int)
    if len(starts) < 2:
        return 0.0, 0.0
    cycles = row[starts[:, None] + np.arange(int(period))]
    cycles = cycles - cycles.mean(axis=1, keepdims=True)
    cycles /= np.maximum(np.sqrt((cycles**2).mean(axis=1, keepdims=True)), 1e-9)
    residual = ((cycles - cycles.mean(axis=0)) ** 2).sum(axis=0)
    total = max((cycles**2).sum(), 1e-9)
    return residual.sum() / total, math.sqrt(np.median(residual) / (len(starts) - 1))
