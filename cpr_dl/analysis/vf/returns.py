"""The returns of VF that a reader of the strip would accept, judged with hindsight."""

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.arrays import Bools, Floats
from cpr_dl.dsp.heartbeats import NARROW_SHARPNESS, sharpness

# A doubt this brief does not end an episode.
_BRIEF_S = 3.0
# VF seldom stops by itself, so a shorter spell that no shock ends was something else.
_LEAST_VF_S = 10.0
_LEAST_BEFORE_SHOCK_S = 3.0
# How long another rhythm must be seen to show that VF had ended, after a shock and without one.
_FREE_AFTER_SHOCK_S, _FREE_UNSHOCKED_S = 5.0, 30.0
_STRIP_S = 4.0


def find_vf_returns(
    advice: Advice, ecg: Floats, fs: float, shocks_s: Floats, labelled_s: ArrayLike = ()
) -> Bools:
    """Mark the first row of each episode of VF that follows an earlier one and a time without.

    Args:
        advice: On the same clock as the times.
        ecg: The cleaned ECG.
        fs: Its rate in hertz.
        shocks_s: The shocks, each of which stands for an episode of VF too.
        labelled_s: Intervals that a person called shockable, and that need no more evidence.

    Returns:
        One flag for each row.
    """
    rhythm = advice.stated_rhythm

    def time_of(rows: Bools) -> Floats:
        return intervals.of_rows(advice.time_s, rows, advice.start_s)

    advised = (advice.decision == "shock") | (advice.reason == "verifying")
    spells_s = intervals.merged(time_of(advised & (rhythm == "shockable")), _BRIEF_S)
    convincing = [s for s in spells_s if _convinces(s, shocks_s, ecg, fs, advice.start_s)]
    episodes_s = intervals.merged(intervals.union(convincing, labelled_s), _BRIEF_S)
    not_vf = np.isin(rhythm, ("organised", "asystole")) | (
        (rhythm == "uncertain") & (advice.decision == "no_shock")
    )
    free_s = intervals.merged(time_of(not_vf))

    returned = np.zeros(len(advice), bool)
    ends_s = np.r_[episodes_s[:, 1], shocks_s]
    for start_s in episodes_s[:, 0]:
        last_vf_s = ends_s[ends_s <= start_s].max(initial=-np.inf)
        between_s = intervals.overlap(free_s, [last_vf_s, start_s])
        was_shocked = (np.abs(shocks_s - last_vf_s) <= _BRIEF_S).any()
        least_s = _FREE_AFTER_SHOCK_S if was_shocked else _FREE_UNSHOCKED_S
        if np.isfinite(last_vf_s) and len(intervals.longer_than(between_s, least_s)):
            returned[min(np.searchsorted(advice.time_s, start_s, "right"), len(advice) - 1)] = True
    return returned


def _convinces(spell_s: Floats, shocks_s: Floats, ecg: Floats, fs: float, first_s: float) -> bool:
    """Long enough or shocked, and for the most part without narrow complexes."""
    start_s, end_s = spell_s
    is_shocked = ((shocks_s > start_s) & (shocks_s < end_s + _BRIEF_S)).any()
    if end_s - start_s < (_LEAST_BEFORE_SHOCK_S if is_shocked else _LEAST_VF_S):
        return False
    spell = ecg[round((start_s - first_s) * fs) : round((end_s - first_s) * fs)]
    strips = np.array_split(spell, max(int((end_s - start_s) / _STRIP_S), 1))
    return bool(np.median([sharpness(strip, fs) for strip in strips]) < NARROW_SHARPNESS)
