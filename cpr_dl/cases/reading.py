"""Reading a recording with references that are named as on the command line."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cpr_dl.errors import InputError

if TYPE_CHECKING:
    from cpr_dl.recording import Recording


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
