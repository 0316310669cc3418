"""The advice on a window: the method's own if it gives any, else that of trees fitted after it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advice.asystole import ASYSTOLE_POWER
from cpr_dl.analysis.classical_advice import ANALYSIS_S, ClassicalAdvisor, describe_segments
from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.evaluation.candidates import Candidate, Output
from cpr_dl.evaluation.drawing import Channels, Trial
from cpr_dl.evaluation.mixtures import Mixture, filtered
from cpr_dl.evaluation.protocol import CLASSICAL_DECISION_EVERY_S
from cpr_dl.evaluation.rhythm_groups import INTERMEDIATE, TO_SHOCK
from cpr_dl.synthesis import RATE_HZ

Row = dict[str, Any]
HEAD, TREES = "head", "trees"
_UNANSWERED = {"p_shockable": np.nan, "decision": "", "named": "", "ever_shock": False}


@dataclass(frozen=True)
class Entrant:
    """A candidate, with the trees that advise after it if it may need any."""

    candidate: Candidate
    trees: ClassicalAdvisor | None = None

    def advice(
        self, outputs: Sequence[Output], cleaned: Sequence[Floats], times_s: Sequence[Floats]
    ) -> list[Row]:
        """A row for each window.

        Args:
            outputs: What the method gave for the signal that the window is part of.
            cleaned: That output from its start to the window's end, at `RATE_HZ`.
            times_s: From when its advice counts, and its end, in seconds from the signal's start.
        """
        has_head = any(output.advice for output in outputs) or self.candidate.advises
        if has_head:
            rows = [_own(o.advice, *times) for o, times in zip(outputs, times_s, strict=True)]
        elif self.trees is not None:
            rows = _by_trees(self.trees, cleaned, [from_s for from_s, _ in times_s])
        else:
            return [_UNANSWERED | {"advisor": ""}] * len(outputs)
        return [
            (_UNANSWERED if output.ecg is None else row) | {"advisor": HEAD if has_head else TREES}
            for row, output in zip(rows, outputs, strict=True)
        ]


def may_need_trees(candidate: Candidate) -> bool:
    """A network advises with its head or not at all, as it does for its users."""
    return candidate.family != "network"


def with_trees(candidate: Candidate, trials: Sequence[Trial]) -> Entrant:
    """Fit trees on the candidate's output for train trials, every second with its reference.

    There are no trees if the trials lack shockable or organised ECG.
    """
    mixtures = [
        offering(trial.mixture, given_references(candidate, trial))
        for trial in trials
        if trial.mixture.clean.rhythm not in INTERMEDIATE
    ]
    if not mixtures:
        return Entrant(candidate)
    if not candidate.needs_reference:
        mixtures[::2] = [offering(mixture, {}) for mixture in mixtures[::2]]
    described = _described([filtered(candidate, mixture)[0] for mixture in mixtures])
    shockable = np.array([mixture.clean.rhythm in TO_SHOCK for mixture in mixtures], bool)
    try:
        return Entrant(candidate, ClassicalAdvisor.fit(described, shockable))
    except InputError:
        return Entrant(candidate)


def given_references(candidate: Candidate, trial: Trial) -> Channels:
    """The trial's one useful reference, or all that go with its artifact."""
    one = trial.mixture.disturbance.references
    return one | (trial.further or {}) if candidate.wants_several_references else one


def offering(mixture: Mixture, references: Channels) -> Mixture:
    """The same mixture with those references in place of its own."""
    return replace(mixture, disturbance=replace(mixture.disturbance, references=references))


def _own(advice: Advice | None, from_s: float, end_s: float) -> Row:
    if advice is None:
        return _UNANSWERED
    first, stop = np.searchsorted(advice.time_s - advice.start_s, (from_s, end_s), "right")
    columns: list[Any] = [advice.p_shockable, advice.decision, advice.stated_rhythm]
    return _counted(*(column[first:stop] for column in columns)) if first < stop else _UNANSWERED


def _by_trees(
    trees: ClassicalAdvisor, cleaned: Sequence[Floats], counts_from_s: Sequence[float]
) -> list[Row]:
    """Trees decide at the window's end, and at steps before it where they have 10 s to judge."""
    step, length = round(CLASSICAL_DECISION_EVERY_S * RATE_HZ), round(ANALYSIS_S * RATE_HZ)
    stops = [
        range(len(x), max(round(from_s * RATE_HZ), length - 1), -step)[::-1] or [len(x)]
        for x, from_s in zip(cleaned, counts_from_s, strict=True)
    ]
    described = _described([x[:n] for x, own in zip(cleaned, stops, strict=True) for n in own])
    p_shockable, decision = trees.advise(described)
    is_flat = (described[..., -1] < ASYSTOLE_POWER).all(axis=-1)
    named = np.select([p_shockable >= 0.5, is_flat], ["shockable", "asystole"], "organised")
    edges = np.cumsum([0, *map(len, stops)])
    return [_counted(p_shockable[a:b], decision[a:b], named[a:b]) for a, b in pairwise(edges)]


def _counted(p_shockable: Floats, decisions: Any, named: Any) -> Row:
    """A window's row from all the advice given in it, be that a network's or the trees'."""
    return {
        "p_shockable": float(p_shockable[-1]),
        "decision": str(decisions[-1]),
        "named": str(named[-1]),
        "ever_shock": bool((decisions == "shock").any()),
    }


def _described(windows: Sequence[Floats]) -> Floats:
    """The features of each window's last 10 s. A shorter one is mirrored at its start."""
    length = round(ANALYSIS_S * RATE_HZ)
    ends = [np.pad(x[-length:], (max(length - len(x), 0), 0), "reflect") for x in windows]
    return describe_segments(np.reshape(ends, (-1, length)), RATE_HZ)
