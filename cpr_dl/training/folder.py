"""A run's folder belongs to one training at a time."""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cpr_dl.errors import InputError

_UNWRITABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST, errno.ENOSPC)


@contextmanager
def plain_write_errors() -> Iterator[None]:
    """Around code, such as Hydra's and Optuna's, that makes files in the output folder."""
    try:
        yield
    except OSError as error:
        if error.errno not in _UNWRITABLE or not error.filename:
            raise
        raise InputError(
            f"{error.filename}: cannot be written ({error.strerror}); choose another output_dir"
        ) from error


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder and lock it. The system lets go of the lock however its owner ends."""
    with ExitStack() as stack:
        try:
            # Some cluster file systems have no locks.
            with plain_write_errors(), suppress(NotImplementedError):
                folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(folder / ".lock", timeout=0))
        except (Timeout, RuntimeError) as error:
            raise InputError(
                f"{folder}: another training is running there; wait for it, or choose another "
                "output_dir"
            ) from error
        yield
