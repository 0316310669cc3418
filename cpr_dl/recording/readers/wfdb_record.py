"""WFDB records, of one segment or many, with their reference annotations."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from wfdb.io import _signal as wfdb_signal

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import LIKELY_RATE_HZ, Channel, Contents
from cpr_dl.recording.locating import in_any_case
from cpr_dl.recording.marks import stated_start_s
from cpr_dl.recording.missing_codes import without_codes
from cpr_dl.recording.readers.wfdb_annotations import Events, read_events
from cpr_dl.recording.readers.wfdb_header import ABSENT, Header, Signal, file_beside, read_header
from cpr_dl.recording.source import damaged, load, parsing
from cpr_dl.recording.units import millivolts_per

# WFDB's own tools show an uncalibrated signal at this many counts a unit.
_ASSUMED_GAIN = 200.0
# Each format has its own missing value, but a converter may have left its source's in place.
_FOREIGN_CODES = (-9999, -32768)
_FLAC_FORMATS = ("508", "516", "524")


def read_wfdb(header_path: Path) -> Contents:
    """Read every signal of a record at its own rate."""
    with parsing("WFDB header"):
        header = read_header(header_path)
    with parsing("WFDB record"):
        channels = (_joined_segments if header.segments else _signals)(header_path, header)
    start_s = stated_start_s(header.comments)
    events, doubts = _events(header_path, header)
    return Contents(
        "WFDB",
        [replace(channel, start_s=start_s) for channel in channels],
        shocks_s=start_s + np.array(events.shocks_s),
        rhythms=tuple((start_s + time_s, label) for time_s, label in events.rhythms),
        ordered=True,
        doubts=doubts,
    )


def _events(header_path: Path, header: Header) -> tuple[Events, list[str]]:
    path = in_any_case(header_path.with_suffix(".atr"))
    if path and header.frame_rate_hz:
        try:
            with parsing("annotation file"):
                return read_events(load(path), header.frame_rate_hz), []
        except InputError:
            return Events([], []), ["its .atr is damaged, so shocks and rhythms are unknown"]
    return Events([], []), []


def _signals(header_path: Path, header: Header) -> list[Channel]:
    stored = [signal for signal in header.signals if signal.file != ABSENT]
    samples = iter(_physical_samples(header_path, stored, header.frames) if stored else [])
    return [
        _channel(signal, np.empty(0) if signal.file == ABSENT else next(samples), header)
        for signal in header.signals
    ]


def _channel(signal: Signal, samples: Floats, header: Header) -> Channel:
    gain = signal.gain or _ASSUMED_GAIN
    rate_hz = header.frame_rate_hz * signal.per_frame if header.frame_rate_hz else None
    assumed_step = None if signal.gain else 1 / gain
    channel = Channel(signal.name, samples, rate_hz, signal.unit, assumed_step=assumed_step)
    return without_codes(channel, [(code - signal.baseline) / gain for code in _FOREIGN_CODES])


def _physical_samples(header_path: Path, signals: list[Signal], frames: int | None) -> list[Floats]:
    files = [file_beside(header_path, signal.file) for signal in signals]
    frames = frames or _frames_held(files[0], [s for s in signals if s.file == signals[0].file])
    for signal, file in zip(signals, files, strict=True):
        # The library takes memory on the header's word. Only FLAC needs under a byte a sample.
        limits.check_samples(count := (frames + signal.skew) * signal.per_frame)
        if count > file.stat().st_size and signal.format not in _FLAC_FORMATS:
            raise damaged("WFDB record")
    formats = [signal.format for signal in signals]
    # The library's public functions all parse the header again, so its decoder is called directly.
    counts = wfdb_signal._rd_segment(
        file_name=[file.name for file in files],
        dir_name=str(header_path.parent.absolute()),  # or it would fetch what looks like an address
        pn_dir=None,
        fmt=formats,
        n_sig=len(signals),
        sig_len=frames,
        byte_offset=[signal.offset_bytes for signal in signals],
        samps_per_frame=[signal.per_frame for signal in signals],
        skew=[signal.skew for signal in signals],
        init_value=[signal.first_value for signal in signals],
        sampfrom=0,
        sampto=frames,
        channels=list(range(len(signals))),
        ignore_skew=False,
    )
    record = wfdb.Record(
        e_d_signal=counts,
        n_sig=len(signals),
        fmt=formats,
        adc_gain=[signal.gain or _ASSUMED_GAIN for signal in signals],
        baseline=[signal.baseline for signal in signals],
    )
    return list(record.dac(expanded=True))


def _frames_held(file: Path, signals: list[Signal]) -> int:
    sample_bytes = wfdb_signal.BYTES_PER_SAMPLE[signals[0].format]
    frame_bytes = sample_bytes * sum(signal.per_frame for signal in signals)
    return int((file.stat().st_size - signals[0].offset_bytes) / frame_bytes)


def _joined_segments(header_path: Path, header: Header) -> list[Channel]:
    """Each signal over the whole record. A segment may lack it, or have it in another unit."""
    total = sum(frames for _, frames in header.segments)
    if header.frames not in (None, total):
        raise damaged("WFDB header")
    joined: dict[tuple[str, int], Channel] = {}
    first = 0
    for name, frames in header.segments:
        if name != ABSENT:
            path = file_beside(header_path, f"{name}.hea")
            segment = read_header(path)
            if segment.segments or (segment.frames or 0) != frames:
                raise damaged("WFDB header")
            if segment.frame_rate_hz not in (None, header.frame_rate_hz):
                raise InputError(f"its segment {name!r} has another rate; give that segment's .hea")
            seen: Counter[str] = Counter()
            parts = _signals(path, replace(segment, frame_rate_hz=header.frame_rate_hz))
            for signal, part in zip(segment.signals, parts, strict=True):
                seen[part.name] += 1
                key = part.name, seen[part.name]
                if key not in joined or not len(joined[key].samples):
                    joined[key] = _blank(part, total * signal.per_frame, header)
                joined[key] = _with_part(joined[key], part, first * signal.per_frame)
        first += frames
    return list(joined.values())


def _blank(part: Channel, length: int, header: Header) -> Channel:
    """A channel like the part, with room for the whole record. A layout's parts need none."""
    if not len(part.samples):
        return part
    limits.check_samples(length)
    absent = sum(frames for name, frames in header.segments if name == ABSENT)
    frames = sum(frames for _, frames in header.segments)
    frame_hz = header.frame_rate_hz or LIKELY_RATE_HZ
    limits.check_gaps(absent / frame_hz, part.rate_hz or frame_hz, (frames - absent) / frame_hz)
    return replace(part, samples=np.full(length, np.nan), doubts=())


def _with_part(whole: Channel, part: Channel, first: int) -> Channel:
    if not len(part.samples):
        return whole
    part_mv, whole_mv = millivolts_per(part.unit or ""), millivolts_per(whole.unit or "")
    scale = part_mv / whole_mv if part_mv and whole_mv else 1.0 if part.unit == whole.unit else None
    doubts = part.doubts
    if scale is None or part.rate_hz != whole.rate_hz:
        doubts = (f"{part.name!r} has another unit or rate in some segments, which became gaps",)
    else:
        whole.samples[first : first + len(part.samples)] = part.samples * scale
        if part.assumed_step != whole.assumed_step:
            doubts += (f"{part.name!r} is calibrated in only some segments; check its amplitude",)
    return replace(whole, doubts=tuple(dict.fromkeys(whole.doubts + doubts)))
