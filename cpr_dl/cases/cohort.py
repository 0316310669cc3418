"""Advice on each case of a batch, and the tables across the cohort."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from cpr_dl import __version__
from cpr_dl.cases.batch import Batch, Gather, Outcome, run_jobs
from cpr_dl.cases.case import Case
from cpr_dl.cases.case_files import format_of, write_advice, write_summaries
from cpr_dl.cases.cohort_tables import cohort_tables, table_paths
from cpr_dl.cases.facts import Facts, case_facts, case_rows
from cpr_dl.cases.jobs import Job
from cpr_dl.cases.ledger import Ledger
from cpr_dl.cases.planning import (
    Paths,
    Plan,
    identity,
    model_files,
    plan_cases,
    refuse_overwriting,
    with_targets,
)
from cpr_dl.cases.provenance import Provenance
from cpr_dl.cases.reviewer import Reviewer
from cpr_dl.cases.saved_corrections import with_saved_corrections
from cpr_dl.cases.summary import summary_lines, timeline_lines
from cpr_dl.errors import InputError
from cpr_dl.files import PathName
from cpr_dl.recording.undating import without_quoted_dates
from cpr_dl.terminal import printable


def advise_cases(
    inputs: Paths = None,
    output: PathName | None = None,
    *,
    model: str = "auto",
    verify: bool = False,
    postpone: bool = True,
    file_format: str | None = None,
    summary: PathName | None = None,
    jobs: int | None = None,
    force: bool = False,
    **reading: Any,
) -> Batch:
    """Advise on each recording and write the cohort's tables, as `cpr-dl advise` does.

    Args:
        inputs: A recording or a folder of them, or a list of those.
        output: A .csv, .parquet or .json file, or a folder. Without it the decisions are printed.
        model: "auto", a shipped network or an ONNX file.
        verify: Advise a shock only once 3 s of pause have verified it.
        postpone: Let a difficult artifact postpone a decision.
        file_format: "csv", "parquet" or "json", where `output` does not say.
        summary: A CSV or Parquet file that gets one row for each recording.
        jobs: How many recordings at a time; by default one a core.
        force: Do again what is up to date.
        **reading: The other arguments of `plan_cases`.

    Returns:
        The batch, whose `table()` reads the cohort's tables.
    """
    if output is None and file_format:
        raise InputError("--format is for files; give -o a file or a folder too")
    summary = Path(summary) if summary else None
    if summary:
        format_of(summary, "parquet" if summary.suffix.lower() == ".parquet" else "csv")
        refuse_overwriting([summary], model_files(model))
    plan = plan_cases(inputs, **reading)
    if output:
        plan = with_saved_corrections(with_targets(plan, output, f"_advice.{file_format or 'csv'}"))
        file_format = format_of(plan.jobs[0].target, file_format)
    reviewer = Reviewer(model, verify=verify, postpone=postpone)
    reviewer.check(plan, has_strips=False)
    work = partial(_advise_one, reviewer, file_format, not (output or summary))
    ledger = Ledger.of(plan.folder, reviewer, model_files(model), force)
    outputs = cohort_outputs(plan, summary=summary)
    return run_jobs(work, plan, jobs, ledger=ledger, gathering=outputs)


def _advise_one(
    reviewer: Reviewer, format_name: str | None, with_timeline: bool, job: Job
) -> Outcome:
    case = reviewer.review(job)
    if format_name:
        write_advice(case, job.target, case.name, format_name)
        options = {"verify": reviewer.verify, "postpone": reviewer.postpone}
        Provenance.of(case.recording, case.advice, options, case.weights).write_beside(job.target)
    return outcome_of(case, job.target if format_name else job.source, with_timeline)


def outcome_of(case: Case, heading: object, with_timeline: bool = False) -> Outcome:
    """What is printed of a case, and its rows of the cohort's tables."""
    facts = case_facts(case)
    text = "\n  ".join([str(heading), *summary_lines(case, facts)])
    if with_timeline:
        text = "\n".join([text, "", *timeline_lines(case)])
    return Outcome(text, case_rows(case, facts))


@contextmanager
def cohort_outputs(
    plan: Plan, *, summary: Path | None = None, listed: list[Facts] | None = None
) -> Iterator[Gather]:
    """Yield the function that takes each job's outcome, whose facts are what `case_rows` gives.

    A batch gets the cohort's tables. `listed` gets each row of the cases, with its `page`.
    """
    tables = list(table_paths(plan.folder, plan.table_format).values()) if plan.folder else []
    refuse_overwriting([*tables, summary] if summary else tables, plan.inputs)
    results = [*tables, *(job.target for job in plan.jobs)]
    if summary and identity(summary) in map(identity, results):
        raise InputError(f"{summary}: would replace the advice; choose another --summary")

    summaries: list[Facts] = []
    writing = cohort_tables(plan.folder, plan.table_format) if plan.folder else nullcontext()
    with writing as add_to_tables:

        def gather(job: Job, outcome: Outcome) -> None:
            rows = outcome.facts or {"summary": {}, "warnings": outcome.warnings}
            shown = str if job.options.keep_clock else without_quoted_dates
            figures = {**rows["summary"], "recording": printable(job.source)}
            case = {
                **figures,
                "case": printable(job.name),
                "patient": job.patient or printable(job.name),
                "error": outcome.error and shown(outcome.error),
                "warnings": list(map(shown, rows["warnings"])),
                "cpr_dl_version": __version__,
            }
            if add_to_tables:
                add_to_tables(case, rows)
            if summary and not outcome.error:
                summaries.append(figures)
            if listed is not None:
                listed.append({**case, "page": job.target})

        yield gather
    if summary and summaries:
        write_summaries(summaries, summary)
    if tables:
        print(f"wrote {', '.join(map(printable, tables))}")
