"""WFDB headers, as PhysioNet's tools and other writers make them.

The wfdb library's own parser drops the µ of µV, stops at the E of 1.0E3, and refuses a record for
its date, so headers are parsed here.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.locating import in_any_case
from cpr_dl.recording.source import as_utf8, damaged

ABSENT = "~"
"""Stands for a segment or a signal file that has no samples."""

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf".+?(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<rate>{_NUMBER})(?:/\S*)?(?:\s+(?P<frames>\d+)(?:\s.*)?)?)?"
)
_SIGNAL = re.compile(
    rf"(?P<file>.+?)\s+(?P<format>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?"
    rf"(?:\+(?P<offset>\d+))?(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>{_NUMBER})\))?"
    rf"(?:/(?P<unit>\S*))?(?P<integers>(?:\s+{_NUMBER}(?!\S)){{0,5}})(?:\s+(?P<name>.*))?)?"
)


@dataclass(frozen=True)
class Signal:
    """A signal's line. `gain` is in counts a unit, and 0 if the signal is uncalibrated."""

    name: str
    file: str
    format: str
    per_frame: int
    skew: int
    offset_bytes: int
    gain: float
    baseline: float
    unit: str
    first_value: int


@dataclass(frozen=True)
class Header:
    """A record of `signals`, or of `segments`: other records' names and counts of frames."""

    frame_rate_hz: float | None
    frames: int | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    comments: list[str]


def read_header(path: Path) -> Header:
    """Parse a `.hea` file."""
    if path.stat().st_size > limits.MAX_HEADER_BYTES:
        raise damaged("WFDB header")
    lines = [line.strip(" \t\0\x1a") for line in as_utf8(path.read_bytes()).decode().splitlines()]
    comments = [line.strip("# \t") for line in lines if line.startswith("#")]
    lines = [line[:500] for line in lines if line and not line.startswith("#")]
    if not lines:
        raise InputError("is empty; copy or export it again")
    if not (record := _RECORD.fullmatch(lines[0])):
        raise damaged("WFDB header")
    limits.check_columns(int(record["signals"]))
    count = int(record["segments"] or record["signals"])
    if len(listed := lines[1 : 1 + count]) < count:
        raise damaged("WFDB header")
    return Header(
        _number(record["rate"]) or None,
        int(record["frames"] or 0) or None,
        [] if record["segments"] else [_signal(line, i) for i, line in enumerate(listed)],
        [_segment(line) for line in listed] if record["segments"] else [],
        comments,
    )


def file_beside(header_path: Path, name: str) -> Path:
    """The file that a header names, which must lie in the header's folder."""
    name = re.split(r"[/\\]", name)[-1]
    if not (path := in_any_case(header_path.parent / name)):
        raise InputError(f"needs the file {name!r}; put it beside the header")
    limits.check_size(path.stat().st_size)
    return path


def _signal(line: str, number: int) -> Signal:
    if not (fields := _SIGNAL.fullmatch(line)):
        raise damaged("WFDB header")
    integers = [_number(text) for text in (fields["integers"] or "").split()]
    _, zero, first_value = [*integers, 0, 0, 0][:3]
    return Signal(
        name=(fields["name"] or "").partition("\t")[0] or f"signal {number}",
        file=fields["file"],
        format=fields["format"],
        per_frame=int(fields["per_frame"] or 1),
        skew=int(fields["skew"] or 0),
        offset_bytes=int(fields["offset"] or 0),
        gain=_number(fields["gain"]),
        baseline=zero if fields["baseline"] is None else _number(fields["baseline"]),
        unit=fields["unit"] or "mV",
        first_value=int(first_value),
    )


def _segment(line: str) -> tuple[str, int]:
    name, frames = line.rsplit(maxsplit=1)
    if not frames.isdecimal():
        raise damaged("WFDB header")
    return name, int(frames)


def _number(text: str | None) -> float:
    return float((text or "0").replace(",", "."))
