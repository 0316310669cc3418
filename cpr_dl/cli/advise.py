"""`cpr-dl advise`"""

from pathlib import Path
from typing import Annotated

import typer

import cpr_dl.cases
from cpr_dl.cli import _options as options


def command(
    inputs: options.Recordings = None,
    output: Annotated[
        Path | None,
        options.output_option(
            "A .csv, .parquet or .json file, or a folder [default: print the advice]."
        ),
    ] = None,
    fs: options.Fs = None,
    units: options.Units = None,
    ecg: options.Ecg = None,
    ref: options.Ref = None,
    model: options.Model = "auto",
    shock: options.Shock = None,
    circulation: options.Circulation = None,
    verify: options.Verify = False,
    postpone: options.Postpone = True,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="csv, parquet or json [default: by OUT]."),
    ] = None,
    summary: Annotated[
        Path | None,
        typer.Option(metavar="CSV", readable=False, help="Also write one row for each recording."),
    ] = None,
    jobs: options.Jobs = None,
    cases: options.Table = None,
    recursive: options.Recursive = False,
    corrections: options.CorrectionFiles = None,
    force: options.Force = False,
    keep_clock: options.KeepClock = False,
    tables: options.TableFormat = "csv",
) -> None:
    """Advise on a shock all through each recording, and account for its no-flow time."""
    options.exit_if(cpr_dl.cases.advise_cases(**options.forwarded(locals())).failed)
