"""ZOLL X Series cases, exported as JSON."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import Channel, Contents, Segment, join_segments
from cpr_dl.recording.source import parsing

_CHECKED_SCHEMA = 9
_JITTER_S = 0.020
_FRAME_S = 3.0
_ACCELERATION = 30
_ACCELERATION_RATE_HZ = 250.0
_NANOVOLTS_PER_COUNT, _COUNTS_PER_UNIT = 1, 2
_WAVES = {
    1: ("Pads", "mV"),
    2: ("I", "mV"),
    3: ("II", "mV"),
    4: ("III", "mV"),
    15: ("CO2", "mmHg"),
    16: ("Pleth", "%"),
    22: ("Filtered ECG", "mV"),
    23: ("Impedance", "counts"),
    _ACCELERATION: ("Acceleration", "counts"),
}
_SAMPLE_ARRAY = re.compile(rb'("(?:UnpackedSamples|SampleStatus)"\s*:\s*)(\[\s*+[-\d][-\d,\s]*+\])')

Records = dict[str, list[Any]]


def read_zoll(text: bytes) -> Contents:
    """Read the waveforms, compressions and shocks of a case, and nothing that names anyone."""
    outline, arrays = _lift_arrays(text)
    _check_nesting(outline)
    with parsing("JSON"):
        document = orjson.loads(outline)
    if not isinstance(document, dict) or "ZOLL" not in document:
        raise InputError("is JSON but no ZOLL export; save the samples as CSV")
    with parsing("ZOLL export"):
        cases = _several(document["ZOLL"]["FullDisclosure"])
        records: Records = defaultdict(list)
        for record in _several(cases[0]["FullDisclosureRecord"]):
            for kind, body in record.items():
                records[kind] += _several(body)
        doubts = []
        if len(cases) > 1:
            doubts.append(f"holds {len(cases)} cases, and only the first is read")
        if int(document["ZOLL"].get("@SchemaVersion", _CHECKED_SCHEMA)) != _CHECKED_SCHEMA:
            doubts.append(f"is not of schema {_CHECKED_SCHEMA}, the one that was checked")
        return Contents(
            "ZOLL JSON",
            _channels(records, arrays),
            compressions_s=_seconds([r["TimeStamp"] for r in records["CprCompression"]]),
            shocks_s=_seconds([r["StdHdr"]["MsecTime"] for r in records["DefibFireEvt"]]),
            ordered=True,
            device_clean="Filtered ECG",
            doubts=doubts,
        )


def _lift_arrays(text: bytes) -> tuple[bytes, list[memoryview]]:
    """The JSON with each array of samples replaced by its index, as a string, and those arrays.

    Parsed in place, their numbers would take ten times the file's size in memory.
    """
    arrays: list[memoryview] = []

    def lift(match: re.Match[bytes]) -> bytes:
        arrays.append(memoryview(text)[slice(*match.span(2))])
        return b'%b"%d"' % (match[1], len(arrays) - 1)

    return _SAMPLE_ARRAY.sub(lift, text), arrays


def _check_nesting(text: bytes) -> None:
    other_bytes = bytes(set(range(256)) - set(b'[]{}"'))
    unescaped = re.sub(rb"\\.", b"", text) if b"\\" in text else text
    marks = np.frombuffer(unescaped.translate(None, other_bytes), np.uint8)
    brackets = marks[~np.logical_xor.accumulate(marks == ord('"'))]
    steps = np.isin(brackets, list(b"[{")).astype(np.int8) - np.isin(brackets, list(b"]}"))
    limits.check_nesting(np.cumsum(steps, dtype=np.int32).max(initial=0))


def _several(field: Any) -> list[Any]:
    """A field that usually repeats is a bare object when there is only one."""
    return field if isinstance(field, list) else [field]


def _seconds(stamps_ms: list[Any]) -> Floats:
    return np.unique(np.array([float(stamp) / 1000 for stamp in stamps_ms], np.float64))


def _frames(records: Records) -> Iterator[tuple[int, float, float, Any]]:
    """Each frame's wave type, rate, start and `WaveRec`."""
    due_s = -np.inf
    for record in records["ContinWaveRec"]:
        # Steadied once for all waves, so that one which begins later is not shifted by jitter.
        stamp_s = float(record["StdHdr"]["MsecTime"]) / 1000
        start_s = due_s if abs(stamp_s - due_s) <= _JITTER_S else stamp_s
        due_s = round(start_s + _FRAME_S, 3)
        for waveform in _several(record.get("Waveform", [])):
            wave = waveform["WaveRec"]
            if wave.get("UnpackedSamples"):
                yield int(wave["WaveType"]), 1e6 / float(wave["SampleTime"]), start_s, wave
    for record in records["CprAccelWaveRec"]:
        if record["WaveRec"].get("UnpackedSamples"):
            start_s = float(record["StdHdr"]["MsecTime"]) / 1000
            yield _ACCELERATION, _ACCELERATION_RATE_HZ, start_s, record["WaveRec"]


def _channels(records: Records, arrays: list[memoryview]) -> list[Channel]:
    scalars = {
        int(channel["ChanType"]): (int(channel["ScalarType"]), float(channel["Scalar"]))
        for record in records["DataChannels"]
        for channel in _several(record["DataChannel"])
    }
    waves: dict[tuple[int, float], list[Segment]] = defaultdict(list)
    for wave_type, rate_hz, start_s, wave in _frames(records):
        field = wave["UnpackedSamples"]
        counts = orjson.loads(arrays[int(field)]) if isinstance(field, str) else _several(field)
        waves[wave_type, rate_hz].append(Segment(start_s, np.fromiter(counts, float)))

    channels = []
    for (wave_type, rate_hz), frames in sorted(waves.items()):
        name, unit = _WAVES.get(wave_type, (f"Wave {wave_type}", "counts"))
        scalar_type, scalar = scalars.get(wave_type, (None, 0.0))
        if scalar_type == _NANOVOLTS_PER_COUNT:
            unit, per_count = "mV", scalar / 1e6
        elif scalar_type == _COUNTS_PER_UNIT:
            per_count = 1 / scalar
        else:
            unit, per_count = "counts", 1.0
        channel = join_segments(name, unit, rate_hz, frames, len(waves), _JITTER_S)
        channel.samples[:] *= per_count
        channels.append(channel)
    return channels
