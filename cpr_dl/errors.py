"""What the user is told when the input is at fault."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message is one line: what, why, and how to mend it."""


class InputWarning(UserWarning):
    """Input that can be used but looks wrong."""


@contextmanager
def exit_on_input_error() -> Iterator[None]:
    """End a command with the error's one line and exit code 2."""
    try:
        yield
    except InputError as error:
        print(f"cpr-dl: {' '.join(str(error).splitlines())}", file=sys.stderr)
        sys.exit(2)
