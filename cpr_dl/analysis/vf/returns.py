"""The episodes and returns of VF that a reader of the strip would accept, judged with hindsight."""

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.vf.onset import vf_onset_s
from cpr_dl.analysis.vf.trends import MOST_ERROR_SHARE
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


def unconfirmed_vf(advice: Advice, ecg: Floats, fs: float, shocks_s: Floats) -> Bools:
    """The rows of each spell of shock advice whose ECG never outgrew its expected error.

    What cleaning leaves of a large artifact over asystole looks so. A shock confirms a spell too.
    Arguments as below.
    """
    unconfirmed = np.zeros(len(advice), bool)
    for spell_s in _spells_s(advice):
        rows = slice(*np.searchsorted(advice.time_s, spell_s, "right"))
        strips = _strips(spell_s, ecg, fs, advice.start_s)
        errors_mv = np.array_split(advice.error_mv[rows], len(strips))
        # A network that gives no error has NaN here, and is believed.
        is_hidden = all(
            error_mv.mean() > MOST_ERROR_SHARE * strip.std()
            for strip, error_mv in zip(strips, errors_mv, strict=True)
        )
        unconfirmed[rows] = is_hidden and not _is_shocked(spell_s, shocks_s)
    return unconfirmed


def vf_before_advice_s(advice: Advice, ecg: Floats, fs: float, shocks_s: Floats) -> Floats:
    """The time from each episode's onset until a shock was advised. Arguments as below."""
    spells_s = _convincing_s(advice, ecg, fs, shocks_s)
    # No onset lies before an earlier episode, a shock or a time without an ECG.
    barriers_s = np.r_[spells_s[:, 1], shocks_s, advice.time_s[~advice.readable]] - advice.start_s
    onsets_s = [
        vf_onset_s(ecg, fs, advised_s, barriers_s[barriers_s <= advised_s].max(initial=0))
        for advised_s in spells_s[:, 0] - advice.start_s
    ]
    return np.column_stack((advice.start_s + np.array(onsets_s), spells_s[:, 0]))


def find_vf_returns(
    advice: Advice, ecg: Floats, fs: float, shocks_s: Floats, labelled_s: ArrayLike = ()
) -> Bools:
    """Mark the first row of each episode of VF that follows an earlier one and a time without.

    Args:
        advice: On the same clock as the times.
        ecg: The cleaned ECG.
        fs: Its rate in hertz.
        shocks_s: The shocks, each of which stands for an episode of VF too.
        labelled_s: Intervals that are shockable and need no more evidence, as by a person's word.

    Returns:
        One flag for each row.
    """
    rhythm = advice.stated_rhythm
    convincing_s = _convincing_s(advice, ecg, fs, shocks_s)
    episodes_s = intervals.merged(intervals.union(convincing_s, labelled_s), _BRIEF_S)
    not_vf = np.isin(rhythm, ("organised", "asystole")) | (
        (rhythm == "uncertain") & (advice.decision == "no_shock")
    )
    free_s = intervals.of_rows(advice.time_s, not_vf, advice.start_s)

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


def _spells_s(advice: Advice) -> Floats:
    advised = (advice.decision == "shock") | (advice.reason == "verifying")
    rows = advised & (advice.stated_rhythm == "shockable")
    return intervals.merged(intervals.of_rows(advice.time_s, rows, advice.start_s), _BRIEF_S)


def _convincing_s(advice: Advice, ecg: Floats, fs: float, shocks_s: Floats) -> Floats:
    """The spells that are long enough or shocked, and for the most part lack narrow complexes."""
    kept_s = []
    for spell_s in _spells_s(advice):
        least_s = _LEAST_BEFORE_SHOCK_S if _is_shocked(spell_s, shocks_s) else _LEAST_VF_S
        if intervals.total_s(spell_s) >= least_s:
            strips = _strips(spell_s, ecg, fs, advice.start_s)
            if np.median([sharpness(strip, fs) for strip in strips]) < NARROW_SHARPNESS:
                kept_s.append(spell_s)
    return intervals.merged(kept_s)


def _is_shocked(spell_s: Floats, shocks_s: Floats) -> bool:
    return bool(((shocks_s > spell_s[0]) & (shocks_s < spell_s[1] + _BRIEF_S)).any())


def _strips(spell_s: Floats, ecg: Floats, fs: float, first_s: float) -> list[Floats]:
    start_s, end_s = spell_s
    spell = ecg[round((start_s - first_s) * fs) : round((end_s - first_s) * fs)]
    return np.array_split(spell, max(int((end_s - start_s) / _STRIP_S), 1))
