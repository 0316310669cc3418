"""Shocks that no device log lists, found by the mark that they leave in the ECG."""

import numpy as np

from cpr_dl.analysis.advice import Advice
from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import runs

_LONGEST_BLANKING_S = 4.0
_SWING_WITHIN_S = 2.5
# A row reports a flat line only once it has lasted, and the separation has caught up with it.
_REPORTED_AFTER_S = 1.2


def find_shocks(advice: Advice) -> Floats:
    """The start of each short blanking that cuts a readable ECG and ends in an off-scale swing."""
    # The shock's own edge may come just before the blanking.
    readable = advice.is_sound | (advice.reason == "spike")
    swings_s = advice.time_s[advice.reason == "off_scale"]
    found = []
    for first, stop in runs(np.isin(advice.reason, ("lead_off", "gap"))):
        start_s, end_s = advice.time_s[first], advice.time_s[stop - 1]
        if (
            first > 0
            and readable[first - 1]
            and end_s - start_s <= _LONGEST_BLANKING_S
            and ((swings_s > end_s) & (swings_s <= end_s + _SWING_WITHIN_S)).any()
        ):
            found.append(start_s - _REPORTED_AFTER_S)
    return np.array(found, float)
