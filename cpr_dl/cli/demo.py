"""`cpr-dl demo`"""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._options import Ecg, Fs, Ref, Units


def command(
    file: Annotated[
        Path | None,
        typer.Argument(readable=False, help="A recording [default: a simulated arrest]."),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write.")
    ] = Path("demo"),
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
) -> None:
    """Clean a simulated arrest, or a recording, and save a picture and the case report."""
    from cpr_dl.cases.jobs import CaseOptions
    from cpr_dl.report.demo import write_demo

    write_demo(output, file, CaseOptions(fs, units, ecg, ref))
