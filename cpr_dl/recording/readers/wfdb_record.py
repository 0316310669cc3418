"""WFDB records, as PhysioNet publishes them."""

import re
from pathlib import Path
from typing import Any

import wfdb

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import Channel, Contents
from cpr_dl.recording.marks import stated_start_s
from cpr_dl.recording.source import damaged, parsing

_ABSENT = "~"
_FLAC_FORMATS = ("508", "516", "524")
_RECORD_LINE = re.compile(r"^\s*[^#\s]\S*[ \t]+\d+(?P<rate>[ \t]+[\d.])?", re.MULTILINE)


def read_wfdb(header_path: Path) -> Contents:
    """Read every signal of a record at its own rate."""
    with parsing("WFDB header"):
        header = _checked_header(header_path)
    with parsing("WFDB record"):
        record = wfdb.rdrecord(_record_name(header_path), smooth_frames=False)
        start_s = stated_start_s(header.comments or [])
        # The library puts 250 Hz in place of a missing rate.
        line = _RECORD_LINE.search(header_path.read_text("ascii", "ignore"))
        has_rate = bool(line and line["rate"])
        channels = [
            Channel(
                record.sig_name[i] or f"signal {i}",
                samples,
                float(record.fs * record.samps_per_frame[i]) if has_rate else None,
                record.units[i],
                start_s,
            )
            for i, samples in enumerate(record.e_p_signal or [])
        ]
    return Contents("WFDB", channels, ordered=True)


def _checked_header(path: Path, is_segment: bool = False) -> Any:
    """The header, once the files bear out its counts: the library takes memory on its word."""
    if _size_bytes(path) > limits.MAX_HEADER_BYTES:
        raise damaged("WFDB header")
    header = wfdb.rdheader(_record_name(path))
    limits.check_columns(header.n_sig)
    if isinstance(header, wfdb.MultiRecord):
        if is_segment or header.sig_len not in (None, sum(header.seg_len)):
            raise damaged("WFDB header")
        limits.check_samples(sum(header.seg_len) * header.n_sig)
        for name, length in zip(header.seg_name, header.seg_len, strict=True):
            if name == _ABSENT:
                limits.check_gaps(length / header.fs, header.fs * header.n_sig)
            elif (_checked_header(path.with_name(f"{name}.hea"), True).sig_len or 0) != length:
                raise damaged("WFDB header")
        return header
    if header.n_sig != len(header.file_name or []):
        raise damaged("WFDB header")
    for i, name in enumerate(header.file_name or []):
        count = ((header.sig_len or 1) + (header.skew[i] or 0)) * (header.samps_per_frame[i] or 1)
        limits.check_samples(count)
        # Only the FLAC formats take less than a byte a sample.
        is_packed = header.fmt[i] in _FLAC_FORMATS
        if name != _ABSENT and count > _size_bytes(path.parent / name) and not is_packed:
            raise damaged("WFDB record")
    return header


def _record_name(header_path: Path) -> str:
    # Absolute, since the library would fetch a name that looks like an address.
    return str(header_path.absolute().with_suffix(""))


def _size_bytes(path: Path) -> int:
    if not path.is_file():
        raise InputError(f"needs the file {path.name!r}; put it beside the header")
    limits.check_size(size_bytes := path.stat().st_size)
    return size_bytes
