"""`cpr-dl report`"""

from pathlib import Path
from typing import Annotated

import typer

import cpr_dl.report
from cpr_dl.cli import _options as options


def command(
    inputs: options.Recordings = None,
    output: Annotated[
        Path | None,
        options.output_option(
            "An .html file, or a folder for a cohort [default: NAME_report.html, here]."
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
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The heading [default: the case's name].")
    ] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="A note under the heading.")] = "",
    jobs: options.Jobs = None,
    strips: Annotated[
        str | None,
        typer.Option(
            metavar="M",
            help="Another method for the strips and the measures of VF, such as tasnet-offline.",
        ),
    ] = None,
    cases: options.Table = None,
    recursive: options.Recursive = False,
    corrections: options.CorrectionFiles = None,
    force: options.Force = False,
    keep_clock: options.KeepClock = False,
    tables: options.TableFormat = "csv",
) -> None:
    """Write a page for the debriefing of each recording. It works offline."""
    options.exit_if(cpr_dl.report.report_cases(**options.forwarded(locals())).failed)
