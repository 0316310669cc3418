"""From any file to a `Recording`."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, InputWarning
from cpr_dl.recording import choosing
from cpr_dl.recording.contents import Channel, Contents
from cpr_dl.recording.formats import open_contents
from cpr_dl.recording.joining import onto_grid
from cpr_dl.recording.names import kind_of
from cpr_dl.recording.recording import Recording

AnyPath = str | os.PathLike[str]


def read(
    path: AnyPath,
    fs: float | None = None,
    units: str | None = None,
    ecg: str | int | None = None,
    *,
    refs: Mapping[str, AnyPath] | None = None,
) -> Recording:
    """Read a ZOLL or LIFEPAK export, WFDB, EDF, BDF, a table, `.xlsx`, `.mat`, `.npy` or `.npz`.

    Args:
        path: The file; for LIFEPAK also its folder, zip or tar.
        fs: The sampling rate in hertz, for a file that does not state it.
        units: The ECG's unit (`mV`, `uV`, `V`, `2.5uV`), for a file that does not state it.
        ecg: The ECG channel's name, or its number from 0, where the file leaves a choice.
        refs: Reference channels in other files, by name. They are joined by time.

    Raises:
        InputError: The file cannot be used. What only looks wrong gives an `InputWarning`.
    """
    return assemble(path, read_contents(path, fs), fs, units, ecg, refs)


def read_contents(path: AnyPath, fs: float | None = None) -> Contents:
    """Every channel and event of a file, at the rates and in the units that it states."""
    with _blaming(path):
        if fs is not None and not 0 < fs < math.inf:
            raise InputError(f"--fs {fs} is no sampling rate; give it in hertz, such as 250")
        contents = open_contents(Path(path), fs)
    _warn(path, contents.doubts)
    return contents


def assemble(
    path: AnyPath,
    contents: Contents,
    fs: float | None,
    units: str | None,
    ecg: str | int | None,
    refs: Mapping[str, AnyPath] | None,
) -> Recording:
    """The `Recording` that `read` makes of a file's contents."""
    with _blaming(path):
        lead = choosing.choose_ecg(contents, ecg)
        recording = Recording(
            fs=choosing.ecg_rate_hz(lead, fs),
            ecg=choosing.in_millivolts(lead, units),
            start_s=lead.start_s or 0.0,
            compressions_s=contents.compressions_s,
            shocks_s=contents.shocks_s,
        )
        references: dict[str, Floats] = {}
        device_clean = None
        for channel in contents.channels:
            kind = kind_of(channel.name)
            if channel is lead or not choosing.has_signal(channel):
                continue
            if channel.name == contents.device_clean and channel.unit == "mV":
                device_clean = _on_grid_of(recording, channel)
            elif kind and kind not in references:
                references[kind] = _on_grid_of(recording, channel)
    _warn(path, choosing.amplitude_doubts(recording.ecg))
    references = {kind: values for kind, values in references.items() if np.isfinite(values).any()}
    for name, other_path in (refs or {}).items():
        references[kind_of(name) or name] = _read_reference(
            name, other_path, recording, contents.clock_zero_s
        )
    return replace(recording, references=references, device_clean=device_clean)


def _read_reference(
    name: str, path: AnyPath, recording: Recording, clock_zero_s: float | None
) -> Floats:
    contents = read_contents(path)
    with _blaming(path):
        channel = choosing.choose_reference(contents, name)
        if channel.start_s is None or channel.rate_hz is None:
            _check_same_length(channel, recording)
        elif clock_zero_s is not None and contents.clock_zero_s is not None:
            start_s = channel.start_s + (contents.clock_zero_s - clock_zero_s)
            channel = replace(channel, start_s=start_s)
        values = _on_grid_of(recording, channel)
        if not np.isfinite(values).any():
            raise InputError(
                f"starts at {channel.start_s or 0:.10g} s and has no sample during the ECG, which "
                f"starts at {recording.start_s:.10g} s; put both files on one clock"
            )
    return values


def _check_same_length(channel: Channel, recording: Recording) -> None:
    """Without times, only an equal length shows that two signals belong together."""
    rate_hz = channel.rate_hz or recording.fs
    if abs(len(channel.samples) - recording.duration_s * rate_hz) >= 1:
        raise InputError(
            f"has no times, and its {len(channel.samples):,} samples do not span the ECG's "
            f"{len(recording.ecg):,}; add a time column"
        )


def _on_grid_of(recording: Recording, channel: Channel) -> Floats:
    rate_hz = recording.fs if channel.rate_hz is None else channel.rate_hz
    if not 0 < rate_hz < math.inf:
        raise InputError(f"{channel.name!r} has an impossible rate; export the file again")
    offset_s = 0.0 if channel.start_s is None else channel.start_s - recording.start_s
    return onto_grid(channel.samples, rate_hz, offset_s, recording.fs, len(recording.ecg))


@contextmanager
def _blaming(path: AnyPath) -> Iterator[None]:
    """Put the file's name before whatever goes wrong."""
    name = os.fspath(path)
    try:
        with np.errstate(all="ignore"):  # absurd values are refused, or become gaps
            yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    except FileNotFoundError as error:
        raise InputError(f"{name}: no such file; check the path") from error
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}); check the path") from error
    except MemoryError as error:
        raise InputError(f"{name}: does not fit in memory; split the recording") from error


def _warn(path: AnyPath, doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warnings.warn(f"{os.fspath(path)}: {doubt}", InputWarning, stacklevel=4)
