"""`cpr-dl clean`"""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpr_dl.cli._batch import Job, naming, plan_jobs, refuse_overwriting, run_jobs
from cpr_dl.cli._inputs import (
    Ecg,
    Fs,
    Inputs,
    Jobs,
    Ref,
    Units,
    output_option,
    parse_pairs,
    read_input,
)
from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar

if TYPE_CHECKING:
    from cpr_dl.recording import Recording

_ARGUMENTS_OF_CLEAN = {"ecg", "fs", "method", "references", "progress", "with_advice"}


def command(
    inputs: Inputs,
    output: Annotated[
        Path | None,
        output_option("A .csv, .edf or .hea file, or a folder [default: NAME_clean.csv, here]."),
    ] = None,
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="tasnet, tasnet-offline, tasnet-ref, tasnet-lite, an ONNX file, or a classical "
            "filter such as mcramp, kalman-harmonic or rls.",
        ),
    ] = "tasnet",
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A setting of the method. May be repeated."),
    ] = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="csv, wfdb or edf [default: by OUT]."),
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Write the ECG, the cleaned ECG and the artifact of each recording."""
    from cpr_dl.recording.writers import ENDINGS, format_of

    options = parse_pairs("--option", option, "NAME=VALUE")
    if taken := sorted(_ARGUMENTS_OF_CLEAN & options.keys()):
        raise InputError(f"--option {taken[0]} is no setting of a method; see cpr-dl clean --help")
    format_name = format_name and format_name.lower()
    planned = plan_jobs(inputs, output, "_clean" + ENDINGS.get(format_name or "", ".csv"), ref)
    refuse_overwriting([job.target for job in planned], [Path(method)] if "." in method else [])
    format_name = format_of(planned[0].target, format_name)
    if len(planned) > 1:
        _try_method(method, options)
    read = partial(read_input, fs=fs, units=units, ecg=ecg, ref=ref)
    run_jobs(partial(_clean_one, read, method, options, format_name), planned, jobs)


def _try_method(method: str, options: dict[str, Any]) -> None:
    """A mistyped method or option is the batch's fault, to be told once and not for every file."""
    from cpr_dl.filters import METHODS
    from cpr_dl.runtime import load_model

    if method in METHODS:
        METHODS[method].parse(options)
    else:
        load_model(method)


def _clean_one(
    read: Callable[[Path], "Recording"],
    method: str,
    options: dict[str, Any],
    format_name: str,
    job: Job,
) -> str:
    from cpr_dl.recording.writers import write

    with progress_bar(f"Reading {job.source.name}", None) if job.alone else nullcontext():
        recording = read(job.source)
        from cpr_dl.runtime import clean  # after reading, so that a bad file is refused at once
    bar = progress_bar("Cleaning", recording.duration_s) if job.alone else nullcontext()
    with bar as advance, naming(job.source):
        parts = clean(
            recording.ecg,
            recording.fs,
            method,
            references=recording.references,
            progress=advance,
            with_advice=False,
            **options,
        )
    write(job.target, recording, {"clean": parts.ecg, "artifact": parts.artifact}, format_name)
    return f"{job.target}: {recording.duration_s / 60:.1f} min at {recording.fs:g} Hz, by {method}"
