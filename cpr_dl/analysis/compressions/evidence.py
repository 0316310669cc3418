"""What one witness says about compressions. All times are from the first sample."""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage, special

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.arrays import Floats, no_intervals
from cpr_dl.dsp.compressions import LONGEST_CYCLE_S
from cpr_dl.dsp.gaps import runs

_FEWEST_IN_PERIOD = 3
#: How long after compressions start or stop the network says so.
NETWORK_LAG_S = 1.0
_SEPARATOR_WEIGHT, _STEADIED_ROWS, _SUREST = 0.35, 9, 1e-3


@dataclass(frozen=True, eq=False)
class Evidence:
    """The word of one channel, of the device's log or of the ECG. Of other time it says nothing.

    Attributes:
        times_s: The single compressions that it made out.
        flow_s: The intervals in which it shows compressions.
        still_s: Those in which it would have shown them, and does not.
        pulse_s: Those in which it shows a heart's own pulse and no compressions.
        doubt_s: Those in which it shows something that could be either.
        sure_s: For the ECG, those in which its compressions are plain enough to doubt a channel.
    """

    name: str
    times_s: Floats
    flow_s: Floats
    still_s: Floats
    pulse_s: Floats = field(default_factory=no_intervals)
    doubt_s: Floats = field(default_factory=no_intervals)
    sure_s: Floats = field(default_factory=no_intervals)


@dataclass(frozen=True, eq=False)
class Detection:
    """The probability of compressions at each of `time_s`, as networks judge it from the ECG."""

    time_s: Floats
    probability: Floats

    @staticmethod
    def in_advice(advice: Advice) -> "Detection":
        """A streaming network's word, moved back to the time that it speaks of."""
        return Detection(advice.on_clock(0.0).time_s - NETWORK_LAG_S, advice.p_compressions)

    def weighed_with(self, advice: Advice) -> "Detection":
        """A detector's word with a separator's. They err on different hearts."""
        if not len(advice):
            return self
        told = Detection.in_advice(advice)
        # A streaming network wavers from row to row, and is late at every edge.
        steady = ndimage.uniform_filter1d(_log_odds(told.probability), _STEADIED_ROWS)
        log_odds = _log_odds(self.probability)
        log_odds += _SEPARATOR_WEIGHT * np.interp(self.time_s, told.time_s, steady)
        return Detection(self.time_s, special.expit(log_odds))

    def between(self, start_s: float, end_s: float) -> Floats:
        return self.probability[slice(*np.searchsorted(self.time_s, (start_s, end_s)))]


def _log_odds(probability: Floats) -> Floats:
    return np.asarray(special.logit(np.clip(probability, _SUREST, 1 - _SUREST)), float)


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
