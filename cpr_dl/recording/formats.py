"""Telling formats apart, by content wherever it shows. Each reader is imported when needed."""

import re
from functools import partial
from pathlib import Path
from typing import TypeVar

from cpr_dl.errors import InputError
from cpr_dl.recording import archives, readers, source
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.foreign import refuse_foreign
from cpr_dl.recording.locating import (
    LIFEPAK_PART,
    PACKED,
    recording_names,
    recordings_in,
    wfdb_header,
)

Name = TypeVar("Name", str, Path)

_EDF_START = re.compile(rb"(?s)\xffBIOSEMI|0[ \0]{7}.{160}(\d\d\D\d\d\D\d\d){2}\d+[ \0]")
_ZOL_START = re.compile(rb"(?s)(\0...|...\0)\{\s*\"")
_ZOLL_XML = re.compile(rb"<(ZOLL|FullDisclosure|Defibrillator)\b")
_HEAD_BYTES = 4096


def open_contents(path: Path, fs: float | None) -> Contents:
    """Read a file or folder in any known format. `fs` helps where a time column has no unit."""
    if header := wfdb_header(path):
        return readers.read_wfdb(header)
    if path.is_dir():
        return open_contents(_only(recordings_in(path)), fs)
    if LIFEPAK_PART.search(path.name) and path.is_file():
        beside = {p.name: partial(source.load, p) for p in path.parent.iterdir()}
        return _read_lifepak(path.name, beside)
    return _read_bytes(source.load(path), path.name, fs, may_be_archive=True)


def _only(found: list[Name]) -> Name:
    """The one recording among files. Beside a LIFEPAK export, other files are its extras."""
    exports = [name for name in found if LIFEPAK_PART.search(str(name))]
    if len(exports or found) == 1:
        return (exports or found)[0]
    if not found:
        raise InputError("holds no recording; name the file that has the waveforms")
    raise InputError(f"holds {len(found)} recordings; name one of them, unpacked")


def _read_lifepak(name: str, members: archives.Members) -> Contents:
    def part(wanted: str) -> bytes | None:
        for other in sorted(members, key=lambda other: other != name):
            if LIFEPAK_PART.sub(r"_\1", other).lower() == f"{case}_{wanted}".lower():
                return members[other]()
        return None

    case = LIFEPAK_PART.sub("", name)
    waveforms = part("Continuous_Waveform")
    if waveforms is None:
        raise InputError("holds no waveforms; put the export's *_Continuous_Waveform.xml beside it")
    return readers.read_lifepak(waveforms, part("CprEventLog"))


def _read_archive(members: archives.Members, fs: float | None) -> Contents:
    name = _only(recording_names(members))
    if LIFEPAK_PART.search(name):
        return _read_lifepak(name, members)
    if name.lower().endswith(".hea"):
        raise InputError("holds a WFDB record; unpack it first")
    return _read_bytes(members[name](), name, fs, may_be_archive=False)


def _read_bytes(data: bytes, name: str, fs: float | None, may_be_archive: bool) -> Contents:
    data = source.unpack(data)
    if archives.is_zip(data) or archives.is_tar(data):
        members = (archives.zip_members if archives.is_zip(data) else archives.tar_members)(data)
        if "xl/workbook.xml" in members:
            return readers.read_workbook(data, fs)
        if members and all(member.endswith(".npy") for member in members):
            return readers.read_numpy(members, fs)
        if not may_be_archive:
            raise InputError("holds an archive within an archive; unpack it first")
        return _read_archive(members, fs)
    if data.startswith(b"\x93NUMPY"):
        return readers.read_numpy({"": lambda: data}, fs)
    if _EDF_START.match(data) or (data and re.search(r"(?i)\.[eb]df" + PACKED, name)):
        return readers.read_edf(data)
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        return readers.read_hdf5(data, fs)
    if source.is_parquet(data):
        return readers.read_parquet(data, fs)
    if data.startswith(b"VITA") and b"\0" in data[:10]:
        return readers.read_vital(data)
    if _ZOL_START.match(data) or (data and re.search(r"(?i)\.zol" + PACKED, name)):
        return readers.read_zol(data)
    refuse_foreign(data, name)
    if data.startswith(b"MATLAB 5.0") or (data and re.search(r"(?i)\.mat" + PACKED, name)):
        return readers.read_matlab(data, fs)
    if name.lower().endswith(".dat") and not data[:_HEAD_BYTES].replace(b"\0", b"\xff").isascii():
        raise InputError(f"looks like WFDB samples; put {name[:-4]}.hea beside it")
    data = source.as_utf8(data)  # under the same name, so that a large file is held only once
    return _read_text(data, fs)


def _read_text(text: bytes, fs: float | None) -> Contents:
    if not text or text.isspace():
        raise InputError("is empty; copy or export it again")
    head = text[:_HEAD_BYTES]
    if re.match(rb"\s*(\{|\[\s*[\[{\"\]]|\[[-\d.,\s]+\]\s*$)", text):
        return readers.read_zoll(text)
    if re.match(rb"\s*<[?!\w]", text):
        if _ZOLL_XML.search(head):
            return readers.read_zoll_xml(text)
        return readers.read_lifepak(text, None)
    if b"EcgVal" in head and b"EcgStatus" in head:
        return readers.read_zoll_text(text, fs)
    if re.match(rb"\s*Interval=", head):
        return readers.read_labchart_text(text, fs)
    return readers.read_text_table(text, fs)
