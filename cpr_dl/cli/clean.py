"""`cpr-dl clean`"""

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
            "A .csv, .parquet, .edf or .hea, or a folder [default: NAME_clean.csv, here]."
        ),
    ] = None,
    fs: options.Fs = None,
    units: options.Units = None,
    ecg: options.Ecg = None,
    ref: options.Ref = None,
    method: Annotated[
        str,
        options.method_option(
            "auto (the best network for the channels at hand), tasnet, tasnet-offline, tasnet-ref, "
            "tasnet-lite, an ONNX file, a classical filter such as mcramp, or FILTER+NETWORK."
        ),
    ] = "auto",
    option: options.MethodOptions = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="csv, parquet, wfdb or edf."),
    ] = None,
    jobs: options.Jobs = None,
    cases: options.Table = None,
    recursive: options.Recursive = False,
    force: options.Force = False,
) -> None:
    """Write the ECG, the cleaned ECG and the artifact of each recording."""
    options.exit_if(cpr_dl.cases.clean_cases(**options.forwarded(locals())).failed)
