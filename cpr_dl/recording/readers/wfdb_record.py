"""WFDB records, as PhysioNet publishes them."""

import re
from pathlib import Path

import wfdb

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import Channel, Contents
from cpr_dl.recording.marks import stated_start_s
from cpr_dl.recording.source import damaged, parsing

_RECORD_LINE = re.compile(r"^\s*[^#\s]\S*[ \t]+\d+(?P<rate>[ \t]+[\d.])?", re.MULTILINE)


def read_wfdb(header_path: Path) -> Contents:
    """Read every signal of a record at its own rate."""
    if header_path.stat().st_size > limits.MAX_HEADER_BYTES:
        raise damaged("WFDB header")
    # Absolute, since the library would fetch a name that looks like an address.
    record_name = str(header_path.absolute().with_suffix(""))
    with parsing("WFDB header"):
        header = wfdb.rdheader(record_name)
        _check_size(header, header_path.parent)
    with parsing("WFDB record"):
        record = wfdb.rdrecord(record_name, smooth_frames=False)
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


def _check_size(header: wfdb.Record | wfdb.MultiRecord, folder: Path) -> None:
    if isinstance(header, wfdb.MultiRecord):
        limits.check_samples(sum(header.seg_len))
        needed = [f"{name}.hea" for name in header.seg_name if name != "~"]
    else:
        frames = (header.sig_len or 0) + max(skew or 0 for skew in header.skew or [0])
        limits.check_samples(frames * max(header.samps_per_frame or [1]))
        needed = header.file_name or []
    for name in needed:
        if not (folder / name).is_file():
            raise InputError(f"needs the file {name!r}; put it beside the header")
        limits.check_size((folder / name).stat().st_size)
