"""The options by which every command reads a recording."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    pass

Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
        readable=False,
        help="Recordings, or folders of them: ZOLL, LIFEPAK, WFDB, EDF, BDF, CSV and other "
        "tables, .xlsx, .mat, NumPy and more.",
    ),
]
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
