"""The shocks of an outcome study: from a table of them, or found in recordings."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cpr_dl.analysis.shock_success import AmsaBeforeShock
from cpr_dl.arrays import Floats
from cpr_dl.cases.batch import Outcome, run_jobs
from cpr_dl.cases.csv_tables import write_table
from cpr_dl.cases.facts import case_facts
from cpr_dl.cases.jobs import CaseOptions, Job
from cpr_dl.cases.planning import Plan, model_files, plan_cases, refuse_overwriting
from cpr_dl.cases.provenance import weights_of, write_sidecar
from cpr_dl.cases.reviewer import Reviewer
from cpr_dl.errors import InputError, naming, warn
from cpr_dl.files import PathName
from cpr_dl.outcome.results import Measuring, read_predictors
from cpr_dl.outcome.shock_table import (
    MEASURES,
    ShockTable,
    measure_before_shock,
    measure_before_shocks,
    read_shock_table,
)
from cpr_dl.progress import progress_bar
from cpr_dl.recording import Recording
from cpr_dl.runtime import load_model
from cpr_dl.runtime.detection import SHIPPED_DETECTOR
from cpr_dl.terminal import printable

WHICH_SHOCK = ("patient", "case", "time_s")


@dataclass(frozen=True, eq=False)
class Shocks:
    """Shocks with their measures of VF.

    Attributes:
        rows: Each shock's `WHICH_SHOCK` as far as known, and its `success`: True, False or None.
        measures: One value for each row, by name.
        measuring: How the measures were taken. None if a table gave them all.
        weights: The networks behind the measures and the outcomes.
        failed: The reason for each recording that gave no shocks, by its name.
        inputs: The files that were read, which no result may overwrite.
    """

    rows: list[dict[str, Any]]
    measures: dict[str, Floats]
    measuring: Measuring | None = None
    weights: tuple[str, ...] = ()
    failed: dict[str, str] = field(default_factory=dict)
    inputs: Sequence[Path] = ()

    def write(self, path: PathName) -> None:
        """Write them as a table that `measure_shocks` reads."""
        refuse_overwriting([Path(path)], self.inputs)
        rows = (
            {**row, **{name: values[n] for name, values in self.measures.items()}}
            for n, row in enumerate(self.rows)
        )
        write_table(path, [*WHICH_SHOCK, "success", *self.measures], rows)
        how = self.measuring and asdict(self.measuring)
        write_sidecar(Path(path), weights=self.weights, measuring=how)


def measure_shocks(
    source: PathName | None = None,
    *,
    method: str | None = None,
    window_s: float | None = None,
    before_s: float | None = None,
    for_fit: PathName | None = None,
    outputs: Sequence[Path] = (),
    jobs: int | None = None,
    **reading: Any,
) -> Shocks:
    """Gather shocks, each with its outcome and with the measures of the VF before it.

    Args:
        source: A folder of recordings, or a table of shocks. See docs/outcome.md.
        method: What cleans the recordings, or "none"; by default "auto".
        window_s: How much ECG is measured; by default 6 s.
        before_s: From the end of that window to the shock; by default 1.5 s.
        for_fit: A stored fit that is to be applied. The measures are then taken as its own were.
        outputs: Files to be written later. One that is an input is refused before the work.
        jobs: How many recordings at a time; by default one a core.
        **reading: The other arguments of `cpr_dl.cases.plan_cases`.

    Returns:
        The shocks, for `fit_outcome` or `predict_outcome`.
    """
    named = source or reading.get("cases")
    if not named or (source and reading.get("cases")):
        raise InputError("give a folder of recordings, a table of shocks, or --cases")
    fitted_with = read_predictors(Path(for_fit))[1] if for_fit else None
    how = _measuring(fitted_with, method=method, window_s=window_s, before_s=before_s)
    options = CaseOptions(**{k: reading[k] for k in ("fs", "units", "ecg", "ref") if k in reading})
    joined = options.reference_files.values()
    inputs = [*map(Path, filter(None, (named, for_fit))), *joined, *model_files(how.method)]
    if not source or Path(source).is_dir():
        plan = plan_cases(source, **reading)
        inputs += plan.inputs
        refuse_overwriting(outputs, inputs)
        return replace(_shocks_of_cases(plan, how, jobs), inputs=inputs)

    if reading.get("corrections"):
        raise InputError(f"{named}: is a table of shocks; --corrections is for recordings")
    table = read_shock_table(Path(source), needs_success=not for_fit)
    inputs += table.files
    refuse_overwriting(outputs, inputs)
    if joined and len(set(table.files)) > 1:
        raise InputError("--ref KIND=FILE belongs to one recording; use --cases")

    return replace(_shocks_of_table(table, options, how, is_judged=not for_fit), inputs=inputs)


def _measuring(fitted_with: Measuring | None, **options: Any) -> Measuring:
    """The options that were given, and for the rest those of the fit or the defaults."""
    given = {name: value for name, value in options.items() if value is not None}
    how = replace(fitted_with or Measuring(), **given)
    if not (1 <= how.window_s < math.inf and 0 <= how.before_s < math.inf):
        raise InputError("--window or --before is not a number; give seconds")
    if fitted_with and how != fitted_with:
        raise InputError(
            f"the predictors hold for measures by {fitted_with}; leave those options out"
        )
    return how


def _shocks_of_table(
    table: ShockTable, options: CaseOptions, how: Measuring, is_judged: bool
) -> Shocks:
    """The table's own measures, and those of the recordings that it names."""
    rows: list[dict[str, Any]] = [
        {"patient": patient, "success": bool(success) if is_judged else None}
        for patient, success in zip(table.patients, table.success, strict=True)
    ]
    if not table.files:
        return Shocks(rows, table.measures)
    for row, file, time_s in zip(rows, table.files, table.times_s.tolist(), strict=True):
        row.update(case=printable(file), time_s=time_s)

    def read(file: Path) -> Recording:
        return Job(file, alone=False, options=options).read()

    with progress_bar("Measuring VF", len(rows)) as advance:
        measured = measure_before_shocks(table, read, **asdict(how), progress=advance)
    weights = () if how.method == "none" else weights_of(how.method)
    return Shocks(rows, measured | table.measures, how, weights)


