"""The options that several commands share."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from cpr_dl.errors import InputError
from cpr_dl.terminal import parse_pairs

Fs = Annotated[
    float | None,
    typer.Option("--fs", metavar="HZ", help="The sampling rate, if the file does not state it."),
]
Units = Annotated[
    str | None,
    typer.Option(
        "--units",
        metavar="UNIT",
        help="The ECG's unit, if the file does not state it: mV, uV, V, or a step like 2.5uV.",
    ),
]
Ecg = Annotated[
    str | None,
    typer.Option(
        "--ecg",
        metavar="NAME",
        help="The ECG channel, by its name or number in `info`. It also picks one of several "
        "recordings in a file.",
    ),
]
Ref = Annotated[
    list[str] | None,
    typer.Option(
        "--ref",
        metavar="KIND=CHANNEL",
        help="Name a reference (impedance, acceleration, depth or pressure): KIND=CHANNEL in the "
        "recording itself, or KIND=FILE to join another file by time. May be repeated. "
        "`none` takes none of the recording's channels.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", min=1, metavar="N", help="Files at a time [default: one a core]."),
]


def output_option(help: str) -> Any:
    """`-o`, for use in `Annotated`. Each command says what it writes there."""
    return typer.Option("--output", "-o", metavar="OUT", readable=False, help=help)


Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder of public data; CPR_DL_DATA by default."),
]
Manifest = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your own cohort, which joins the public data.")
]
Public = Annotated[bool, typer.Option(help="--no-public reads the cohort alone.")]


_ARGUMENTS_OF_CLEAN = {"ecg", "fs", "method", "model", "references", "progress", "with_advice"}

MethodOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--option", metavar="NAME=VALUE", help="A setting of the method. May be repeated."
    ),
]


def method_option(help: str) -> Any:
    """The option under both its names, for use in `Annotated`."""
    return typer.Option("--method", "--model", metavar="M", help=help)


def parse_options(pairs: list[str] | None) -> dict[str, Any]:
    """The values of `--option`, by name."""
    options = parse_pairs("--option", pairs, "NAME=VALUE")
    if taken := sorted(_ARGUMENTS_OF_CLEAN & options.keys()):
        raise InputError(f"--option {taken[0]} is no setting of a method; see cpr-dl clean --help")
    return options


Model = Annotated[
    str,
    method_option("auto (the best network for the channels at hand), a shipped one, or ONNX file."),
]
KeepClock = Annotated[bool, typer.Option("--keep-clock", help="Show the file's dates and times.")]
TableFormat = Annotated[str, typer.Option(metavar="FORMAT", help="The cohort's: csv or parquet.")]
CorrectionFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--corrections",
        metavar="PATH",
        readable=False,
        help="Corrections that a report saved, or a folder with some. May be repeated.",
    ),
]
Shock = Annotated[
    list[float] | None,
    typer.Option(
        "--shock",
        metavar="SECONDS",
        help="A shock on the file's own clock, in place of those logged or found. May be repeated.",
    ),
]
Circulation = Annotated[
    list[str] | None,
    typer.Option(
        "--circulation",
        metavar="FROM:TO",
        help="Seconds with a pulse, in place of those presumed, or `none`. May be repeated.",
    ),
]
Verify = Annotated[
    bool, typer.Option("--verify", help="Advise a shock only once 3 s of pause have verified it.")
]
Postpone = Annotated[
    bool,
    typer.Option("--postpone/--no-postpone", help="Let a difficult artifact postpone a decision."),
]


def parse_circulation(values: list[str] | None) -> list[tuple[float, float]] | None:
    """The intervals of `--circulation`; None if the option was not given."""
    if not values:
        return None
    return [_interval(value) for value in values if value.lower() != "none"]


def _interval(value: str) -> tuple[float, float]:
    with suppress(ValueError):
        start_s, end_s = map(float, value.split(":"))
        if start_s < end_s:
            return start_s, end_s
    raise InputError(f"--circulation {value!r} is no interval; give seconds, like 1386:2231")


Recordings = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="INPUT...",
        readable=False,
        help="ZOLL, LIFEPAK, WFDB, EDF, BDF, CSV, .xlsx, .mat or NumPy files, or folders of them.",
    ),
]
Table = Annotated[
    Path | None,
    typer.Option(
        "--cases",
        metavar="CSV",
        readable=False,
        help="A table with a row for each case, in place of INPUT: file, and any of name, patient, "
        "units, fs, ecg, impedance, acceleration, depth, pressure, shocks_s, circulation_s.",
    ),
]
Split = Annotated[str, typer.Option(help="val to choose by, test to publish.")]
Processes = Annotated[int | None, typer.Option(help="Processes; one a core by default.")]
Recursive = Annotated[bool, typer.Option("--recursive", "-r", help="Go into subfolders too.")]
Force = Annotated[bool, typer.Option("--force", help="In a batch, redo what is up to date.")]


def exit_if(failed: object) -> None:
    """A batch goes on past a bad recording, and its command then ends with code 2."""
    if failed:
        raise typer.Exit(2)


def forwarded(parameters: dict[str, Any]) -> dict[str, Any]:
    """A command's parameters as its function takes them. All but four go on as they are."""
    given = dict(parameters)
    if "shock" in given:
        given["shocks_s"] = given.pop("shock") or None
        given["circulation_s"] = parse_circulation(given.pop("circulation"))
    if "option" in given:
        given["options"] = parse_options(given.pop("option"))
    if name := given.pop("format_name", None):
        given["file_format"] = name.lower()
    return given
