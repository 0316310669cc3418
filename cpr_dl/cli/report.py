"""`cpr-dl report`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._batch import Job, plan_jobs, run_jobs
from cpr_dl.cli._cases import (
    Circulation,
    Model,
    Postpone,
    Reviewer,
    Shock,
    Verify,
    name_of,
    parse_circulation,
)
from cpr_dl.cli._inputs import Ecg, Fs, Inputs, Jobs, Ref, Units, output_option
from cpr_dl.errors import InputError


def command(
    inputs: Inputs,
    output: Annotated[
        Path | None,
        output_option("An .html file, or a folder [default: NAME_report.html, here]."),
    ] = None,
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
    model: Model = None,
    shock: Shock = None,
    circulation: Circulation = None,
    verify: Verify = False,
    postpone: Postpone = True,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The heading [default: the file's name].")
    ] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="A note under the heading.")] = "",
    jobs: Jobs = None,
) -> None:
    """Write a page for the debriefing of each recording. It works offline."""
    pulse_s = parse_circulation(circulation)
    reviewer = Reviewer(fs, units, ecg, ref, model, shock, pulse_s, verify, postpone)
    planned = plan_jobs(inputs, output, "_report.html", ref)
    reviewer.check(planned)
    if planned[0].target.suffix.lower() not in (".html", ".htm", ""):
        raise InputError(f"{output}: the report is a web page; end its name in .html")
    run_jobs(partial(_report_one, reviewer, title, note), planned, jobs)


def _report_one(reviewer: Reviewer, title: str | None, note: str, job: Job) -> str:
    case = reviewer.review(job)

    from cpr_dl.report.case_page import write_page
    from cpr_dl.report.summary import summary_lines

    write_page(case, job.target, title or name_of(job.source), note)
    return "\n  ".join([str(job.target), *summary_lines(case)])
