"""`cpr-dl report`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cases.batch import Outcome, run_jobs
from cpr_dl.cases.jobs import CaseOptions, Job
from cpr_dl.cases.ledger import Ledger
from cpr_dl.cases.planning import find_cases, model_files, with_targets
from cpr_dl.cases.reading import reference_files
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
            "An .html file, or a folder, which for a batch gets an index and the cohort's tables "
            "too [default: NAME_report.html, here]."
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
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The heading [default: the case's name].")
    ] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="A note under the heading.")] = "",
    jobs: Jobs = None,
    strips: Annotated[
        str | None,
        typer.Option(
            metavar="M",
            help="Another method for the strips and the measures of VF, such as tasnet-offline.",
        ),
    ] = None,
    cases: Table = None,
    recursive: Recursive = False,
    corrections: CorrectionFiles = None,
    force: Force = False,
) -> None:
    """Write a page for the debriefing of each recording. It works offline."""
    from cpr_dl.report.cohort import cohort_outputs

    options = CaseOptions(fs, units, ecg, ref, shock or None, parse_circulation(circulation))
    plan = with_corrections(find_cases(inputs, options, cases, recursive), corrections)
    plan = with_targets(plan, output, "_report.html")
    if plan.jobs[0].target.suffix.lower() not in (".html", ".htm", ""):
        raise InputError(f"{output}: the report is a web page; end its name in .html")
    reviewer = Reviewer(model, strips, verify, postpone)
    reviewer.check(plan)
    work = partial(_report_one, reviewer, title, note)
    run_jobs(
        work,
        plan.jobs,
        jobs,
        ledger=Ledger.of(plan.folder, work.args, model_files(model, strips), force),
        gathering=cohort_outputs(plan, has_pages=True, note=note),
        passed_over=plan.passed_over,
    )


def _report_one(reviewer: Reviewer, title: str | None, note: str, job: Job) -> Outcome:
    from cpr_dl.cases.cohort_rows import case_rows
    from cpr_dl.cases.summary import summary_lines
    from cpr_dl.datasets.spans import Source
    from cpr_dl.report.case_page import write_page

    case, options = reviewer.review(job), job.options
    refs = tuple(reference_files(options.ref).items())
    source = Source(case.name, job.source, options.fs, options.units, options.ecg, refs)
    write_page(case, job.target, title or case.name, note, source)
    return Outcome("\n  ".join([str(job.target), *summary_lines(case)]), case_rows(case))
