"""The parts of an EDF or BDF file that writers get wrong: the header's text and the annotations."""

import re
from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.recording.source import as_utf8

BDF_MAGIC = b"\xffBIOSEMI"

_BLOCK_BYTES = 256
_RECORD_COUNT = slice(236, 244)
_RECORD_DURATION = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)
# Each field of the signals' header is stored for all signals in turn. These are bytes a signal.
_LABEL_BYTES, _BEFORE_RANGES, _BEFORE_FILTERS, _BEFORE_SAMPLE_COUNTS = 16, 104, 136, 216
_ANNOTATION = re.compile(rb"([-+]\d+(?:[.,]\d*)?)(?:\x15(\d+(?:[.,]\d*)?)?)?\x14([^\0]*)")


class Note(NamedTuple):
    """An annotation, timed from the first sample."""

    onset_s: float
    duration_s: float
    text: str


def mended(data: bytes) -> bytes:
    """The file with spaces for NULs, and points for decimal commas, in its header."""
    count = int(data[_SIGNAL_COUNT].strip(b"\0 "))
    original = data[: _BLOCK_BYTES * (1 + count)]
    header = bytearray(original.replace(b"\0", b" "))
    ranges = slice(_BLOCK_BYTES + _BEFORE_RANGES * count, _BLOCK_BYTES + _BEFORE_FILTERS * count)
    for numbers in (_RECORD_DURATION, ranges):
        header[numbers] = header[numbers].replace(b",", b".")
    return data if header == original else bytes(header) + data[len(header) :]


def stated_record_count(data: bytes) -> int:
    """The header's count of data records: -1 or 0 if the recorder was still writing."""
    return int(data[_RECORD_COUNT])


def read_annotations(data: bytes, record_count: int) -> tuple[Floats, list[Note]]:
    """Each data record's start, NaN where it states none, and the notes in any encoding."""
    count = int(data[_SIGNAL_COUNT])
    sample_bytes = 3 if data.startswith(BDF_MAGIC) else 2
    first = _BLOCK_BYTES + _BEFORE_SAMPLE_COUNTS * count
    sizes = [sample_bytes * int(data[at : at + 8]) for at in range(first, first + 8 * count, 8)]
    starts = _BLOCK_BYTES * (1 + count) + np.cumsum([0, *sizes])
    keepers = [
        signal
        for signal in range(count)
        if data.startswith(b"DF Annotations", _BLOCK_BYTES + _LABEL_BYTES * signal + 1)
    ]
    onsets_s = np.full(record_count, np.nan)
    notes = []
    for record in range(record_count if keepers else 0):
        for signal in keepers:
            at = starts[signal] + record * sum(sizes)
            for onset, duration, texts in _ANNOTATION.findall(data, at, at + sizes[signal]):
                if np.isnan(onsets_s[record]) and texts.startswith(b"\x14"):
                    onsets_s[record] = _seconds(onset)
                notes += [
                    Note(_seconds(onset), _seconds(duration), as_utf8(text).decode())
                    for text in texts.split(b"\x14")
                    if text
                ]
    zero_s = float(np.nan_to_num(onsets_s[0]))
    return onsets_s - zero_s, [note._replace(onset_s=note.onset_s - zero_s) for note in notes]


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b".") or 0)