def _shocks_of_cases(plan: Plan, how: Measuring, workers: int | None) -> Shocks:
    """Review each case, and judge each of its shocks by the rhythm that follows it."""
    reviewer = Reviewer(strips=None if how.method in ("auto", "none") else how.method)
    reviewer.check(plan)
    rows: list[dict[str, Any]] = []
    gathering = nullcontext(lambda job, outcome: rows.extend(outcome.facts or ()))
    batch = run_jobs(partial(_measure_one, reviewer, how), plan, workers, gathering=gathering)
    success = [row["success"] for row in rows]
    print(
        f"Shocks: {len(success)}. By the rhythm after them, {success.count(True)} succeeded, "
        f"{success.count(False)} failed and {success.count(None)} cannot be judged.\n"
    )
    names = (*MEASURES, *AmsaBeforeShock._fields)
    measures = {name: np.array([row.pop(name, None) for row in rows], float) for name in names}
    detector = load_model(SHIPPED_DETECTOR)
    weights = (*weights_of("auto"), *weights_of(reviewer.strips), detector.weights)
    return Shocks(rows, measures, how, tuple(dict.fromkeys(weights)), batch.failed)


def _measure_one(reviewer: Reviewer, how: Measuring, job: Job) -> Outcome:
    case = reviewer.review(job)
    rows = []
    for shock in case_facts(case)["shocks"]:
        time_s = shock["time_s"]
        row = {"patient": job.patient or case.name, "case": case.name, "time_s": time_s}
        with naming(job.source):
            measured = measure_before_shock(case.recording, time_s, **asdict(how))
        if not measured:
            warn(f"has no whole window before {time_s:g} s")
        # All three or none, so that their predictors are judged on the same shocks.
        paired = {name: shock[name] for name in AmsaBeforeShock._fields}
        if None not in paired.values():
            measured |= paired
        rows.append({**row, "success": shock["success"], **measured})
    return Outcome(facts=rows)
