"""Sets of time, as arrays with one `[start_s, end_s]` row for each interval."""

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.arrays import Bools, Floats
from cpr_dl.dsp.gaps import runs


def merged(intervals: ArrayLike, closer_than_s: float = 0.0) -> Floats:
    """In order, with those joined that overlap or lie no more than `closer_than_s` apart."""
    rows = np.asarray(intervals, float).reshape(-1, 2)
    rows = rows[rows[:, 1] > rows[:, 0]]
    if not len(rows):
        return rows
    rows = rows[np.argsort(rows[:, 0])]
    reach = np.maximum.accumulate(rows[:, 1])
    is_edge = np.concatenate(([True], rows[1:, 0] - reach[:-1] > closer_than_s, [True]))
    return np.column_stack((rows[is_edge[:-1], 0], reach[is_edge[1:]]))


def outside(intervals: ArrayLike) -> Floats:
    """All other time."""
    return np.concatenate(([-np.inf], merged(intervals).ravel(), [np.inf])).reshape(-1, 2)


def union(*sets: ArrayLike) -> Floats:
    """The time that is in any of them."""
    return merged(np.vstack([merged(one) for one in ((), *sets)]))


def longer_than(intervals: ArrayLike, shortest_s: float) -> Floats:
    """Those that last more than `shortest_s`, once they are merged."""
    rows = merged(intervals)
    return np.asarray(rows[rows[:, 1] - rows[:, 0] > shortest_s])


def overlap(first: ArrayLike, second: ArrayLike) -> Floats:
    """The time that is in both."""
    return merged(outside(np.vstack((outside(first), outside(second)))))


def without(intervals: ArrayLike, removed: ArrayLike) -> Floats:
    """The time that is in `intervals` and not in `removed`."""
    return overlap(intervals, outside(removed))


def touching(intervals: ArrayLike, others: ArrayLike) -> Floats:
    """Those of the intervals, whole, that share some time with one of the others."""
    rows = merged(intervals)
    starts_s = overlap(rows, others)[:, 0]
    return np.asarray(rows[np.unique(np.searchsorted(rows[:, 0], starts_s, "right") - 1)])


def total_s(intervals: Floats) -> float:
    """The summed length."""
    return float(np.diff(intervals).sum())


def contains(intervals: ArrayLike, times_s: Floats) -> Bools:
    """Which of the times lie in an interval."""
    return np.asarray(np.searchsorted(merged(intervals).ravel(), times_s, "right") % 2 == 1)


def of_rows(time_s: Floats, chosen: Bools, start_s: float = 0.0) -> Floats:
    """The time that the chosen rows stand for, each reaching back to the row before it."""
    return np.asarray(np.r_[start_s, time_s][runs(chosen)])
