"""`cpr-dl report`"""

from pathlib import Path
from typing import Annotated

import typer

import cpr_dl.report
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
    forwarded,
    output_option,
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
    exit_if(cpr_dl.report.report_cases(**forwarded(locals())).failed)
