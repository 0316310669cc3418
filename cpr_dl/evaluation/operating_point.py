"""The advisor's two thresholds, each chosen by the harm that it allows on val."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpr_dl.analysis.advice.advisor import AdvisorSettings
from cpr_dl.arrays import Bools, Floats
from cpr_dl.errors import InputError

# Thresholds are stored in steps of this size.
_STEP = 1e-4


@dataclass(frozen=True)
class OperatingPoint:
    """How much of each harm a model may do. What lies between its thresholds is undecided.

    Attributes:
        specificity_pct: The non-shockable cases that must get no advice to shock.
        missed_pct: The shockable cases that may be told "no shock".
    """

    specificity_pct: float = 99.0
    missed_pct: float = 2.0

    def __post_init__(self) -> None:
        for name, low, high in (("specificity_pct", 50, 100), ("missed_pct", 0, 50)):
            value = getattr(self, name)
            if not (isinstance(value, int | float) and low <= value <= high):
                raise InputError(f"{name} is {value}; give a percentage from {low} to {high}")

    def thresholds(self, courses: Sequence[Floats], is_shockable: Bools) -> dict[str, float]:
        """The thresholds that decide most cases within both limits.

        Where val leaves room to spare, they stay as near as they can to the advisor's defaults.
        Neither passes 0.5. They hold in pauses too, of which val may show nothing, and there a
        decision against the odds would shock beating hearts.

        Args:
            courses: For each case, `p_shockable` over time, up to the moment that is judged.
            is_shockable: The truth of each.

        Example:
            >>> courses = np.array([[0.1], [0.4], [0.8], [0.2], [0.9]])
            >>> OperatingPoint(100, 0).thresholds(courses, np.arange(5) > 2)
            {'shock_above': 0.8001, 'no_shock_below': 0.1999}
        """
        usual = AdvisorSettings()
        pairs = list(zip(courses, is_shockable, strict=True))
        shocked_at = [_reach(p, usual.hysteresis) for p, truth in pairs if not truth]
        missed_at = [_reach(1 - p, usual.hysteresis) for p, truth in pairs if truth]
        above = _least_threshold(shocked_at, 100 - self.specificity_pct)
        below = 1 - _least_threshold(missed_at, self.missed_pct)
        if above < below:
            above, below = np.clip((usual.shock_above, usual.no_shock_below), above, below).tolist()
        return {
            "shock_above": round(max(above, 0.5), 4),
            "no_shock_below": round(min(below, 0.5), 4),
        }


def _reach(course: Floats, hysteresis: float) -> float:
    """The highest threshold at which a decision could stand at the end of this course.

    The advisor keeps a decision while its probability sags a little, but never below a half.
    """
    last = float(course[-1])
    return min(float(course.max()), last + hysteresis * (last >= 0.5))


def _least_threshold(reaches: list[float], allowed_pct: float) -> float:
    """The least that no more than that share of the cases reach."""
    if not reaches:
        return 0.0
    allowed = math.floor(len(reaches) * allowed_pct / 100 + 1e-9)
    first_refused = sorted(reaches, reverse=True)[allowed]
    return min((math.floor(first_refused / _STEP + 1e-6) + 1) * _STEP, 1.0)
