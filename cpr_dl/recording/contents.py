"""What a file holds, before an ECG is chosen and everything is put on one grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats, no_values
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.device_log import DeviceLog
from cpr_dl.recording.scales import UNSCALED, Scale

RATE_TOLERANCE = 0.01
"""Two statements of a rate that differ by less than this share agree."""
LIKELY_RATE_HZ = 250.0
"""Only to judge what a file holds, where neither it nor the user has given a rate."""
# Rounded times make neighbouring segments share a sample or two.
_HARMLESS_OVERLAP = 2

IF_SEGMENTS = "if it holds a segment in each row, use `cpr-dl data import`"


@dataclass(frozen=True, eq=False)
class Channel:
    """One evenly sampled signal, gaps as NaN. What the file does not state is None.

    Attributes:
        part: Which recording it belongs to, in a file that holds several.
        assumed_step: For an uncalibrated signal, how much of `unit` a count was taken to be.
        doubts: What looks wrong, one line each. They are told only if the channel is used.
        on_calendar: Whether `start_s` is a time of day.
        scale: What the file says of the size of a count. The samples have it applied.
    """

    name: str
    samples: Floats
    rate_hz: float | None = None
    unit: str | None = None
    start_s: float | None = None
    part: str = ""
    assumed_step: float | None = None
    doubts: tuple[str, ...] = ()
    on_calendar: bool = False
    scale: Scale = UNSCALED

    @property
    def full_name(self) -> str:
        """The name, after that of its recording if the file holds several."""
        return f"{self.part}.{self.name}" if self.part else self.name


@dataclass(frozen=True, eq=False)
class Contents:
    """A file's channels and events.

    Attributes:
        format: The format's name, for people.
        ordered: Whether the format puts the main lead first, which settles a tie between leads.
        device_clean: The name of the channel that is the device's own filtered ECG.
        clock_zero_s: The calendar time of the clock's zero, in seconds since 1970. It only serves
            to join two dated files, and reaches no output.
        doubts: What looks wrong, one line each.
        rhythms: As in `Recording`.
        log: As in `Recording`.
    """

    format: str
    channels: list[Channel]
    compressions_s: Floats = field(default_factory=no_values)
    shocks_s: Floats = field(default_factory=no_values)
    ordered: bool = False
    device_clean: str | None = None
    clock_zero_s: float | None = None
    doubts: list[str] = field(default_factory=list)
    rhythms: tuple[tuple[float, str], ...] = ()
    log: DeviceLog = field(default_factory=DeviceLog)


class Segment(NamedTuple):
    """Consecutive samples, and the time of the first."""

    start_s: float
    samples: Floats


def join_segments(
    name: str,
    unit: str | None,
    rate_hz: float,
    segments: Sequence[Segment],
    channel_count: int,
    jitter_s: float = 0.0,
    recorded_s: float = math.inf,
) -> Channel:
    """Lay segments on one grid. One that starts within `jitter_s` of its due time follows on.

    Where segments overlap and differ, the later is kept, and the channel says so.
    `channel_count` and `recorded_s` are the whole file's, and set the limit on gaps.
    """
    if not 0 < rate_hz < math.inf or not all(math.isfinite(s.start_s) for s in segments):
        raise InputError(f"{name!r} has an impossible rate or time; export the file again")
    segments = sorted((s for s in segments if len(s.samples)), key=lambda s: s.start_s)
    if not segments:
        return Channel(name, np.empty(0), rate_hz, unit)
    start_s = segments[0].start_s
    span_s = segments[-1].start_s - start_s
    ends_s = np.array([s.start_s - start_s + len(s.samples) / rate_hz for s in segments[:-1]])
    gaps_s = np.array([s.start_s - start_s for s in segments[1:]]) - ends_s
    limits.check_gaps(
        gaps_s.sum(),
        rate_hz * channel_count,
        recorded_s,
        lambda: f"{ends_s[gaps_s.argmax()]:.1f} s into {name!r}",
    )
    limits.check_samples(span_s * rate_hz + len(segments[-1].samples))

    places = []
    due = 0
    for segment in segments:
        stamped = (segment.start_s - start_s) * rate_hz
        first = due if abs(stamped - due) <= jitter_s * rate_hz + 1e-6 else round(stamped)
        due = first + len(segment.samples)
        places.append(slice(first, due))
    samples = np.full(max(place.stop for place in places), np.nan)
    overlaps = []
    for place, segment in zip(places, segments, strict=True):
        earlier = samples[place]
        lost = np.count_nonzero(np.isfinite(earlier) & (earlier != segment.samples))
        if lost > _HARMLESS_OVERLAP:
            overlaps.append((segment.start_s - start_s, int(lost) / rate_hz))
        samples[place] = segment.samples
    return Channel(name, samples, rate_hz, unit, start_s, doubts=_overlap_doubts(name, overlaps))


def _overlap_doubts(name: str, overlaps: list[tuple[float, float]]) -> tuple[str, ...]:
    if not overlaps:
        return ()
    return (
        f"parts of {name!r} overlap in time, first at {overlaps[0][0]:.1f} s from its start, and "
        f"later samples replace {sum(lost_s for _, lost_s in overlaps):.2f} s of earlier ones",
    )
