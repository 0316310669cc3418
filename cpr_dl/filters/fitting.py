"""Choosing a filter's options on a learning set whose true artifacts are known."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from cpr_dl.arrays import Floats, References
from cpr_dl.errors import InputError
from cpr_dl.filters.methods import estimate_artifact, find_method

_STATE_NOISES = (0.0, *(10.0 ** (half / 2) for half in range(-14, 1)))
_WORTH_A_CHANGE_DB = 0.02


@dataclass(frozen=True, eq=False)
class Example:
    """A clean ECG and an artifact to add to it. The first `settle_s` are not scored."""

    ecg: Floats
    artifact: Floats
    fs: float
    references: References = field(default_factory=dict)
    settle_s: float = 2.0


def mean_gain_db(method: str, examples: Sequence[Example], **options: Any) -> float:
    """By how much the method lowers the squared error, as the mean over examples in decibels."""
    if not examples:
        raise InputError(f"{method}: the learning set is empty; give at least one example")
    gains = []
    for example in examples:
        mixture = example.ecg + example.artifact
        estimate = estimate_artifact(method, mixture, example.fs, example.references, **options)
        scored = np.isfinite(estimate) & (np.arange(len(estimate)) >= example.settle_s * example.fs)
        before = np.sum(example.artifact[scored] ** 2)
        if not before:
            raise InputError(f"{method}: an example has no artifact after settle_s; leave it out")
        gains.append(10 * np.log10(before / np.sum((example.artifact - estimate)[scored] ** 2)))
    return float(np.mean(gains))


def fit_options(
    method: str,
    examples: Sequence[Example],
    choices: Mapping[str, Sequence[Any]],
    passes: int = 1,
    **fixed: Any,
) -> tuple[dict[str, Any], float]:
    """Try each option's choices in turn, the others held; return the best and their mean gain."""
    scores: dict[str, float] = {}

    def score(options: dict[str, Any]) -> float:
        if repr(options) not in scores:
            scores[repr(options)] = mean_gain_db(method, examples, **options)
        return scores[repr(options)]

    best = asdict(find_method(method).parse(fixed))
    for _ in range(passes):
        for name, values in choices.items():
            challenger = max((best | {name: value} for value in values), key=score)
            if best[name] not in values or score(challenger) > score(best) + _WORTH_A_CHANGE_DB:
                best = challenger
    return {name: best[name] for name in choices}, score(best)


def fit_state_noise(method: str, examples: Sequence[Example], **fixed: Any) -> float:
    """The `state_noise` of least squared error, for `kalman-alr` or `kalman-ats`."""
    best, _ = fit_options(method, examples, {"state_noise": _STATE_NOISES}, **fixed)
    return float(best["state_noise"])
