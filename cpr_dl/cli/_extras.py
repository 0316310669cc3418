"""Commands that need the `train` extra say so when it is missing."""

from collections.abc import Iterator
from contextlib import contextmanager

from cpr_dl.errors import InputError

HYDRA_ARGUMENTS = {"allow_extra_args": True, "ignore_unknown_options": True}


@contextmanager
def train_extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"this command needs {error.name}; in a checkout, run: pip install '.[train]'"
        ) from error
