"""From any file to a `Recording`."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, warn
from cpr_dl.files import PathName
from cpr_dl.recording import choosing
from cpr_dl.recording.contents import Channel, Contents
from cpr_dl.recording.formats import open_contents
from cpr_dl.recording.locating import recording_name
from cpr_dl.recording.names import kind_of
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.references import (
    found_references,
    joined_reference,
    named_references,
    on_grid_of,
)
from cpr_dl.recording.source import blaming


def read(
    path: PathName,
    fs: float | None = None,
    units: str | None = None,
    ecg: str | int | None = None,
    *,
    refs: Mapping[str, PathName] | None = None,
    ref_channels: Mapping[str, str | int] | None = None,
) -> Recording:
    """Read a device's export, WFDB, EDF, BDF, a table, or MATLAB's or NumPy's arrays.

    Args:
        path: The file; for LIFEPAK also its folder, zip or tar.
        fs: The sampling rate in hertz, for a file that does not state it.
        units: The ECG's unit (`mV`, `uV`, `V`, `2.5uV`), for a file that does not state it.
        ecg: The ECG channel's name, or its number from 0, where the file leaves a choice. In a
            file of several recordings it may name one of those, such as `data(2)`.
        refs: Reference channels in other files, by name. They are joined by time.
        ref_channels: The references to take from this file, such as `{"impedance": "RESP"}`.
            `{}` takes none. By default they are chosen by their names and what they hold.

    Returns:
        The ECG in millivolts, with the references on its grid and the logged events.

    Raises:
        InputError: The file cannot be used. What only looks wrong gives an `InputWarning`.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = Path(folder, "case.csv")
        ...     _ = path.write_text("time_s,II (uV),RESP\\n0,120,7\\n0.004,140,8\\n0.008,90,9\\n")
        ...     recording = read(path)
        >>> recording.fs, recording.ecg.round(3).tolist(), recording.reference_channels
        (250.0, [0.12, 0.14, 0.09], {'impedance': 'RESP'})
    """
    return assemble(path, read_contents(path, fs), fs, units, ecg, refs, ref_channels)


def read_contents(path: PathName, fs: float | None = None) -> Contents:
    """Every channel and event of a file, at the rates and in the units that it states."""
    with blaming(path):
        if fs is not None and not 0 < fs < math.inf:
            raise InputError(f"--fs {fs} is no sampling rate; give it in hertz, such as 250")
        contents = open_contents(Path(path), fs)
    _warn(path, contents.doubts)
    return contents


def assemble(
    path: PathName,
    contents: Contents,
    fs: float | None,
    units: str | None,
    ecg: str | int | None,
    refs: Mapping[str, PathName] | None,
    ref_channels: Mapping[str, str | int] | None = None,
) -> Recording:
    """The `Recording` that `read` makes of a file's contents."""
    with blaming(path):
        lead = choosing.choose_ecg(contents, ecg)
        recording = Recording(
            fs=choosing.ecg_rate_hz(lead, fs),
            ecg=choosing.in_millivolts(lead, units),
            start_s=lead.start_s or 0.0,
            compressions_s=contents.compressions_s,
            shocks_s=contents.shocks_s,
            name=recording_name(Path(path)),
            ecg_channel=lead.full_name,
            rhythms=contents.rhythms,
            log=contents.log,
            on_calendar=lead.on_calendar,
        )
        channels = [channel for channel in contents.channels if channel.part == lead.part]
        others = [channel for channel in channels if channel is not lead]
        doubts = choosing.lead_doubts(channels, lead, was_asked_for=ecg not in (None, lead.part))
        doubts += choosing.calibration_doubts(lead, units)
        if ref_channels is None:
            references, passed_over = found_references(others, recording)
            doubts += passed_over
        else:
            references = named_references(channels, ref_channels, lead, recording)
        doubts += [doubt for reference in references.values() for doubt in reference.channel.doubts]
        device_clean = _device_clean(others, contents.device_clean, recording)
        doubts += choosing.amplitude_doubts(recording.ecg)
    _warn(path, doubts)
    for name, other_path in (refs or {}).items():
        other = read_contents(other_path)
        with blaming(other_path):
            joined = joined_reference(name, other, recording, contents.clock_zero_s)
        _warn(other_path, joined.channel.doubts)
        doubts += [f"the file of {name}: {d}" for d in (*other.doubts, *joined.channel.doubts)]
        references[kind_of(name) or name] = joined
    return replace(
        recording,
        references={kind: reference.samples for kind, reference in references.items()},
        reference_channels={kind: reference.channel.name for kind, reference in references.items()},
        reference_units={k: one.channel.unit for k, one in references.items() if one.channel.unit},
        device_clean=device_clean,
        warnings=(*contents.doubts, *doubts),
    )


def _device_clean(channels: list[Channel], name: str | None, recording: Recording) -> Floats | None:
    filtered = (c for c in channels if (c.name, c.unit) == (name, "mV") and choosing.has_signal(c))
    return next((on_grid_of(recording, channel) for channel in filtered), None)


def _warn(path: PathName, doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warn(f"{os.fspath(path)}: {doubt}")
