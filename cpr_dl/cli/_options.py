"""The options of the commands that work on cases."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpr_dl.cli._methods import method_option
from cpr_dl.errors import InputError

if TYPE_CHECKING:
    pass

Model = Annotated[
    str,
    method_option("auto (the best network for the channels at hand), a shipped one, or ONNX file."),
]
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
    try:
        start_s, end_s = map(float, value.split(":"))
        if start_s < end_s:
            return start_s, end_s
    except ValueError:
        pass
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
Recursive = Annotated[bool, typer.Option("--recursive", "-r", help="Go into subfolders too.")]
Force = Annotated[bool, typer.Option("--force", help="In a batch, redo what is up to date.")]
