"""Keeps a sweep's database URL, which may hold a password, out of all that is stored or shown."""

import re
from typing import Any

STORAGE_VARIABLE = "CPR_DL_SWEEP_STORAGE"
_STORAGE_ARGUMENT = re.compile(r"^\+*sweep(\.storage=|=\{).*", re.DOTALL)
_PASSWORD = re.compile(r"(?<=://)\S*(?=@)|(?<=password=)[^\s&;]+|(?<=pwd=)[^\s&;]+", re.IGNORECASE)


def without_storage(config: dict[str, Any]) -> dict[str, Any]:
    """The config with `sweep.storage` unset."""
    if not config.get("sweep"):
        return config
    return config | {"sweep": config["sweep"] | {"storage": None}}


def redacted_arguments(arguments: list[str]) -> list[str]:
    """A command line with the URL left out.

    >>> redacted_arguments(["sweep", "sweep.storage=sqlite:///study.db", "seed=1"])
    ['sweep', 'sweep.storage=***', 'seed=1']
    """
    return [_STORAGE_ARGUMENT.sub("sweep.storage=***", argument) for argument in arguments]


def hide_passwords(text: str) -> str:
    """The text with the user and the password of each URL left out.

    >>> hide_passwords("cannot open postgresql://ann:p@ss@db/study")
    'cannot open postgresql://***@db/study'
    """
    return _PASSWORD.sub("***", text)
