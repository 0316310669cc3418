"""Writing signals as CSV, Parquet, WFDB or EDF. Only samples and times leave the source file."""

import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.files import PathName, whole_output
from cpr_dl.recording.recording import Recording

ENDINGS = {"csv": ".csv", "wfdb": ".hea", "edf": ".edf", "parquet": ".parquet"}
_MODULES = {"csv": "csv_table", "wfdb": "wfdb_record", "edf": "edf", "parquet": "parquet"}


def format_of(path: Path, asked: str | None = None) -> str:
    """The format to write at the path: the one that its ending names, or the one asked for."""
    suffix = ".csv" if path.name.lower().endswith(".csv.gz") else path.suffix.lower()
    by_ending = next((name for name, ending in ENDINGS.items() if ending == suffix), None)
    if asked is not None and asked not in ENDINGS:
        raise InputError(f"--format {asked!r} is unknown; choose from {', '.join(ENDINGS)}")
    if asked and by_ending and asked != by_ending:
        raise InputError(f"{path}: its ending is not that of {asked}; leave out --format")
    chosen = asked or by_ending or ("csv" if suffix in ("", ".txt") else None)
    if chosen is None:
        raise InputError(
            f"{path}: cannot write {suffix}; end the name with .csv, .parquet, .edf or .hea"
        )
    if chosen == "wfdb" and path.name != f"{wfdb_name(path.stem)}.hea":
        raise InputError(
            f"{path}: is no name for a WFDB record; use letters, digits, - and _, then .hea"
        )
    return chosen


def wfdb_name(name: str) -> str:
    """The name with only the characters that WFDB allows."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", name)


def write(
    path: PathName,
    recording: Recording,
    signals_mv: Mapping[str, Floats] | None = None,
    format: str | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Write a recording's ECG, and further signals on its grid, whole or not at all.

    Args:
        path: Ends in `.csv`, `.csv.gz`, `.parquet`, `.edf`, or `.hea` for WFDB.
        recording: Gives the channel `ecg`, the rate and the clock.
        signals_mv: More channels by name, such as `{"clean": out.ecg}`.
        format: `csv`, `parquet`, `wfdb` or `edf`, where the path's ending does not say.
        notes: Lines of text to keep in the file. CSV has no place for them.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write(Path(folder, "out.csv"), Recording(np.array([0.25, 0.5]), fs=250))
        ...     Path(folder, "out.csv").read_text().splitlines()[0]
        'time_s,ecg_mv'
    """
    signals = {"ecg": recording.ecg, **(signals_mv or {})}
    for name, signal in signals.items():
        if not re.fullmatch(r"[A-Za-z]\w{0,15}", name, re.ASCII):
            raise InputError(f"{name!r} is no channel name; use up to 16 letters, digits and _")
        if np.shape(signal) != (len(recording.ecg),) or not len(signal):
            raise InputError(f"{name!r} is empty or not of the ECG's length; give one a sample")
    writer = import_module(f"{__name__}.{_MODULES[format_of(Path(path), format)]}")
    arrays = {name: np.asarray(signal, float) for name, signal in signals.items()}
    lines = [re.sub(r"[^ -~]", "?", " ".join(note.split())) for note in notes if note.strip()]
    with whole_output(path) as draft:
        writer.write(draft, recording, arrays, lines)
