"""Where bundled files live, and how outputs are written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from cpr_dl.errors import InputError


def bundled(*parts: str) -> Path:
    """A path under `configs`, `data` or `exported_models`, in a wheel or in a checkout."""
    package = Path(__file__).resolve().parent
    in_wheel = package / "bundled"
    return (in_wheel if in_wheel.is_dir() else package.parent).joinpath(*parts)


@contextmanager
def whole_output(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft path whose content replaces `path` only if the block succeeds.

    The draft has the final name in a scratch folder, and files written beside it (a WFDB
    record's signal file) move with it.
    """
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder; name a file to write")
    if target.is_char_device() or target.is_fifo():
        # Renaming would replace the device or pipe instead of writing to it.
        yield target
        return
    if target.is_symlink():
        target = target.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".draft-", dir=target.parent) as scratch:
            yield Path(scratch, target.name)
            for draft in sorted(Path(scratch).iterdir(), key=lambda p: p.name == target.name):
                draft.replace(target.parent / draft.name)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror or error}); choose another place"
        ) from error
