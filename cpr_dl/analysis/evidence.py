"""What one witness says about compressions. All times are from the first sample."""

from dataclasses import dataclass, field

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.arrays import Floats
from cpr_dl.dsp.compressions import LONGEST_CYCLE_S
from cpr_dl.dsp.gaps import runs

_FEWEST_IN_PERIOD = 3
#: How long after compressions start or stop the network says so.
NETWORK_LAG_S = 1.0


def _no_time() -> Floats:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Evidence:
    """The word of one channel, of the device's log or of the ECG. Of other time it says nothing.

    Attributes:
        times_s: The single compressions that it made out.
        flow_s: The intervals in which it shows compressions.
        still_s: Those in which it would have shown them, and does not.
        pulse_s: Those in which it shows a heart's own pulse and no compressions.
        doubt_s: Those in which it shows something that could be either.
    """

    name: str
    times_s: Floats
    flow_s: Floats
    still_s: Floats
    pulse_s: Floats = field(default_factory=_no_time)
    doubt_s: Floats = field(default_factory=_no_time)


def periods_of(times_s: Floats) -> Floats:
    """Each series of compressions, from half a cycle before its first to half after its last."""
    periods = []
    for first, last in runs(np.diff(times_s) <= LONGEST_CYCLE_S):
        if last + 1 - first >= _FEWEST_IN_PERIOD:
            half_cycle_s = (times_s[last] - times_s[first]) / (last - first) / 2
            periods.append((times_s[first] - half_cycle_s, times_s[last] + half_cycle_s))
    return intervals.merged(periods)


def rows_about(advice: Advice, start_s: float, end_s: float) -> slice:
    """The rows in which the network speaks of this time."""
    return slice(*np.searchsorted(advice.time_s, np.add((start_s, end_s), NETWORK_LAG_S)))
