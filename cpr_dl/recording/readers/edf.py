"""EDF, EDF+ and BDF, continuous or not."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import edfio
import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.recording import marks
from cpr_dl.recording.contents import Channel, Contents, Segment, join_segments
from cpr_dl.recording.missing_codes import without_codes
from cpr_dl.recording.readers import edf_bytes
from cpr_dl.recording.source import as_utf8, damaged, parsing, quietly

Edf = edfio.Edf | edfio.Bdf
Signal = edfio.EdfSignal | edfio.BdfSignal

_SHORTEST_BREAK_S = 0.05
_MISSING_COUNTS = (-(2**15), -(2**23), -9999)
# Other readers of Corpuls exports scale this channel otherwise than its header says.
_CORPULS_ECG = "LT-ECG"


def read_edf(data: bytes) -> Contents:
    """Read every signal at its own rate and in its own unit."""
    is_bdf = data.startswith(edf_bytes.BDF_MAGIC)
    format_name = "BDF" if is_bdf else "EDF"
    with parsing(f"{format_name} file"), quietly("edfio"):
        data = edf_bytes.mended(data)
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(data, header_encoding="latin-1")
        stated_count = edf_bytes.stated_record_count(data)
        if stated_count > edf.num_data_records or not edf.num_data_records:
            raise damaged(f"{format_name} file")
        signals: Sequence[Signal] = edf.signals
        record_count, doubts = _record_count(signals, stated_count, edf.num_data_records)
        onsets_s, notes = edf_bytes.read_annotations(data, record_count)
        start_s = marks.stated_start_s(note.text for note in notes)
        starts_s = start_s + (onsets_s if _has_breaks(edf, onsets_s) else np.zeros(1))
        channels = [
            _blanked(_channel(signal, number, record_count, starts_s, len(signals)), notes)
            for number, signal in enumerate(signals)
        ]
        if is_bdf and any(channel.name == _CORPULS_ECG for channel in channels):
            format_name = "Corpuls BDF"
            doubts.append("Corpuls exports were never checked, and their shocks are not read")
            channels = [
                replace(c, assumed_step=1.0) if c.name == _CORPULS_ECG else c for c in channels
            ]
        return Contents(
            format_name,
            channels,
            shocks_s=np.array([start_s + n.onset_s for n in notes if marks.is_shock(n.text)]),
            ordered=True,
            clock_zero_s=_clock_zero_s(edf),
            doubts=doubts,
        )


def _record_count(signals: Sequence[Signal], stated: int, held: int) -> tuple[int, list[str]]:
    """Bytes beyond the stated records are padding, a trailer, or records that went uncounted."""
    if not 0 < stated < held:
        return held, []
    fastest = max(signals, key=lambda signal: signal.samples_per_data_record)
    known, extra = np.split(
        fastest.digital.astype(float), [stated * fastest.samples_per_data_record]
    )
    if not np.ptp(extra):
        return stated, []
    if np.abs(np.diff(extra)).mean() < 3 * np.abs(np.diff(known)).mean():
        return held, [f"its header counts {stated:,} data records, but all {held:,} are read"]
    return stated, ["the bytes after its last data record look like no signal, and are not read"]


def _has_breaks(edf: Edf, onsets_s: Floats) -> bool:
    """Some writers call a file continuous whatever its records' times say."""
    if "+D" in edf.reserved:
        return True
    pauses_s = np.diff(onsets_s) - edf.data_record_duration
    return bool((pauses_s > -_SHORTEST_BREAK_S).all() and (pauses_s > _SHORTEST_BREAK_S).any())


def _channel(
    signal: Signal, number: int, record_count: int, starts_s: Floats, channel_count: int
) -> Channel:
    length = record_count * signal.samples_per_data_record
    samples = np.array(signal.data[:length])
    segments = list(map(Segment, starts_s, np.split(samples, len(starts_s))))
    name = _text(signal.label) or f"signal {number}"
    rate_hz = round(signal.sampling_frequency, 9)
    channel = join_segments(
        name, _unit(signal), rate_hz, segments, channel_count, recorded_s=length / rate_hz
    )
    # EDF has no missing value, so writers use the lowest count.
    codes = [samples[signal.digital[:length] == count][:1] for count in _MISSING_COUNTS]
    return without_codes(channel, np.concatenate(codes).tolist())


def _unit(signal: Signal) -> str | None:
    if signal.physical_min == signal.physical_max or signal.digital_min == signal.digital_max:
        return "counts"
    return _text(signal.physical_dimension) or None


def _text(field: str) -> str:
    # The standard asks for ASCII, yet µV comes in both UTF-8 and Latin-1.
    return as_utf8(field.encode("latin-1")).decode().strip()


def _blanked(channel: Channel, notes: list[edf_bytes.Note]) -> Channel:
    """With the gaps and the length that it had before it was written as EDF."""
    samples, rate_hz = channel.samples, channel.rate_hz or 0.0
    for onset_s, duration_s, text in notes:
        first = max(round(onset_s * rate_hz), 0)
        if text == marks.GAP:
            samples[first : first + round(duration_s * rate_hz)] = np.nan
        elif text == marks.PADDING:
            samples = samples[:first]
    return replace(channel, samples=samples)


def _clock_zero_s(edf: Edf) -> float | None:
    try:
        return datetime.combine(edf.startdate, edf.starttime, UTC).timestamp()
    except (ValueError, IndexError):  # anonymised or blank, or with unreadable annotations
        return None
