"""`cpr-dl advise`"""

import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from cpr_dl.cli._batch import Job, find_sources, plan_jobs, refuse_overwriting, run_jobs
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
from cpr_dl.cli._inputs import Ecg, Fs, Inputs, Jobs, Ref, Units, output_option, reference_files
from cpr_dl.errors import InputError


def command(
    inputs: Inputs,
    output: Annotated[
        Path | None,
        output_option(
            "A .csv or .json file, or a folder [default: print the timeline of decisions]."
        ),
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
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="csv or json [default: by OUT]."),
    ] = None,
    summary: Annotated[
        Path | None,
        typer.Option(metavar="CSV", readable=False, help="Also write one row for each recording."),
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Advise on a shock all through each recording, and account for its no-flow time."""
    from cpr_dl.report.case_files import format_of

    pulse_s = parse_circulation(circulation)
    reviewer = Reviewer(fs, units, ecg, ref, model, shock, pulse_s, verify, postpone)
    format_name = format_name and format_name.lower()
    if output is None and format_name:
        raise InputError("--format is for files; give -o a file or a folder too")
    if output is None:
        sources = find_sources(inputs, ref)
        planned = [Job(source, Path(), len(sources) == 1) for source in sources]
    else:
        planned = plan_jobs(inputs, output, f"_advice.{format_name or 'csv'}", ref)
        format_name = format_of(planned[0].target, format_name)
    reviewer.check(planned)
    if summary:
        format_of(summary, "csv")
        refuse_overwriting(
            [summary], [*(j.source for j in planned), *reference_files(ref).values()]
        )
        if summary.resolve() in {job.target.resolve() for job in planned}:
            raise InputError(f"{summary}: would replace the advice; choose another --summary")

    with TemporaryDirectory() as scratch:
        # Jobs run in other processes, so each leaves its row in a file.
        rows = {job.source: Path(scratch, f"{n}.json") for n, job in enumerate(planned) if summary}
        try:
            run_jobs(partial(_advise_one, reviewer, format_name, rows), planned, jobs)
        except typer.Exit:
            _collect(rows, summary)
            raise
        _collect(rows, summary)


def _advise_one(
    reviewer: Reviewer, format_name: str | None, rows: dict[Path, Path], job: Job
) -> str:
    from cpr_dl.report.case_files import write_advice
    from cpr_dl.report.facts import case_facts
    from cpr_dl.report.summary import summary_lines, timeline_lines

    case = reviewer.review(job)
    if format_name:
        write_advice(case, job.target, name_of(job.source), format_name)
    if rows:
        rows[job.source].write_text(json.dumps(case_facts(case, str(job.source))["summary"]))
    lines = [str(job.target if format_name else job.source), *summary_lines(case)]
    return "\n  ".join(lines) + (
        "" if format_name or rows else "\n".join(["\n", *timeline_lines(case)])
    )


def _collect(rows: dict[Path, Path], summary: Path | None) -> None:
    from cpr_dl.report.case_files import write_summaries

    done = [json.loads(row.read_text()) for row in rows.values() if row.exists()]
    if summary and done:
        write_summaries(done, summary)
