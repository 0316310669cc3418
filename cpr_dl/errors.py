"""What the user is told when the input is at fault."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line: what, why, and how to mend it."""


class InputWarning(UserWarning):
    """Input that can be used but looks wrong."""
