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
    """The files of `--ref KIND=FILE`, by kind."""
    return _parse_references(ref)[0]


def reference_channels(ref: Sequence[str] | None) -> dict[str, str] | None:
    """The channels of `--ref KIND=CHANNEL`: empty for `--ref none`, None if `read` is to choose."""
    return _parse_references(ref)[1]


def _parse_references(ref: Sequence[str] | None) -> tuple[dict[str, Path], dict[str, str] | None]:
    if not ref:
        return {}, None
    from cpr_dl.recording.locating import names_a_file

    pairs = [pair for pair in ref if pair.strip().lower() != "none"]
    files, channels = {}, {}
    for kind, value in parse_pairs("--ref", pairs, "NAME=FILE, KIND=CHANNEL or none").items():
        if value.startswith("~/"):  # a shell leaves the tilde after KIND= as it is
            files[kind] = Path(value).expanduser()
        elif names_a_file(value):
            files[kind] = Path(value)
        else:
            channels[kind] = value
    return files, channels if channels or len(pairs) < len(ref) else None


def read_input(
    path: Path, fs: float | None, units: str | None, ecg: str | None, ref: Sequence[str] | None
) -> "Recording":
    """Read a recording as the options say."""
    from cpr_dl.recording import read

    files, channels = _parse_references(ref)
    return read(path, fs, units, ecg, refs=files, ref_channels=channels)
