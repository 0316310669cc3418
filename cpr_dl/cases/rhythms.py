"""A case's rows of advice as stretches of time."""

from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import RHYTHMS, UNREADABLE, Labels
from cpr_dl.arrays import Floats
from cpr_dl.cases.case import Case

Stretches = list[dict[str, Any]]

#: What a report can say of the rhythm.
STATED_RHYTHMS = (*RHYTHMS, "uncertain", "unreadable")
_BRIEF_EPISODE_S = 5.0


def stated_rhythm(case: Case) -> Labels:
    """For each row of advice. A person may name a rhythm that the network found too noisy."""
    advice, stated = case.advice, case.advice.stated_rhythm
    for name, time_s in case.corrections.rhythms_s().items():
        stated = np.where(intervals.contains(time_s, advice.time_s) & advice.is_sound, name, stated)
    return stated


def timeline(case: Case) -> Stretches:
    """The stretches over which rhythm, decision and reason all stay the same."""
    advice = case.advice
    if not len(advice):
        return []
    labels = np.column_stack((stated_rhythm(case), advice.decision, advice.reason))
    changes = np.flatnonzero(np.r_[True, (labels[1:] != labels[:-1]).any(axis=1)])
    edges_s = np.r_[case.recording.start_s, advice.time_s][np.r_[changes, len(advice)]].tolist()
    stretches = zip(pairwise(edges_s), labels[changes].tolist(), strict=True)
    return [
        {"start_s": start_s, "end_s": end_s, "rhythm": rhythm, "decision": decision, "reason": why}
        for (start_s, end_s), (rhythm, decision, why) in stretches
    ]


def episodes(case: Case) -> Stretches:
    """The stretches of one rhythm. A brief reading of another does not end one."""
    labelled_s = intervals.union(*case.corrections.rhythms_s().values())
    found = joined(timeline(case), "rhythm")
    for before, one, after in zip(found, found[1:], found[2:], strict=False):
        span_s = one["start_s"], one["end_s"]
        if (
            span_s[1] - span_s[0] < _BRIEF_EPISODE_S
            and before["rhythm"] == after["rhythm"]
            and "unreadable" not in (before["rhythm"], one["rhythm"])
            and not intervals.contains(labelled_s, np.mean(span_s, keepdims=True)).any()
        ):
            one["rhythm"] = before["rhythm"]
    return joined(found, "rhythm")


def rhythms_s(stretches: Stretches) -> dict[str, Floats]:
    """The intervals of each of `STATED_RHYTHMS`."""
    return {
        name: intervals.merged(
            [(s["start_s"], s["end_s"]) for s in stretches if s["rhythm"] == name]
        )
        for name in STATED_RHYTHMS
    }


def joined(stretches: Stretches, key: str) -> Stretches:
    """With neighbours joined that have the same value under `key`, which alone is kept."""
    groups = [list(same) for _, same in groupby(stretches, itemgetter(key))]
    return [
        {"start_s": same[0]["start_s"], "end_s": same[-1]["end_s"], key: same[0][key]}
        for same in groups
    ]


def unreadable(case: Case) -> Stretches:
    """The stretches in which the network could not read the ECG, each with its reason."""
    return [one for one in joined(timeline(case), "reason") if one["reason"] in UNREADABLE]
