"""Vital Recorder's files (.vital, .vit), once unpacked: a header, then packets of several types."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpr_dl.recording.contents import Contents, Segment, join_segments
from cpr_dl.recording.source import damaged, parsing

_TRACK_PACKET, _SAMPLES_PACKET = 0, 1
_WAVEFORM = 1
_SAMPLE_TYPES = {1: "<f4", 2: "<f8", 3: "i1", 4: "u1", 5: "<i2", 6: "<u2", 7: "<i4", 8: "<u4"}
# Packets are stamped as they reach the computer.
_JITTER_S = 0.05


class _Track(NamedTuple):
    name: str
    unit: str
    sample_type: str
    rate_hz: float
    gain: float
    offset: float


def read_vital(data: bytes) -> Contents:
    """Read the waveforms. Their clock starts at the first sample, so that no date is kept."""
    tracks: dict[int, _Track] = {}
    segments: dict[int, list[Segment]] = defaultdict(list)
    with parsing("Vital Recorder file"):
        for kind, body in _packets(data):
            if kind == _TRACK_PACKET and body[2] == _WAVEFORM:
                tracks[struct.unpack_from("<H", body)[0]] = _track(body)
            elif kind == _SAMPLES_PACKET:
                info_bytes, time_s, track_id = struct.unpack_from("<HdH", body)
                if track_id in tracks:
                    samples = body[2 + info_bytes :]
                    segments[track_id].append(_segment(tracks[track_id], time_s, samples))
        zero_s = min((part.start_s for parts in segments.values() for part in parts), default=0.0)
        counts = {i: sum(len(part.samples) for part in segments[i]) for i in tracks}
        recorded_s = max((counts[i] / (t.rate_hz or 1) for i, t in tracks.items()), default=0.0)
        channels = [
            join_segments(
                t.name, t.unit or None, t.rate_hz, segments[i], len(tracks), _JITTER_S, recorded_s
            )
            for i, t in tracks.items()
            if segments[i]
        ]
    channels = [replace(c, start_s=(c.start_s or zero_s) - zero_s) for c in channels]
    return Contents("Vital Recorder", channels, ordered=True, clock_zero_s=zero_s)


def _packets(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 10 + struct.unpack_from("<H", data, 8)[0]
    while at < len(data):
        kind, size = struct.unpack_from("<BI", data, at)
        at += 5 + size
        if at > len(data):
            raise damaged("Vital Recorder file")
        yield kind, data[at - size : at]


def _track(body: bytes) -> _Track:
    texts, at = [], 4
    for _ in ("name", "unit"):
        (size,) = struct.unpack_from("<I", body, at)
        texts.append(body[at + 4 : at + 4 + size].decode(errors="replace"))
        at += 4 + size
    rate_hz, gain, offset = struct.unpack_from("<12xfdd", body, at)  # after the display's settings
    return _Track(texts[0], texts[1], _SAMPLE_TYPES[body[3]], round(rate_hz, 4), gain, offset)


def _segment(track: _Track, start_s: float, body: bytes) -> Segment:
    values = np.frombuffer(body, track.sample_type, struct.unpack_from("<I", body)[0], 4)
    if values.dtype.kind == "f":
        return Segment(start_s, values.astype(float))
    extremes = np.iinfo(values.dtype)
    is_missing = values == (extremes.min or extremes.max)
    return Segment(start_s, np.where(is_missing, np.nan, values * track.gain + track.offset))
