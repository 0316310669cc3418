"""Which channels are the references, and their samples on the ECG's grid."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.recording import choosing
from cpr_dl.recording.activity import is_trend, live_s
from cpr_dl.recording.contents import Channel, Contents
from cpr_dl.recording.joining import onto_grid
from cpr_dl.recording.names import REFERENCE_KINDS, is_breathing, kind_of
from cpr_dl.recording.recording import Recording


class Reference(NamedTuple):
    """A channel as its file has it, and its samples on the ECG's grid."""

    channel: Channel
    samples: Floats


def found_references(
    channels: list[Channel], recording: Recording
) -> tuple[dict[str, Reference], list[str]]:
    """The best channel of each kind, by name and content, and a line on those passed over."""
    candidates: dict[str, list[Channel]] = {}
    trends, doubts = [], []
    for channel in channels:
        if not (kind := kind_of(channel.name)) or not choosing.has_signal(channel):
            continue
        if kind in REFERENCE_KINDS and is_trend(channel, recording.fs):
            trends.append(channel)
        elif problem := _length_problem(channel, recording):
            doubts.append(f"{problem}, so it is not used; save its rate or its times with it")
        else:
            candidates.setdefault(kind, []).append(channel)
    if trends:
        doubts.append(f"not used as references, being trends: {choosing.listing(trends)}")

    references = {}
    for kind, alike in candidates.items():
        # A monitor filters its breathing curve, so a plain impedance shows compressions better.
        alike.sort(key=lambda channel: is_breathing(channel.name))
        best = _first_with_signal(alike, recording.fs)
        if best is not alike[0]:
            doubts.append(f"{alike[0].name!r} is mostly flat or missing, so {best.name!r} is used")
        if np.isfinite(samples := on_grid_of(recording, best)).any():
            references[kind] = Reference(best, samples)
    return references, doubts


def named_references(
    channels: list[Channel], wanted: Mapping[str, str | int], lead: Channel, recording: Recording
) -> dict[str, Reference]:
    """The channels that the user named, by kind."""
    references = {}
    for word, name in wanted.items():
        if not (kind := kind_of(word)):
            raise InputError(
                f"--ref {word!r} is no kind of reference; choose from {', '.join(REFERENCE_KINDS)}"
            )
        channel = choosing.named_channel(channels, name)
        if channel is lead:
            raise InputError(f"{channel.name!r} is the ECG; give --ref another channel")
        _refuse_trend(kind, channel, recording)
        if problem := _length_problem(channel, recording):
            raise InputError(f"{problem}; save its rate or its times with it")
        if not np.isfinite(samples := on_grid_of(recording, channel)).any():
            raise InputError(f"{channel.name!r} has no sample during the ECG; leave out its --ref")
        references[kind] = Reference(channel, samples)
    return references


def joined_reference(
    name: str, contents: Contents, recording: Recording, clock_zero_s: float | None
) -> Reference:
    """A second file's channel, joined by time. `clock_zero_s` is that of the ECG's file."""
    waveforms = [c for c in contents.channels if not is_trend(c, recording.fs)]
    try:
        channel = choosing.choose_reference(replace(contents, channels=waveforms), name)
    except InputError:
        channel = choosing.choose_reference(contents, name)
    _refuse_trend(kind_of(name), channel, recording)
    if channel.start_s is None or channel.rate_hz is None:
        if not _spans_ecg(channel, recording):
            raise InputError(
                f"has no times, and its {len(channel.samples):,} samples do not span the ECG's "
                f"{len(recording.ecg):,}; add a time column"
            )
    elif clock_zero_s is not None and contents.clock_zero_s is not None:
        channel = replace(channel, start_s=channel.start_s + (contents.clock_zero_s - clock_zero_s))
    if not np.isfinite(samples := on_grid_of(recording, channel)).any():
        side = "after" if (channel.start_s or 0) > recording.start_s else "before"
        raise InputError(
            f"starts {side} the ECG and has no sample during it; put both files on one clock "
            "(`cpr-dl info` shows each one's)"
        )
    return Reference(channel, samples)


def on_grid_of(recording: Recording, channel: Channel) -> Floats:
    """The channel's value at each of the ECG's samples."""
    rate_hz = recording.fs if channel.rate_hz is None else channel.rate_hz
    if not 0 < rate_hz < math.inf:
        raise InputError(f"{channel.name!r} has an impossible rate; export the file again")
    offset_s = 0.0 if channel.start_s is None else channel.start_s - recording.start_s
    return onto_grid(channel.samples, rate_hz, offset_s, recording.fs, len(recording.ecg))


def _first_with_signal(channels: list[Channel], rate_hz: float) -> Channel:
    if len(channels) == 1:
        return channels[0]
    seconds = [live_s(channel, rate_hz) for channel in channels]
    return next(c for c, live in zip(channels, seconds, strict=True) if 2 * live >= max(seconds))


def _refuse_trend(kind: str | None, channel: Channel, recording: Recording) -> None:
    if kind in REFERENCE_KINDS and is_trend(channel, recording.fs):
        raise InputError(
            f"{channel.name!r} is a trend, which cannot follow each compression; "
            "give --ref a waveform"
        )


def _spans_ecg(channel: Channel, recording: Recording) -> bool:
    """Without times, only an equal length shows that two signals belong together."""
    return abs(len(channel.samples) - recording.duration_s * (channel.rate_hz or recording.fs)) < 1


def _length_problem(channel: Channel, recording: Recording) -> str | None:
    if channel.rate_hz is not None or _spans_ecg(channel, recording):
        return None
    return (
        f"{channel.name!r} has {len(channel.samples):,} samples, the ECG {len(recording.ecg):,}, "
        "and no rate of its own"
    )
