"""Two methods, pair by pair on the same windows: is the one better, worse, or neither?"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpr_dl.evaluation.candidates import Method
from cpr_dl.evaluation.headlines import Headline
from cpr_dl.evaluation.measures import more_is_better, weighs_windows
from cpr_dl.evaluation.run import score_methods
from cpr_dl.evaluation.run_results import Results
from cpr_dl.evaluation.statistics import Estimate, patient_mean, patient_median, widened

BETTER, WORSE, NOT_SHOWN = "better", "worse", "not shown to differ"
TOO_FEW = "not enough patients"
#: With fewer, even a gain in every patient comes about by chance more than once in twenty.
FEWEST_PATIENTS = 6
#: A smaller difference matters to no patient, however steady it is.
SMALLEST_DB, SMALLEST_POINTS = 0.3, 0.1
_SAME_WINDOW = ["record", "lead", "start_s", "trial", "reference_kind", "patient"]


class Difference(NamedTuple):
    """One figure of both methods. `difference` is the first's less the second's, pair by pair.

    `is_loss` says that the first does worse by an amount that matters, whether by chance or not.
    """

    topic: str
    title: str
    value: float
    against: float
    difference: float
    low: float
    high: float
    patients: int
    windows: int
    verdict: str
    is_loss: bool = False


@dataclass(frozen=True)
class Comparison:
    """How `method` does against another. `str` gives the verdict and its reasons in words."""

    method: str
    against: str
    differences: list[Difference]

    @property
    def verdict(self) -> str:
        """Worse if it is on any figure, since no gain makes up for harm; else better if on any.

        A loss on too few patients to judge it leaves the whole in doubt.
        """
        found = {difference.verdict for difference in self.differences}
        if WORSE in found:
            return WORSE
        if found <= {TOO_FEW} or self._doubts:
            return TOO_FEW
        return BETTER if BETTER in found else NOT_SHOWN

    @property
    def _doubts(self) -> list[Difference]:
        return [row for row in self.differences if row.verdict == TOO_FEW and row.is_loss]

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each figure."""
        table = pd.DataFrame(self.differences, columns=list(Difference._fields))
        return table.assign(method=self.method, versus=self.against)

    def sentence(self) -> str:
        """The verdict in a line."""
        if self.verdict != TOO_FEW:
            joint = "from" if self.verdict == NOT_SHOWN else "than"
            return f"{self.method} is {self.verdict} {joint} {self.against}."
        patients = max((row.patients for row in self._doubts or self.differences), default=0)
        where = f' where it loses, as on "{self._doubts[0].title}"' if self._doubts else ""
        return (
            f"{TOO_FEW} to judge {self.method} against {self.against}: that takes "
            f"{FEWEST_PATIENTS} patients, and there are {patients}{where}."
        )

    def __str__(self) -> str:
        lines = [self.sentence()]
        for row in self.differences:
            interval = "" if np.isnan(row.low) else f" ({row.low:+z.1f} to {row.high:+z.1f})"
            lines.append(
                f"  {row.title}: {row.value:z.1f} against {row.against:z.1f}, "
                f"{row.difference:+z.1f}{interval}, n = {row.patients}: {row.verdict}"
            )
        return "\n".join(lines)


def compare(results: Results, method: str, against: str) -> Comparison:
    """Compare two methods of a run on each headline figure that both have.

    Args:
        results: A run that scored both.
        method: The name of the one to judge.
        against: The name of the one to beat.

    Returns:
        The verdict, with each difference and its 95% interval over patients.
    """
    takes_reference = any(
        c.uses_reference for c in results.candidates if c.name in (method, against)
    )
    lines = [
        line
        for line in results.headlines
        # Sources of synthetic asystole are no patients, and a reference that neither takes is none.
        if line.question.source != "synthetic"
        and (takes_reference or line.question.reference == "none")
    ]
    found = (_difference(results, method, against, line) for line in lines)
    return Comparison(method, against, [difference for difference in found if difference])


def compare_methods(new: Method, old: Method, **options: Any) -> Comparison:
    """Score two methods under protocol 2, as "the new model" and "the old one", and compare them.

    The arguments after `old` are those of `score_methods`.
    """
    methods = {"the new model": new, "the old one": old}
    return compare(score_methods(methods, **options), *methods)


def _difference(results: Results, method: str, against: str, line: Headline) -> Difference | None:
    question = line.question
    ours, theirs = (results.answer(name, question) for name in (method, against))
    if ours is None or theirs is None:
        return None
    first, second = (
        results.select(name, question).drop_duplicates(_SAME_WINDOW).set_index(_SAME_WINDOW).value
        for name in (method, against)
    )
    paired = (first - second).dropna()
    if paired.empty:
        return None
    values, patients = paired.to_numpy(), paired.index.get_level_values("patient").to_numpy(str)
    if question.measure.startswith("median"):
        estimate = patient_median(values, patients)
    else:
        estimate = patient_mean(values, patients, by_window=weighs_windows(question))
    figures, more = (ours.value, theirs.value), more_is_better(question)
    shown = judged_difference(estimate, len(set(patients)), question.measure, more)
    return Difference(line.topic, line.title, *figures, windows=len(paired), **shown)


def judged_difference(
    gain: Estimate, patients: int, measure: str, more_is_better: bool
) -> dict[str, Any]:
    """The fields of a `Difference` that follow from its resampled estimate."""
    value, low, high, _ = widened(gain, patients)
    matters = abs(value) >= (SMALLEST_POINTS if measure.endswith("_pct") else SMALLEST_DB)
    is_loss = matters and (value > 0) != more_is_better
    if patients < FEWEST_PATIENTS:
        verdict = TOO_FEW
    elif low <= 0 <= high or not matters:
        verdict = NOT_SHOWN
    else:
        verdict = WORSE if is_loss else BETTER
    interval = {"difference": value, "low": low, "high": high}
    return interval | {"patients": patients, "verdict": verdict, "is_loss": is_loss}
