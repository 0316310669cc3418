"""ZOLL X Series cases, exported as JSON."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import orjson

from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import runs
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import Channel, Contents, Segment, join_segments
from cpr_dl.recording.readers.zoll_clock import FRAME_S, CaseClock
from cpr_dl.recording.readers.zoll_log import dated, zoll_log
from cpr_dl.recording.source import parsing

_CHECKED_SCHEMA = 9
_JITTER_S = 0.020
_PADS, _ACCELERATION = 1, 30
_ACCELERATION_RATE_HZ = 250.0
# The file states no scale. At 256 counts a g, depths agree with those that the device logs.
_ACCELERATION_UNIT = "0.0383 m/s2"
_LEAST_CO2_MMHG = -5.0
_BLANKED = 8
_NANOVOLTS_PER_COUNT, _COUNTS_PER_UNIT = 1, 2
_WAVES = {
    _PADS: ("Pads", "mV"),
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
"""The bodies of a case's records, by type and in the file's order."""
USED_RECORDS = (
    "DataChannels",
    "ContinWaveRec",
    "CprAccelWaveRec",
    "CprCompression",
    "DefibFireEvt",
    "AnnotationEvt",
    "TreatmentSnapshotEvt",
    "TrendRpt",
)


def read_zoll(text: bytes) -> Contents:
    """Read the waveforms and the log of a case, and nothing that names anyone."""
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
        if int(document["ZOLL"].get("@SchemaVersion", _CHECKED_SCHEMA)) != _CHECKED_SCHEMA:
            doubts.append(f"is not of schema {_CHECKED_SCHEMA}, the one that was checked")
        return case_contents("ZOLL JSON", records, len(cases), doubts, arrays)


def case_contents(
    format_name: str,
    records: Records,
    case_count: int,
    doubts: list[str],
    arrays: Sequence[memoryview] = (),
) -> Contents:
    """A case's channels and events. Samples that are a string are an index into `arrays`."""
    compressions = records["CprCompression"]
    clock = CaseClock(
        [record["StdHdr"] for record in records["ContinWaveRec"]],
        compressions,
        [record["StdHdr"] for record in dated(records["TrendRpt"])],
    )
    if case_count > 1:
        doubts.append(f"holds {case_count} cases, and only the first is read")
    doubts += [
        f"the device's clock starts again after {restart_s:.0f} s, as at a restart; what follows "
        "is placed after a gap by its time of day, to about a second"
        for restart_s in clock.restarts_s
    ]
    log = zoll_log(records, clock, _blanked_s(records, clock, arrays))
    return Contents(
        format_name,
        _channels(records, clock, arrays),
        np.unique([clock.seconds(r.get("StdHdr", {}), r["TimeStamp"]) for r in compressions]),
        np.array([shock.time_s for shock in log.shocks]),
        ordered=True,
        device_clean="Filtered ECG",
        doubts=doubts,
        log=log,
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


def _frames(
    records: Records, clock: CaseClock, field: str = "UnpackedSamples"
) -> Iterator[tuple[int, float, float, Any]]:
    """Each frame's wave type, rate, start, and samples or their status."""
    due_s = -np.inf
    for record in records["ContinWaveRec"]:
        # Steadied once for all waves, so that one which begins later is not shifted by jitter.
        stamp_s = clock.seconds(record["StdHdr"])
        start_s = due_s if abs(stamp_s - due_s) <= _JITTER_S else stamp_s
        due_s = round(start_s + FRAME_S, 3)
        for waveform in _several(record.get("Waveform", [])):
            wave = waveform["WaveRec"]
            if (samples := wave.get(field)) is not None and np.size(samples):
                yield int(wave["WaveType"]), 1e6 / float(wave["SampleTime"]), start_s, samples
    for record in records["CprAccelWaveRec"]:
        if (samples := record["WaveRec"].get(field)) is not None:
            yield _ACCELERATION, _ACCELERATION_RATE_HZ, clock.seconds(record["StdHdr"]), samples


def _numbers(field: Any, arrays: Sequence[memoryview]) -> Floats:
    return np.array(orjson.loads(arrays[int(field)]) if isinstance(field, str) else field, float)


def _blanked_s(records: Records, clock: CaseClock, arrays: Sequence[memoryview]) -> Floats:
    """The moments near a shock from which the pads are flagged. They time it to the sample."""
    shocks_s = np.array([clock.event_seconds(shock["StdHdr"]) for shock in records["DefibFireEvt"]])
    time_s, flagged = [np.empty(0)], [np.empty(0, bool)]
    for wave_type, rate_hz, start_s, field in _frames(records, clock, "SampleStatus"):
        if wave_type == _PADS and (np.abs(shocks_s - start_s) < 2 * FRAME_S).any():
            flagged.append(_numbers(field, arrays).ravel().astype(int) & _BLANKED > 0)
            time_s.append(start_s + np.arange(len(flagged[-1])) / rate_hz)
    firsts = runs(np.concatenate(flagged))[:, 0]
    return np.asarray(np.concatenate(time_s)[firsts[firsts > 0]])


def _placed_in_slots(frames: list[Segment], rate_hz: float) -> Iterator[Segment]:
    """A short frame with which a signal begins or resumes belongs at the end of its 3 s."""
    frames = sorted(frames, key=lambda frame: frame.start_s)
    end_s = -np.inf
    for frame, following in zip(frames, [*frames[1:], None], strict=True):
        length_s = len(frame.samples) / rate_hz
        runs_on = following and abs(following.start_s - frame.start_s - FRAME_S) <= _JITTER_S
        if length_s < FRAME_S and runs_on and frame.start_s > end_s + _JITTER_S:
            frame = frame._replace(start_s=round(frame.start_s + FRAME_S - length_s, 6))
        end_s = frame.start_s + length_s
        yield frame


def _channels(records: Records, clock: CaseClock, arrays: Sequence[memoryview]) -> list[Channel]:
    scalars = {
        int(channel["ChanType"]): (int(channel["ScalarType"]), float(channel["Scalar"]))
        for record in records["DataChannels"]
        for channel in _several(record["DataChannel"])
    }
    waves: dict[tuple[int, float], list[Segment]] = defaultdict(list)
    for wave_type, rate_hz, start_s, field in _frames(records, clock):
        if len(samples := _numbers(field, arrays).ravel()):
            waves[wave_type, rate_hz].append(Segment(start_s, samples))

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
        if wave_type == _ACCELERATION:
            unit, per_count = _ACCELERATION_UNIT, 1.0
        else:
            frames = list(_placed_in_slots(frames, rate_hz))
        channel = join_segments(name, unit, rate_hz, frames, len(waves), _JITTER_S)
        channel.samples[:] *= per_count
        if unit == "mmHg":
            channel.samples[channel.samples < _LEAST_CO2_MMHG] = np.nan
        channels.append(channel)
    return channels
