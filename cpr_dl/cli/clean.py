"""`cpr-dl clean`"""

from pathlib import Path
from typing import Annotated

import typer

import cpr_dl.cases
from cpr_dl.cli._options import (
    Ecg,
    Force,
    Fs,
    Jobs,
    MethodOptions,
    Recordings,
    Recursive,
    Ref,
    Table,
    Units,
    exit_if,
    forwarded,
    method_option,
    output_option,
)


def command(
    inputs: Recordings = None,
    output: Annotated[
        Path | None,
        output_option(
            "A .csv, .parquet, .edf or .hea, or a folder [default: NAME_clean.csv, here]."
        ),
    ] = None,
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
    method: Annotated[
        str,
        method_option(
            "auto (the best network for the channels at hand), tasnet, tasnet-offline, tasnet-ref, "
            "tasnet-lite, an ONNX file, a classical filter such as mcramp, or FILTER+NETWORK."
        ),
    ] = "auto",
    option: MethodOptions = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="csv, parquet, wfdb or edf."),
    ] = None,
    jobs: Jobs = None,
    cases: Table = None,
    recursive: Recursive = False,
    force: Force = False,
) -> None:
    """Write the ECG, the cleaned ECG and the artifact of each recording."""
    exit_if(cpr_dl.cases.clean_cases(**forwarded(locals())).failed)
