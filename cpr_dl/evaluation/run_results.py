"""What a run of protocol 2 found."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cpr_dl.errors import InputError
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.headlines import Headline, headlines
from cpr_dl.evaluation.measures import Figure, Question, figure_of, select
from cpr_dl.evaluation.mixtures import Strip

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """A finished run. Every figure is worked out from `windows` when it is asked for.

    Attributes:
        windows: One row a method, window and reference offered.
        candidates: The methods.
        run: The protocol, the data, the hardware and the versions.
        detection: How well compressions are found: a row for each group of records and reference.
        strips: Windows to look at, for each method.
    """

    windows: pd.DataFrame
    candidates: list[Candidate]
    run: dict[str, Any]
    detection: pd.DataFrame = field(default_factory=pd.DataFrame)
    strips: dict[str, list[Strip]] = field(default_factory=dict)
    _figures: dict[tuple[str, Question], Figure | None] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        names = ", ".join(candidate.name for candidate in self.candidates)
        return f"<Results of protocol 2 on {self.run['split']}: {names}>"

    def find(self, method: str, measure: str, **where: str) -> Figure | None:
        """A figure, or None if the run has no window for it.

        Args:
            method: A method's name.
            measure: One of `measures.MEASURES`.
            **where: Any other fields of a `Question`, such as `part="hearts"`.
        """
        return self.answer(method, Question(measure, **where))

    def answer(self, method: str, question: Question) -> Figure | None:
        """`find`, for a question that is ready made."""
        if (method, question) not in self._figures:
            self._figures[method, question] = figure_of(self.select(method, question), question)
        return self._figures[method, question]

    def select(self, method: str, question: Question) -> pd.DataFrame:
        """The windows behind a figure, each with its `value`."""
        if method not in (names := [candidate.name for candidate in self.candidates]):
            raise InputError(f"no method {method!r} was scored; choose from {', '.join(names)}")
        return select(self._by_method.get((method, question.part), self.windows[:0]), question)

    @cached_property
    def headlines(self) -> list[Headline]:
        return headlines(set(self.windows.source))

    def headline(self) -> pd.DataFrame:
        """The headline figures, harm first: a row for each, and a column for each method."""
        columns: dict[str, dict[str, float]] = {c.name: {} for c in self.candidates}
        for name, line in product(columns, self.headlines):
            found = self.answer(name, line.question)
            columns[name][line.title] = found.value if found else np.nan
        return pd.DataFrame(columns).dropna(how="all")

    def failures(self) -> list[str]:
        """A line for each method that failed on any window, with its first error."""
        return [
            f"{name} failed on {rows.failed.sum()} of {len(rows)} windows: "
            f"{rows.error[rows.failed].iloc[0]}"
            for name, rows in self.windows.groupby("method", sort=False)
            if rows.failed.any()
        ]

    @cached_property
    def _by_method(self) -> dict[Any, pd.DataFrame]:
        # Categories are many times quicker to select by than text.
        labels = ("part", "source", "rhythm", "artifact", "reference", "reference_kind")
        windows = self.windows.astype(dict.fromkeys(labels, "category"))
        return dict(iter(windows.groupby(["method", "part"], observed=True)))
