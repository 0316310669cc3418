"""Downloading that resumes, and gives a file its name only once its checksum holds."""

import os
import re
import tarfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from time import sleep, time
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from cpr_dl import __version__
from cpr_dl.datasets.downloads import Download, credits_for, public_downloads
from cpr_dl.errors import InputError
from cpr_dl.files import sha256, whole_output
from cpr_dl.progress import progress_bar

#: After each failed attempt at a file. After the last, only what the server asks for is waited.
_WAITS_S = (2.0, 8.0, 0.0)
_LONGEST_WAIT_S = 300.0
_TRY_AGAIN = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
#: A server that fails on this many files in a row is asked for no more.
_MOST_STRIKES = 3
_TIMEOUT_S = 30.0
_BLOCK_BYTES = 1 << 16
_EXPORT_PARTS = ("_Continuous.xml", "_Continuous_Waveform.xml", "_CprEventLog.xml")
_ARCHIVE_ERRORS = (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, KeyError)


class _Unfetched(Exception):
    """Why one file did not arrive, and how many strikes that is against its server."""

    def __init__(self, cause: str, strikes: int = 0) -> None:
        super().__init__(cause)
        self.strikes = strikes


def fetch_public(folder: Path | None, only: Collection[str], mirror: str | None) -> list[str]:
    """Fetch the public datasets, or `only` some, and say what was done and what to cite."""
    downloads = public_downloads(only, mirror)
    if not (named := folder or os.environ.get("CPR_DL_DATA")):
        raise InputError("no folder to fetch into; name one, or set CPR_DL_DATA")
    with progress_bar("Fetching", sum(download.size for download in downloads)) as advance:
        fetched = fetch(downloads, Path(named), advance)
    lines = [f"{named}: {len(fetched)} fetched, {len(downloads) - len(fetched)} already in place."]
    lines += ["If you use this data, cite:", *(f"  {line}" for line in credits_for(downloads))]
    if named != os.environ.get("CPR_DL_DATA"):
        lines.append(f"Set CPR_DL_DATA to {Path(named).resolve()} for training and the benchmark.")
    return lines


def fetch(
    downloads: Iterable[Download], folder: Path, progress: Callable[[float], None] = lambda _: None
) -> list[Download]:
    """Bring the folder up to date. A file that fails does not keep the others from being fetched.

    Args:
        downloads: The files, as `public_downloads` gives them.
        folder: The data folder.
        progress: Called with each number of bytes that has arrived or was found in place.

    Returns:
        What had to be downloaded.

    Raises:
        InputError: At the end, if any file is still missing or differs from the published one.
    """
    fetched, faults = [], []
    strikes: Counter[str] = Counter()
    for download in downloads:
        target, server = folder / download.path, urlsplit(download.url).netloc
        try:
            if target.exists():
                if _digest(target, download.checked) != download.sha256:
                    faults.append(
                        f"{target}: differs from the published file; move it away and fetch again"
                    )
                progress(download.size)
            elif strikes[server] >= _MOST_STRIKES:
                faults.append(f"{download.url}: was not asked for, since its server keeps failing")
            else:
                _download(download, target, progress)
                fetched.append(download)
                strikes[server] = 0
        except _Unfetched as fault:
            strikes[server] += fault.strikes
            faults.append(
                f"{download.url}: cannot be fetched ({fault}); run the command again to resume, "
                "or name a copy of the data folder with --mirror"
            )
        except OSError as error:
            raise InputError(
                f"{target}: cannot be stored ({error.strerror or error}); choose another folder"
            ) from error
    if faults:
        tally = f" ({len(faults)} files are not in place; {len(fetched)} were fetched)"
        raise InputError(faults[0] + (tally if fetched or faults[1:] else ""))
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

    for wait_s in _WAITS_S:
        try:
            _continue(download.url, part, reached)
        except (OSError, HTTPException) as error:
            asked_s = _retry_after_s(error)
            if asked_s > _LONGEST_WAIT_S:
                fault = _Unfetched(f"the server asks for {asked_s:.0f} s of rest", _MOST_STRIKES)
                break
            if isinstance(error, HTTPError) and error.code < 500 and error.code not in _TRY_AGAIN:
                fault = _Unfetched(str(error))
                break
            fault = _Unfetched(str(error) or type(error).__name__, strikes=1)
            sleep(max(asked_s, wait_s))
            continue
        if download.checked == "samples":
            _repack_as_zip(part)
        if _digest(part, download.checked) == download.sha256:
            part.replace(target)
            return
        part.write_bytes(b"")
        fault = _Unfetched("its checksum is not the published file's")
    if not part.stat().st_size:
        part.unlink()
    raise fault


def _retry_after_s(error: Exception) -> float:
    """How long the server asks to be left alone, which it gives in seconds or as a date."""
    asked = error.headers.get("Retry-After", "").strip() if isinstance(error, HTTPError) else ""
    try:
        if asked.isdigit():
            return float(asked)
        return max(parsedate_to_datetime(asked).timestamp() - time(), 0.0)
    except (ValueError, OverflowError):
        return 0.0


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
        return sha256(path)
    if checked == "lines":
        return sha256(path.read_bytes().replace(b"\r\n", b"\n"))
    try:
        with zipfile.ZipFile(path) as archive:
            _, waveforms, _ = (archive.read(f"case{ending}") for ending in _EXPORT_PARTS)
    except _ARCHIVE_ERRORS:
        return None
    return sha256(b";".join(re.findall(rb"<Data>([^<]*)</Data>", waveforms)))
