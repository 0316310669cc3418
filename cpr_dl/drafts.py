"""Scratch folders beside an output. One that a killed command left is removed by the next.

A folder's owner holds a lock on it, which the system releases however the owner ends.
"""

import os
import platform
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

_PREFIX = ".draft-cpr-dl-"
# On a shared disk, another computer's locks may not show. Its drafts are judged by their age.
_OWN_PREFIX = f"{_PREFIX}{zlib.crc32(os.fsencode(platform.node())):08x}-"
_ABANDONED_AFTER_S = 24 * 3600


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """Yield an empty hidden folder in `parent`, and remove it afterwards."""
    remove_abandoned_drafts(parent)
    while True:
        with TemporaryDirectory(prefix=_OWN_PREFIX, dir=parent) as name, _locked(Path(name)) as got:
            # Another command may have taken it for abandoned before it was locked.
            if got is not False and Path(name).is_dir():
                yield Path(name)
                return


def remove_abandoned_drafts(parent: Path) -> None:
    """Remove the drafts in `parent` that no running command is writing."""
    with suppress(OSError):
        for folder in list(parent.glob(f"{_PREFIX}*")):
            with suppress(OSError), _locked(folder) as got:
                is_old = time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_S
                if (got and folder.name.startswith(_OWN_PREFIX)) or (got is not False and is_old):
                    shutil.rmtree(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[bool | None]:
    """Yield whether the lock was free and is now held; None where folders cannot be locked."""
    if sys.platform == "win32":
        yield None
        return
    import fcntl

    got: bool | None = True
    with ExitStack() as stack:
        try:
            handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, FileNotFoundError):
            got = False
        except OSError:
            got = None
        yield got
