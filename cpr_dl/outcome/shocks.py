"""The shocks that `outcome` works on: from a table of them, or found in recordings."""

import warnings
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import typer

from cpr_dl.analysis.shock_success import AmsaBeforeShock
from cpr_dl.arrays import Floats
from cpr_dl.cases.batch import Outcome, naming, run_jobs
from cpr_dl.cases.cohort_rows import case_rows
from cpr_dl.cases.csv_tables import write_table
from cpr_dl.cases.jobs import CaseOptions, Job, printable
from cpr_dl.cases.planning import Plan
from cpr_dl.cases.reviewer import Reviewer
from cpr_dl.errors import InputWarning
from cpr_dl.outcome.results import Measuring
from cpr_dl.outcome.shock_table import (
    MEASURES,
    ShockTable,
    measure_before_shock,
    measure_before_shocks,
)
from cpr_dl.progress import progress_bar

WHICH_SHOCK = ("patient", "case", "time_s")


@dataclass(frozen=True, eq=False)
class Shocks:
    """Shocks with their measures.

    Attributes:
        rows: Each shock's `WHICH_SHOCK` as far as known, and its `success`: True, False or None.
        measures: One value for each row, by name.
        is_whole: No recording failed.
    """

    rows: list[dict[str, Any]]
    measures: dict[str, Floats]
    is_whole: bool = True

    def write(self, path: Path) -> None:
        """As a table that `outcome` reads."""
        rows = (
            {**row, **{name: values[n] for name, values in self.measures.items()}}
            for n, row in enumerate(self.rows)
        )
        write_table(path, [*WHICH_SHOCK, "success", *self.measures], rows)


def shocks_of_table(table: ShockTable, options: CaseOptions, how: Measuring) -> Shocks:
    """The table's own measures, and those of the recordings that it names."""
    rows: list[dict[str, Any]] = [
        {"patient": patient, "success": bool(success)}
        for patient, success in zip(table.patients, table.success, strict=True)
    ]
    if not table.files:
        return Shocks(rows, table.measures)
    for row, file, time_s in zip(rows, table.files, table.times_s.tolist(), strict=True):
        row.update(case=printable(file), time_s=time_s)
    with progress_bar("Measuring VF", len(rows)) as advance:
        measured = measure_before_shocks(
            table,
            lambda file: Job(file, alone=False, options=options).read(),
            how.method,
            how.window_s,
            how.before_s,
            advance,
        )
    return Shocks(rows, measured | table.measures)


def shocks_of_cases(plan: Plan, how: Measuring, workers: int | None) -> Shocks:
    """Review each case, and judge each of its shocks by the rhythm that follows it."""
    reviewer = Reviewer(strips=None if how.method in ("auto", "none") else how.method)
    reviewer.check(plan)
    rows: list[dict[str, Any]] = []
    is_whole = True
    try:
        run_jobs(
            partial(_measure_one, reviewer, how),
            plan.jobs,
            workers,
            gathering=nullcontext(lambda job, outcome: rows.extend(outcome.facts or ())),
            passed_over=plan.passed_over,
        )
    except typer.Exit:
        is_whole = False
    names = (*MEASURES, *AmsaBeforeShock._fields)
    measures = {name: np.array([row.pop(name, None) for row in rows], float) for name in names}
    return Shocks(rows, measures, is_whole)


def _measure_one(reviewer: Reviewer, how: Measuring, job: Job) -> Outcome:
    case = reviewer.review(job)
    rows = []
    for shock in case_rows(case)["shocks"]:
        time_s = shock["time_s"]
        row = {"patient": job.patient or case.name, "case": case.name, "time_s": time_s}
        with naming(job.source):
            measured = measure_before_shock(
                case.recording, time_s, how.method, how.window_s, how.before_s
            )
        if not measured:
            warnings.warn(f"has no whole window before {time_s:g} s", InputWarning, stacklevel=1)
        # All three or none, so that their predictors are judged on the same shocks.
        paired = {name: shock[name] for name in AmsaBeforeShock._fields}
        if None not in paired.values():
            measured |= paired
        rows.append({**row, "success": shock["success"], **measured})
    return Outcome(facts=rows)
