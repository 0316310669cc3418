"""Downloading that resumes, and gives a file its name only once its checksum holds."""

import hashlib
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable
from http import HTTPStatus
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from cpr_dl import __version__
from cpr_dl.datasets.downloads import Download
from cpr_dl.errors import InputError
from cpr_dl.files import whole_output

_ATTEMPTS = 3
_TIMEOUT_S = 30.0
_BLOCK_BYTES = 1 << 16
_EXPORT_PARTS = ("_Continuous.xml", "_Continuous_Waveform.xml", "_CprEventLog.xml")
_ARCHIVE_ERRORS = (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, KeyError)


def fetch(
    downloads: Iterable[Download], folder: Path, progress: Callable[[float], None] = lambda _: None
) -> list[Download]:
    """Bring the folder up to date and return what had to be downloaded.

    `progress` is called with each number of bytes that has arrived or was found in place.
    """
    fetched = []
    for download in downloads:
        target = folder / download.path
        try:
            if not target.exists():
                _download(download, target, progress)
                fetched.append(download)
            elif _digest(target, download.checked) == download.sha256:
                progress(download.size)
            else:
                raise InputError(
                    f"{target}: differs from the published file; move it away and fetch again"
                )
        except OSError as error:
            raise InputError(
                f"{target}: cannot be stored ({error.strerror or error}); choose another folder"
            ) from error
    return fetched


def _download(download: Download, target: Path, progress: Callable[[float], None]) -> None:
    part = target.with_name(f"{target.name}.part")
    target.parent.mkdir(parents=True, exist_ok=True)
    part.touch()
    shown = 0

    def reached(size: int) -> None:
        nonlocal shown
        progress(size - shown)
        shown = size

    for _ in range(_ATTEMPTS):
        try:
            _continue(download.url, part, reached)
        except (OSError, HTTPException) as error:
            fault = str(error) or type(error).__name__
            continue
        if download.checked == "samples":
            _repack_as_zip(part)
        if _digest(part, download.checked) == download.sha256:
            part.replace(target)
            return
        part.write_bytes(b"")
        fault = "its checksum is not the published file's"
    if not part.stat().st_size:
        part.unlink()
    raise InputError(
        f"{download.url}: cannot be fetched ({fault}); run the command again to resume, "
        "or name a copy of the data folder with --mirror"
    )


def _continue(url: str, part: Path, reached: Callable[[int], None]) -> None:
    """Append the rest of `url` to `part`, or start over if the server cannot resume."""
    held = part.stat().st_size
    request = Request(url, headers={"User-Agent": f"cpr-dl/{__version__}"})
    if held:
        request.add_header("Range", f"bytes={held}-")
    try:
        response = urlopen(request, timeout=_TIMEOUT_S)
    except HTTPError as error:
        error.close()
        if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return
        raise
    with response, part.open("ab" if response.status == HTTPStatus.PARTIAL_CONTENT else "wb") as f:
        while block := response.read(_BLOCK_BYTES):
            f.write(block)
            reached(f.tell())
        if response.length:
            raise IncompleteRead(b"", response.length)


def _repack_as_zip(part: Path) -> None:
    """Turn a tar of a LIFEPAK export into a zip; the checksum rejects anything else."""
    try:
        with tarfile.open(part) as archive:
            members = {
                f"case{ending}": content.read()
                for member in archive
                for ending in _EXPORT_PARTS
                if member.isfile() and member.name.endswith(ending)
                if not Path(member.name).name.startswith(".")
                if (content := archive.extractfile(member))
            }
    except (*_ARCHIVE_ERRORS, OSError):
        return
    with whole_output(part) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in members.items():
            packed.writestr(name, text)


def _digest(path: Path, checked: str) -> str | None:
    if checked == "bytes":
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    try:
        with zipfile.ZipFile(path) as archive:
            _, waveforms, _ = (archive.read(f"case{ending}") for ending in _EXPORT_PARTS)
    except _ARCHIVE_ERRORS:
        return None
    return hashlib.sha256(b";".join(re.findall(rb"<Data>([^<]*)</Data>", waveforms))).hexdigest()
