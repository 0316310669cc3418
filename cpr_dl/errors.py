"""What the user is told when the input is at fault."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message is one line: what, why, and how to mend it."""


class InputWarning(UserWarning):
    """Input that can be used but looks wrong."""


def warn(message: str) -> None:
    """Give an `InputWarning` at the user's own line, however deep in the package it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("cpr_dl."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def named(place: object, message: str) -> str:
    """The message with the name of a file, or of a line in it, before it once."""
    return message if message.startswith(f"{place}:") else f"{place}: {message}"


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Say where an `InputError` comes from."""
    try:
        yield
    except InputError as error:
        raise InputError(named(place, str(error))) from error.__cause__


@contextmanager
def exit_on_input_error() -> Iterator[None]:
    """End a command with the error's one line and exit code 2."""
    try:
        yield
    except InputError as error:
        print(f"cpr-dl: {' '.join(str(error).splitlines())}", file=sys.stderr)
        sys.exit(2)
