"""Features read straight from the samples (5.2.1, 5.2.3 to 5.2.5 and 5.3.5)."""

import math

import numpy as np

from cpr_dl.analysis.windows import ratio
from cpr_dl.arrays import Floats, Ints
from cpr_dl.dsp.jit import compiled

NAMES = ("leakage", "period_s", "lempel_ziv", "irregularity", "count20", "slope_count")
_BASELINE_MV = 0.01
_CROSSING_MV = 0.3
_REFRACTORY_S = 0.1


def measure(rows: Floats, fs: float) -> Floats:
    size, slope = np.abs(rows), np.abs(np.diff(rows))
    period = 2 * np.pi * ratio(size.mean(axis=1), slope.mean(axis=1))
    symbols = np.sign(rows).astype(np.int8) * (size > _BASELINE_MV)
    length = rows.shape[1]
    return np.column_stack(
        [
            _leakage(rows, period),
            period / fs,
            [count_phrases(row) * math.log(length, 3) / length for row in symbols],
            [_irregularity(row, _REFRACTORY_S * fs) for row in rows],
            _share_under(size, 0.2),
            100 * _share_under(slope, 0.05),
        ]
    )


def _share_under(size: Floats, fraction_of_largest: float) -> Floats:
    return np.asarray((size <= fraction_of_largest * size.max(axis=1, keepdims=True)).mean(axis=1))


def _leakage(rows: Floats, period: Floats) -> Floats:
    """What is left when the signal is added to itself half a period later."""
    earlier = np.arange(rows.shape[1]) - np.rint(np.nan_to_num(period) / 2).astype(int)[:, None]
    delayed = np.take_along_axis(rows, np.maximum(earlier, 0), axis=1)
    overlap = earlier >= 0
    return ratio(
        np.abs(rows + delayed).sum(axis=1, where=overlap),
        (np.abs(rows) + np.abs(delayed)).sum(axis=1, where=overlap),
    )


@compiled
def count_phrases(symbols: Ints) -> int:
    """Lempel and Ziv's count: each phrase is the shortest that cannot be copied from before."""
    phrases = start = 0
    while start < len(symbols):
        longest = 0
        for source in range(start):
            copied = 0
            while (
                start + copied < len(symbols)
                and symbols[source + copied] == symbols[start + copied]
            ):
                copied += 1
            longest = max(longest, copied)
        start += longest + 1
        phrases += 1
    return phrases


@compiled
def _irregularity(row: Floats, refractory: float) -> float:
    """Standard deviation over mean of the intervals between upward threshold crossings."""
    last = -1
    count = total = squares = 0.0
    for n in range(1, len(row)):
        if row[n - 1] < _CROSSING_MV <= row[n] and (last < 0 or n - last >= refractory):
            if last >= 0:
                count += 1
                total += n - last
                squares += (n - last) ** 2
            last = n
    return math.sqrt(max(squares * count / total**2 - 1, 0.0)) if count else 0.0
