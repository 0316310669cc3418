"""LIFEPAK cases, exported by CODE-STAT as XML."""

import re
from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import runs
from cpr_dl.errors import InputError
from cpr_dl.recording.contents import Channel, Contents, Segment, join_segments
from cpr_dl.recording.names import ecg_rank, kind_of
from cpr_dl.recording.safe_xml import parse_xml
from cpr_dl.recording.source import damaged, parsing

_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.,]+)S)?")
_OFFSET = re.compile(r"(?:(\d+)\.)?(\d+):(\d+):([\d.,]+)")
_SHORTEST_BREAK_S = 1.0


def read_lifepak(waveforms: bytes, event_log: bytes | None) -> Contents:
    """Read the signals, and the events if their log is there, and nothing that names anyone."""
    root = parse_xml(waveforms)
    if root.tag != "ECGRecord":
        raise InputError(
            "is XML but holds no LIFEPAK waveforms; give the export's *_Continuous_Waveform.xml"
        )
    events = Element("none") if event_log is None else parse_xml(event_log)
    with parsing("LIFEPAK export"):
        segments: dict[tuple[str, str | None, float], list[Segment]] = defaultdict(list)
        for record in root.iter("RecordData"):
            for wave in record.iter("Waveforms"):
                unit = next(wave.iter("YValues")).get("unit")
                rate_hz = _number(_text(wave, "SampleRate"))
                segments[_text(record, "Channel"), unit, rate_hz].append(_segment(wave))
        channels = [join_segments(*key, parts, len(segments)) for key, parts in segments.items()]
        doubts = list(_unsplit_impedance(channels))
        if event_log is None:
            doubts.append("no *_CprEventLog.xml is with it, so compressions and shocks are unknown")
        return Contents(
            "LIFEPAK XML",
            channels,
            compressions_s=_event_times(events, "ChestCompression"),
            shocks_s=_event_times(events, "Defib"),
            ordered=True,
            doubts=doubts,
        )


def _text(parent: Element, tag: str) -> str:
    return (next(parent.iter(tag)).text or "").strip()


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _seconds(text: str) -> float:
    """From an ISO 8601 duration, or from hh:mm:ss.fffff with days before it if there are any."""
    match = _DURATION.fullmatch(text) or _OFFSET.fullmatch(text)
    if not match:
        raise damaged("LIFEPAK export")
    days, hours, minutes, seconds = (_number(part or "0") for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _segment(wave: Element) -> Segment:
    data, count = _text(wave, "Data"), int(_text(wave, "NumberOfSamples"))
    fields = data.split(",") if count else []
    if len(fields) != count:
        raise damaged("LIFEPAK export")
    samples = np.fromiter((float(field.strip() or "nan") for field in fields), float, count)
    return Segment(_seconds(_text(wave, "XOffset")), samples * _number(_text(wave, "Scale")))


def _event_times(log: Element, kind: str) -> Floats:
    events = (event for event in log.iter("Event") if event.get("Type") == kind)
    return np.sort([_seconds(_text(event, "ElapsedTime")) for event in events])


def _breaks_s(channel: Channel) -> Floats:
    """The start and end of each long gap, one a row."""
    rate_hz = channel.rate_hz or 1.0
    gaps_s = runs(np.isnan(channel.samples)) / rate_hz
    return gaps_s[gaps_s[:, 1] - gaps_s[:, 0] >= _SHORTEST_BREAK_S] + (channel.start_s or 0.0)


def _unsplit_impedance(channels: list[Channel]) -> Iterator[str]:
    """A shock breaks every channel. Impedance that runs on through one is early after it."""
    pads = next((c for c in channels if ecg_rank(c.name) == 0), None)
    impedance = next((c for c in channels if kind_of(c.name) == "impedance"), None)
    if pads is None or impedance is None or not np.isfinite(impedance.samples).any():
        return
    breaks_s = _breaks_s(impedance)
    for start_s, end_s in _breaks_s(pads):
        later = breaks_s[breaks_s[:, 1] > start_s]
        if not len(later) or later[0, 0] > end_s:
            until = f"{later[0, 1]:.0f} s" if len(later) else "the end"
            yield (
                f"the impedance does not break with the ECG at {start_s:.0f} s, so it and the "
                f"compression times may be seconds early from there until {until}"
            )
