"""Where bundled files live, and how outputs are written."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from cpr_dl.drafts import draft_folder
from cpr_dl.errors import InputError

PathName = str | os.PathLike[str]


def bundled(*parts: str) -> Path:
    """A path under `configs`, `data` or `exported_models`, in a wheel or in a checkout."""
    package = Path(__file__).resolve().parent
    in_wheel = package / "bundled"
    return (in_wheel if in_wheel.is_dir() else package.parent).joinpath(*parts)


def sha256(content: Path | bytes | str) -> str:
    """The digest of a file, of bytes or of a text, in hexadecimal."""
    if isinstance(content, Path):
        with content.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()


@contextmanager
def whole_output(path: PathName) -> Iterator[Path]:
    """Yield a draft path whose content replaces `path` only if the block succeeds.

    The draft has the final name in a scratch folder, and files written beside it (a WFDB
    record's signal file) move with it.
    """
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder; name a file to write")
    try:
        if _is_stream(target):
            # Renaming would replace the pipe or device, or what was written to it before.
            with TemporaryDirectory() as scratch:
                yield Path(scratch, target.name)
                with Path(scratch, target.name).open("rb") as whole, target.open("ab") as sink:
                    shutil.copyfileobj(whole, sink)
            return
        place = target.resolve()
        place.parent.mkdir(parents=True, exist_ok=True)
        with draft_folder(place.parent) as folder:
            yield folder / place.name
            for draft in sorted(folder.iterdir(), key=lambda p: p.name == place.name):
                draft.replace(place.parent / draft.name)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror or error}); choose another place"
        ) from error


def sidecar_of(target: Path) -> Path | None:
    """The JSON file beside a table that says how it was made. Other targets have none."""
    is_table = target.name.lower().endswith((".csv", ".csv.gz", ".txt", ".parquet"))
    return Path(f"{target}.json") if is_table and not _is_stream(target) else None


def written_with(target: Path) -> list[Path]:
    """The target, and the files that go with it: a WFDB record's samples, or a table's sidecar."""
    if target.suffix == ".hea":
        return [target, target.with_suffix(".dat")]
    sidecar = sidecar_of(target)
    return [target, sidecar] if sidecar else [target]


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo() or path.parent in (Path("/dev"), Path("/dev/fd"))
