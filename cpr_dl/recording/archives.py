"""The files in a zip or a tar. They are read in memory, so no name can lead out of a folder."""

import io
import tarfile
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import PurePosixPath

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.source import parsing, read_within_limits

Members = Mapping[str, Callable[[], bytes]]
"""For each file's name, the function that loads it."""


def is_zip(data: bytes) -> bool:
    """Whether the bytes begin as a zip does."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(data: bytes) -> bool:
    """Whether the bytes begin as a tar does."""
    return data[257:262] == b"ustar" and b"\0" in data[:265]


def zip_members(data: bytes) -> Members:
    """The files of a zip whose stated sizes are within the limits."""
    with parsing("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    entries = archive.infolist()
    _check_count(len(entries))
    limits.check_expansion(sum(entry.file_size for entry in entries), len(data))
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError("is locked with a password; unpack it first")

    def load(entry: zipfile.ZipInfo) -> bytes:
        with parsing("zip"), archive.open(entry) as stream:
            return read_within_limits(stream, len(data))

    return {e.filename: partial(load, e) for e in entries if _is_content(e.filename)}


def tar_members(data: bytes) -> Members:
    """The plain files of a tar; links and devices are passed over."""

    def load(entry: tarfile.TarInfo) -> bytes:
        return data[entry.offset_data : entry.offset_data + entry.size]

    members = {}
    with parsing("tar"), tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        for count, entry in enumerate(archive, start=1):
            _check_count(count)
            if entry.isfile() and not entry.issparse() and _is_content(entry.name):
                members[entry.name] = partial(load, entry)
        if len(data) < archive.offset + tarfile.BLOCKSIZE:
            raise EOFError
    return members


def _is_content(name: str) -> bool:
    return not name.endswith("/") and not PurePosixPath(name).name.startswith(".")


def _check_count(count: int) -> None:
    if count > limits.MAX_MEMBERS:
        raise InputError(
            f"holds more than the limit of {limits.MAX_MEMBERS:,} files; unpack the recording"
        )
