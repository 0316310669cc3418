"""From a path to bytes and text, within the limits."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from cpr_dl.errors import InputError, naming
from cpr_dl.files import PathName
from cpr_dl.recording import limits

_BLOCK_BYTES = 2**22
_PACKINGS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]+")


@contextmanager
def blaming(path: PathName) -> Iterator[None]:
    """Around the reading of a user's file: put its name before whatever goes wrong."""
    with naming(os.fspath(path)), np.errstate(all="ignore"):  # absurd values are refused later
        try:
            yield
        except FileNotFoundError as error:
            raise InputError("no such file; check the path") from error
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}); check the path") from error
        except (csv.Error, UnicodeError) as error:
            raise InputError("is not a readable table; save it again as CSV") from error
        except MemoryError as error:
            raise InputError("does not fit in memory; split the recording") from error


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Around code that trusts a file's structure: its failures, of any type, are the file's."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise damaged(what) from error


@contextmanager
def quietly(library: str) -> Iterator[None]:
    """Drop a library's own warnings, which speak to programmers and may quote the file."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=library)
        yield


def damaged(what: str) -> InputError:
    """The error for a broken file. It quotes nothing, since the file may name a patient."""
    return InputError(f"the {what} is cut off or damaged; copy or export it again")


def load(path: Path) -> bytes:
    """A file's or a pipe's bytes."""
    if path.is_char_device() or path.is_block_device():
        raise InputError("is a device; name a recording")
    limits.check_size(path.stat().st_size)
    if path.is_file():
        return path.read_bytes()
    with path.open("rb") as pipe:
        return read_within_limits(pipe, limits.MAX_BYTES)


def read_within_limits(stream: IO[bytes], packed_bytes: int) -> bytes:
    """Read to the end, stopping as soon as the content outgrows what `packed_bytes` allows."""
    content = io.BytesIO()
    while block := stream.read(_BLOCK_BYTES):
        content.write(block)
        limits.check_expansion(content.tell(), packed_bytes)
    return content.getvalue()


def unpack(data: bytes) -> bytes:
    """Undo gzip, bzip2 or xz, going by the first bytes. Other data is returned as it is."""
    for magic, opener in _PACKINGS.items():
        if re.match(magic, data):
            with parsing("compressed file"), opener(io.BytesIO(data)) as stream:
                return read_within_limits(stream, len(data))
    return data


def is_parquet(data: bytes) -> bool:
    """Whether the bytes begin as a Parquet file does, and as no text."""
    return data.startswith(b"PAR1") and b"\0" in data[:4096]


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _from_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def as_utf8(data: bytes) -> bytes:
    """Text in UTF-8, UTF-16, UTF-32 or Windows-1252 as UTF-8 without a byte-order mark."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:512]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if not encoding and zeros.count(0) > 0.9 * len(zeros):
            encoding = name
    if encoding:
        with parsing("UTF-16 text"):
            data = data.decode(encoding).encode()
    elif not _is_utf8(data):
        # Byte by byte, since files edited on two systems mix both.
        data = _STRAY_BYTE.sub(_from_windows_1252, data.decode(errors="surrogateescape")).encode()
    return data.removeprefix(codecs.BOM_UTF8)
