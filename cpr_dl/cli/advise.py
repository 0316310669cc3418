"""`cpr-dl advise`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cases.batch import Outcome, run_jobs
from cpr_dl.cases.jobs import CaseOptions, Job
from cpr_dl.cases.ledger import Ledger
from cpr_dl.cases.planning import find_cases, model_files, refuse_overwriting, with_targets
from cpr_dl.cases.provenance import Provenance
from cpr_dl.cases.reviewer import Reviewer, with_corrections
from cpr_dl.cli._inputs import Ecg, Fs, Jobs, Ref, Units, output_option
from cpr_dl.cli._options import (
    Circulation,
    CorrectionFiles,
    Force,
    Model,
    Postpone,
    Recordings,
    Recursive,
    Shock,
    Table,
    Verify,
    parse_circulation,
)
from cpr_dl.errors import InputError


def command(
    inputs: Recordings = None,
    output: Annotated[
        Path | None,
        output_option(
            "A .csv or .json file, or a folder, which for a batch gets the cohort's tables too "
            "[default: print the timeline of decisions]."
        ),
    ] = None,
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
    model: Model = "auto",
    shock: Shock = None,
    circulation: Circulation = None,
    verify: Verify = False,
    postpone: Postpone = True,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="csv or json [default: by OUT]."),
    ] = None,
    summary: Annotated[
        Path | None,
        typer.Option(metavar="CSV", readable=False, help="Also write one row for each recording."),
    ] = None,
    jobs: Jobs = None,
    cases: Table = None,
    recursive: Recursive = False,
    corrections: CorrectionFiles = None,
    force: Force = False,
) -> None:
    """Advise on a shock all through each recording, and account for its no-flow time."""
    from cpr_dl.cases.case_files import format_of
    from cpr_dl.report.cohort import cohort_outputs

    format_name = format_name and format_name.lower()
    if output is None and format_name:
        raise InputError("--format is for files; give -o a file or a folder too")
    if summary:
        format_of(summary, "csv")
    options = CaseOptions(fs, units, ecg, ref, shock or None, parse_circulation(circulation))
    plan = with_corrections(find_cases(inputs, options, cases, recursive), corrections)
    if output:
        plan = with_targets(plan, output, f"_advice.{format_name or 'csv'}")
        format_name = format_of(plan.jobs[0].target, format_name)
    reviewer = Reviewer(model, verify=verify, postpone=postpone)
    reviewer.check(plan, has_strips=False)
    refuse_overwriting([summary] if summary else [], model_files(model))
    run_jobs(
        partial(_advise_one, reviewer, format_name, not (output or summary)),
        plan.jobs,
        jobs,
        ledger=Ledger.of(plan.folder, reviewer, model_files(model), force),
        gathering=cohort_outputs(plan, summary=summary),
        passed_over=plan.passed_over,
    )


def _advise_one(
    reviewer: Reviewer, format_name: str | None, with_timeline: bool, job: Job
) -> Outcome:
    from cpr_dl.cases.case_files import write_advice
    from cpr_dl.cases.cohort_rows import case_rows
    from cpr_dl.cases.summary import summary_lines, timeline_lines

    case = reviewer.review(job)
    if format_name:
        write_advice(case, job.target, case.name, format_name)
        options = {"verify": reviewer.verify, "postpone": reviewer.postpone}
        Provenance.of(case.recording, case.advice, options).write_beside(job.target)
    text = "\n  ".join([str(job.target if format_name else job.source), *summary_lines(case)])
    if with_timeline:
        text = "\n".join([text, "", *timeline_lines(case)])
    return Outcome(text, case_rows(case))
