"""`cpr-dl advise`"""

from pathlib import Path
from typing import Annotated

import typer

import cpr_dl.cases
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
        output_option("A .csv, .parquet or .json file, or a folder [default: print the advice]."),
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
        typer.Option("--format", metavar="FORMAT", help="csv, parquet or json [default: by OUT]."),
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
    keep_clock: KeepClock = False,
    tables: TableFormat = "csv",
) -> None:
    """Advise on a shock all through each recording, and account for its no-flow time."""
    exit_if(cpr_dl.cases.advise_cases(**forwarded(locals())).failed)
