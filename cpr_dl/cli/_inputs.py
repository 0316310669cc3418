"""The options by which every command reads a recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpr_dl.errors import InputError

if TYPE_CHECKING:
    from cpr_dl.recording import Recording

Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
        readable=False,
        help="ZOLL JSON, LIFEPAK XML, WFDB, EDF, BDF, CSV, .xlsx, .mat or NumPy files, "
        "or folders of them.",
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
    typer.Option("--ecg", metavar="NAME", help="The ECG channel, by its name or number in `info`."),
]
Ref = Annotated[
    list[str] | None,
    typer.Option(
        "--ref",
        metavar="NAME=FILE",
        help="Join a reference channel from another file by time: impedance, acceleration, "
        "depth or pressure. May be repeated.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", min=1, metavar="N", help="Files at a time [default: one a core]."),
]


def output_option(help: str) -> Any:
    """`-o`, for use in `Annotated`. Each command says what it writes there."""
    return typer.Option("--output", "-o", metavar="OUT", readable=False, help=help)


def parse_pairs(flag: str, pairs: Sequence[str] | None, form: str) -> dict[str, str]:
    """The values of a repeated `NAME=...` option, by name."""
    parsed = {}
    for pair in pairs or ():
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {pair!r} is incomplete; write {flag} {form}")
        if name in parsed:
            raise InputError(f"{flag} names {name!r} twice; give it once")
        parsed[name] = value
    return parsed


def reference_files(ref: Sequence[str] | None) -> dict[str, Path]:
    """The files of `--ref NAME=FILE`, by name."""
    pairs = parse_pairs("--ref", ref, "NAME=FILE")
    # A shell leaves the tilde after NAME= as it is.
    return {
        name: Path(file).expanduser() if file.startswith("~/") else Path(file)
        for name, file in pairs.items()
    }


def read_input(
    path: Path, fs: float | None, units: str | None, ecg: str | None, ref: Sequence[str] | None
) -> "Recording":
    """Read a recording as the options say."""
    from cpr_dl.recording import read

    return read(path, fs, units, ecg, refs=reference_files(ref))
