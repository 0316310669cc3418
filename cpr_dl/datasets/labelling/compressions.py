"""The periods of compressions that are sure enough to label, and whether a machine gave them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.analysis.compressions.evidence import Detection
from cpr_dl.analysis.compressions.periods import Compressions
from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import bridge_gaps
from cpr_dl.dsp.periodicity import FASTEST_HZ, SLOWEST_HZ, repetition, track_period
from cpr_dl.runtime import Separation

# Thirty compressions last longer than this; a network's false alarms mostly do not.
_SHORTEST_S = 12.0
# A separator removes little of a faint artifact, so a sure period need not show one that repeats.
_SURE, _LIKELY = 0.8, 0.5
_LEAST_REPETITION, _REPEATS_WITHIN_S = 0.55, 6.0
# The share of a period that its single compressions must account for, to be relied on.
_LEAST_COUNTED = 0.9
# A machine's rate, taken over ten compressions, strays by less than this share.
_MECHANICAL_SPREAD, _CYCLES = 0.005, 10


class Series(NamedTuple):
    """Unbroken compressions, on the file's own clock. `kind` is "manual" or "mechanical"."""

    start_s: float
    end_s: float
    cycle_s: float
    kind: str


def sure_series(
    found: Compressions, separated: Separation, detection: Detection
) -> Iterator[Series]:
    """The periods that a channel counts out, and those that the ECG leaves in little doubt."""
    clock_s, fs = separated.start_s, separated.fs
    for start_s, end_s in intervals.longer_than(found.periods_s, _SHORTEST_S).tolist():
        times_s = found.times_s[slice(*np.searchsorted(found.times_s, (start_s, end_s)))]
        expected = (end_s - start_s) * found.rate_per_min(start_s, end_s) / 60
        is_counted = len(times_s) > _CYCLES and len(times_s) >= _LEAST_COUNTED * expected
        first, stop = (round((time_s - clock_s) * fs) for time_s in (start_s, end_s))
        artifact = bridge_gaps(separated.artifact[max(first, 0) : stop])
        if not is_counted or found.sources == ("ECG",):
            probability = detection.between(start_s - clock_s, end_s - clock_s)
            blocks = np.array_split(artifact, int((end_s - start_s) / _REPEATS_WITHIN_S))
            repeats = np.median([repetition(x, fs, 1 / FASTEST_HZ, 1 / SLOWEST_HZ) for x in blocks])
            if np.median(probability) < (_LIKELY if repeats >= _LEAST_REPETITION else _SURE):
                continue
        if is_counted:
            cycles_s: Floats = (times_s[_CYCLES:] - times_s[:-_CYCLES]) / _CYCLES
        else:
            cycles_s = track_period(artifact, fs, _REPEATS_WITHIN_S)
        cycle_s = float(np.median(cycles_s))
        is_steady = np.median(np.abs(cycles_s / cycle_s - 1)) < _MECHANICAL_SPREAD
        yield Series(start_s, end_s, cycle_s, "mechanical" if is_steady else "manual")
