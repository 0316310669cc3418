"""Two methods, pair by pair on the same windows: is the one better, worse, or neither?"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpr_dl.datasets.labelled import PathName
from cpr_dl.evaluation.candidates import Method
from cpr_dl.evaluation.headlines import Headline
from cpr_dl.evaluation.measures import Question, more_is_better, weighs_windows
from cpr_dl.evaluation.run import score_methods
from cpr_dl.evaluation.run_results import Results
from cpr_dl.evaluation.settings import PARTS
from cpr_dl.evaluation.statistics import Estimate, patient_mean, patient_median

BETTER, WORSE, NOT_SHOWN = "better", "worse", "not shown to differ"
#: With fewer, even a gain in every patient comes about by chance more than once in twenty.
FEWEST_PATIENTS = 6
#: A smaller difference matters to no patient, however steady it is.
SMALLEST_DB, SMALLEST_POINTS = 0.3, 0.1
_SAME_WINDOW = ["record", "lead", "start_s", "trial", "reference_kind", "patient"]


class Difference(NamedTuple):
    """One figure of both methods. `difference` is the first's less the second's, pair by pair."""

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


@dataclass(frozen=True)
class Comparison:
    """How `method` does against another. `str` gives the verdict and its reasons in words."""

    method: str
    against: str
    differences: list[Difference]

    @property
    def verdict(self) -> str:
        """Worse if it is on any figure, since no gain makes up for harm; else better if on any."""
        found = {difference.verdict for difference in self.differences}
        return next((verdict for verdict in (WORSE, BETTER) if verdict in found), NOT_SHOWN)

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each figure."""
        table = pd.DataFrame(self.differences, columns=list(Difference._fields))
        return table.assign(method=self.method, versus=self.against)

    def sentence(self) -> str:
        """The verdict in a line."""
        joint = "from" if self.verdict == NOT_SHOWN else "than"
        patients = max((difference.patients for difference in self.differences), default=0)
        too_few = f": that takes {FEWEST_PATIENTS} patients, and there are {patients}"
        cause = too_few if patients < FEWEST_PATIENTS else ""
        return f"{self.method} is {self.verdict} {joint} {self.against}{cause}."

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


def compare_methods(
    new: Method,
    old: Method,
    *,
    split: str = "val",
    parts: Collection[str] = PARTS,
    quick: bool = False,
    data: PathName | None = None,
    manifest: PathName | None = None,
    public: bool = True,
    jobs: int | None = None,
) -> Comparison:
    """Score two methods under protocol 2, as "the new model" and "the old one", and compare them.

    The arguments after `old` are those of `score_methods`.
    """
    methods = {"the new model": new, "the old one": old}
    results = score_methods(
        methods,
        split=split,
        parts=parts,
        quick=quick,
        data=data,
        manifest=manifest,
        public=public,
        jobs=jobs,
    )
    return compare(results, *methods)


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
    count = len(set(patients))
    verdict = _verdict(estimate, question) if count >= FEWEST_PATIENTS else NOT_SHOWN
    figures = ours.value, theirs.value, estimate.value, estimate.low, estimate.high
    return Difference(line.topic, line.title, *figures, count, len(paired), verdict)


def _verdict(difference: Estimate, question: Question) -> str:
    smallest = SMALLEST_POINTS if question.measure.endswith("_pct") else SMALLEST_DB
    if difference.low <= 0 <= difference.high or abs(difference.value) < smallest:
        return NOT_SHOWN
    return BETTER if (difference.low > 0) == more_is_better(question) else WORSE
