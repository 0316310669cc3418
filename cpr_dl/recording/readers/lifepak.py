"""LIFEPAK cases, exported by CODE-STAT as XML."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import runs
from cpr_dl.errors import InputError
from cpr_dl.recording.contents import Channel, Contents, Segment, join_segments
from cpr_dl.recording.device_log import DeviceLog, LoggedShock, with_charging
from cpr_dl.recording.marks import circulation_marks
from cpr_dl.recording.names import ecg_rank, kind_of
from cpr_dl.recording.safe_xml import parse_xml, salvage_xml
from cpr_dl.recording.source import damaged, parsing, unpack

_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.,]+)S)?")
_OFFSET = re.compile(r"(?:(\d+)\.)?(\d+):(\d+):([\d.,]+)")
_SHORTEST_BREAK_S = 1.0
_ESSENTIAL = ("ChestCompression", "Defib")

Events = dict[str, list[tuple[float, Element]]]
"""A log's events by type, each with its time."""


def read_lifepak(waveforms: bytes, event_log: bytes | None) -> Contents:
    """Read the signals, and the events if their log is there, and nothing that names anyone."""
    root = parse_xml(unpack(waveforms))
    if root.tag != "ECGRecord":
        raise InputError(
            "is XML but holds no LIFEPAK or ZOLL waveforms; of a LIFEPAK export, give the "
            "*_Continuous_Waveform.xml"
        )
    with parsing("LIFEPAK export"):
        channels, doubts = _channels(root)
        doubts += _unsplit_impedance(channels)
    events, log_doubts = _events(event_log)
    log = _device_log(events)
    return Contents(
        "LIFEPAK XML",
        channels,
        compressions_s=np.sort([time_s for time_s, _ in events["ChestCompression"]]),
        shocks_s=np.array([shock.time_s for shock in log.shocks]),
        ordered=True,
        doubts=doubts + log_doubts,
        log=log,
    )


def _channels(root: Element) -> tuple[list[Channel], list[str]]:
    segments: dict[tuple[str, str | None, float], list[Segment]] = defaultdict(list)
    doubts: list[str] = []
    for record in root.iter("RecordData"):
        name = _text(record, "Channel")
        for wave in record.iter("Waveforms"):
            try:
                with parsing("segment"):
                    unit = next(wave.iter("YValues")).get("unit")
                    rate_hz = _number(_text(wave, "SampleRate"))
                    segment = _segment(wave, name, doubts)
                segments[name, unit, rate_hz].append(segment)
            except InputError:
                doubts.append(f"a segment of {name[:40]!r} is damaged, and is left out")
    channels = [join_segments(*key, parts, len(segments)) for key, parts in segments.items()]
    return channels, list(dict.fromkeys(doubts))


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


def _segment(wave: Element, name: str, doubts: list[str]) -> Segment:
    start_s, count = _seconds(_text(wave, "XOffset")), int(_text(wave, "NumberOfSamples"))
    fields = _text(wave, "Data").split(",") if count else []
    samples = np.fromiter(map(_sample, fields), float, len(fields))
    place = f"{name[:40]!r} from {start_s:.0f} s on"
    if len(fields) != count:
        doubts.append(
            f"{place} has {len(fields):,} samples, not {count:,}, so its times may be off"
        )
    if unread := sum(bool(fields[i].strip()) for i in np.flatnonzero(np.isnan(samples))):
        doubts.append(f"{place} has samples that are no numbers, so {unread:,} became gaps")
    return Segment(start_s, samples * _number(_text(wave, "Scale")))


def _sample(field: str) -> float:
    try:
        return float(field or "nan")
    except ValueError:
        return np.nan


def _events(event_log: bytes | None) -> tuple[Events, list[str]]:
    """The sound events, and a line if compressions or shocks may have been lost."""
    events: Events = defaultdict(list)
    if event_log is None:
        return events, ["no *_CprEventLog.xml is with it, so compressions and shocks are unknown"]
    with suppress(InputError):  # it then fails as XML
        event_log = unpack(event_log)
    log, is_whole = salvage_xml(event_log)
    for event in log.iter("Event"):
        kind = event.get("Type", "")
        try:
            events[kind].append((_seconds(_text(event, "ElapsedTime")), event))
        except (ValueError, StopIteration):
            is_whole &= kind not in _ESSENTIAL
    if is_whole:
        return events, []
    last_s = max((time_s for kind in _ESSENTIAL for time_s, _ in events[kind]), default=0.0)
    return events, [
        "its *_CprEventLog.xml is empty, cut off or damaged, so compressions and shocks may be "
        f"missing, and none is known after {last_s:.0f} s"
    ]


def _device_log(events: Events) -> DeviceLog:
    def value(event: Element, name: str) -> float:
        return _sample(event.findtext(f".//Value[@Type='{name}']", "").replace(",", "."))

    shocks = [
        LoggedShock(
            time_s,
            energy_j=value(event, "DefibEnergy"),
            impedance_ohm=value(event, "DefibVoltageCompImpedance"),
            stamp_s=time_s,
        )
        for time_s, event in events["Defib"]
    ]
    notes = {
        (time_s, note)
        for kind, alike in events.items()
        for time_s, event in alike
        for note in (kind, event.findtext("Description", ""))
    }
    return DeviceLog(
        with_charging(shocks, [], [time_s for time_s, _ in events["ChargeComplete"]]),
        circulation_marks=circulation_marks(notes),
    )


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
