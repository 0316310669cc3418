"""The shocks and rhythms in a WFDB annotation file.

The wfdb library's reader never returns from a file with a `##` note that it does not know, and
this needs only three of the format's fields.
"""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from cpr_dl.recording.marks import is_shock

# The codes in the top six bits of each 16-bit word.
_VF_STARTS, _VF_ENDS, _LONG_INTERVAL, _TEXT = 32, 33, 59, 63
_RESOLUTION = re.compile(r"## time resolution: ([\d.]+)")
_RHYTHM = re.compile(r"\((\w{1,8})\b")


class Events(NamedTuple):
    """Times are from the record's start. A rhythm lasts until the next; "" is unlabelled."""

    shocks_s: list[float]
    rhythms: list[tuple[float, str]]


def read_events(data: bytes, frame_rate_hz: float) -> Events:
    """Read an annotation file in the MIT format. No free text is kept."""
    events = Events([], [])
    ticks_per_s = frame_rate_hz
    for tick, code, text in _annotations(data):
        if resolution := _RESOLUTION.match(text):
            ticks_per_s = float(resolution[1])
        elif code in (_VF_STARTS, _VF_ENDS):
            events.rhythms.append((tick / ticks_per_s, "VF" if code == _VF_STARTS else ""))
        elif is_shock(text):
            events.shocks_s.append(tick / ticks_per_s)
        elif rhythm := _RHYTHM.match(text):
            events.rhythms.append((tick / ticks_per_s, rhythm[1]))
    return events


def _annotations(data: bytes) -> Iterator[tuple[int, int, str]]:
    """Each annotation's time and code. Its text follows as an annotation of its own."""
    at = tick = 0
    while word := struct.unpack_from("<H", data, at)[0]:
        code, value = divmod(word, 1024)
        at += 2
        if code == _LONG_INTERVAL:
            high, low = struct.unpack_from("<hH", data, at)
            tick += (high << 16) + low
            at += 4
        elif code == _TEXT:
            yield tick, code, data[at : at + value].decode("latin-1").strip("\0 ")
            at += value + value % 2
        elif code < _LONG_INTERVAL:
            tick += value
            yield tick, code, ""
