"""EDF, EDF+ and BDF, continuous or not."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import edfio
import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.recording import marks
from cpr_dl.recording.contents import Channel, Contents, Segment, join_segments
from cpr_dl.recording.source import as_utf8, damaged, parsing, quietly

_BDF_MAGIC = b"\xffBIOSEMI"
_BLOCK_BYTES = 256
# Where the header states the count of data records; -1 while a recorder is still writing.
_RECORD_COUNT = slice(236, 244)
_SIGNAL_COUNT = slice(252, 256)
_BYTES_BEFORE_SAMPLE_COUNTS = 216
_ONSET = re.compile(rb"[-+]\d+(\.\d+)?(?=\x14)")


def read_edf(data: bytes) -> Contents:
    """Read every signal at its own rate and in its own unit."""
    is_bdf = data.startswith(_BDF_MAGIC)
    format_name = "BDF" if is_bdf else "EDF"
    with parsing(f"{format_name} file"), quietly("edfio"):
        edf = _load(data, is_bdf)
        if int(data[_RECORD_COUNT]) > edf.num_data_records or not edf.num_data_records:
            raise damaged(f"{format_name} file")
        notes = edf.annotations
        start_s = marks.stated_start_s(note.text for note in notes)
        onsets_s = _record_onsets_s(data, edf, 3 if is_bdf else 2) if "+D" in edf.reserved else None
        channels = []
        signals: Sequence[edfio.EdfSignal | edfio.BdfSignal] = edf.signals
        for number, signal in enumerate(signals):
            samples = np.array(signal.data)
            rate_hz = round(signal.sampling_frequency, 9)
            parts = [samples] if onsets_s is None else np.split(samples, len(onsets_s))
            starts_s = [start_s] if onsets_s is None else start_s + onsets_s - onsets_s[0]
            segments = list(map(Segment, starts_s, parts))
            name = signal.label.strip() or f"signal {number}"
            channel = join_segments(name, _unit(signal), rate_hz, segments, edf.num_signals)
            channels.append(_blanked(channel, notes))
        shocks_s = [start_s + note.onset for note in notes if note.text == marks.SHOCK]
        return Contents(
            format_name,
            channels,
            shocks_s=np.array(shocks_s),
            ordered=True,
            clock_zero_s=_clock_zero_s(edf),
        )


def _load(data: bytes, is_bdf: bool) -> edfio.Edf | edfio.Bdf:
    if is_bdf:
        return edfio.read_bdf(data, header_encoding="latin-1")
    return edfio.read_edf(data, header_encoding="latin-1")


def _unit(signal: edfio.EdfSignal | edfio.BdfSignal) -> str | None:
    if signal.physical_min == signal.physical_max or signal.digital_min == signal.digital_max:
        return "counts"
    # The standard asks for ASCII, yet µV comes in both UTF-8 and Latin-1.
    return as_utf8(signal.physical_dimension.encode("latin-1")).decode().strip() or None


def _record_onsets_s(data: bytes, edf: edfio.Edf | edfio.Bdf, sample_bytes: int) -> Floats:
    """Each data record's start, from its first annotation, which the library keeps to itself."""
    count = int(data[_SIGNAL_COUNT])
    labels = [data[at : at + 16] for at in range(_BLOCK_BYTES, _BLOCK_BYTES + 16 * count, 16)]
    first = _BLOCK_BYTES + _BYTES_BEFORE_SAMPLE_COUNTS * count
    sizes = [sample_bytes * int(data[at : at + 8]) for at in range(first, first + 8 * count, 8)]
    keeper = next(i for i, label in enumerate(labels) if label[1:].startswith(b"DF Annotations"))
    first = edf.bytes_in_header_record + sum(sizes[:keeper])
    onsets = [_ONSET.match(data, first + i * sum(sizes)) for i in range(edf.num_data_records)]
    return np.array([float(onset[0] if onset else "nan") for onset in onsets])


def _blanked(channel: Channel, notes: tuple[edfio.EdfAnnotation, ...]) -> Channel:
    """With the gaps and the length that it had before it was written as EDF."""
    samples, rate_hz = channel.samples, channel.rate_hz or 0.0
    for onset_s, duration_s, text in notes:
        first = max(round(onset_s * rate_hz), 0)
        if text == marks.GAP:
            samples[first : first + round((duration_s or 0) * rate_hz)] = np.nan
        elif text == marks.PADDING:
            samples = samples[:first]
    return replace(channel, samples=samples)


def _clock_zero_s(edf: edfio.Edf | edfio.Bdf) -> float | None:
    try:
        return datetime.combine(edf.startdate, edf.starttime, UTC).timestamp()
    except ValueError:  # anonymised or blank
        return None
