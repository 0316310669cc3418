"""`cpr-dl report`"""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._options import (
    Circulation,
    CorrectionFiles,
    Ecg,
    Force,
    Fs,
    Jobs,
    KeepClock,
    Model,
    Postpone,
    Recordings,
    Recursive,
    Ref,
    Shock,
    Table,
    TableFormat,
    Units,
    Verify,
    exit_if,
    output_option,
    parse_circulation,
)


def command(
    inputs: Recordings = None,
    output: Annotated[
        Path | None,
        output_option("An .html file, or a folder for a cohort [default: NAME_report.html, here]."),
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
    keep_clock: KeepClock = False,
    tables: TableFormat = "csv",
) -> None:
    """Write a page for the debriefing of each recording. It works offline."""
    from cpr_dl.report import report_cases

    batch = report_cases(
        inputs,
        output,
        model=model,
        strips=strips,
        verify=verify,
        postpone=postpone,
        title=title,
        note=note,
        jobs=jobs,
        force=force,
        keep_clock=keep_clock,
        tables=tables,
        cases=cases,
        recursive=recursive,
        fs=fs,
        units=units,
        ecg=ecg,
        ref=ref,
        corrections=corrections,
        shocks_s=shock or None,
        circulation_s=parse_circulation(circulation),
    )
    exit_if(batch.failed)
