"""Text that comes from the command line, or goes to it."""

from collections.abc import Container, Sequence
from pathlib import Path

from cpr_dl.errors import InputError


def parse_pairs(flag: str, pairs: Sequence[str] | None, form: str) -> dict[str, str]:
    """The values of a repeated `NAME=...` option, by name."""
    parsed = {}
    for pair in pairs or ():
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {pair!r} is incomplete; write {flag} {form}")
        if name in parsed:
            raise InputError(f"{flag} names {name!r} twice; give it once")
        parsed[name] = value
    return parsed


def printable(name: str | Path) -> str:
    """A file's name as text that can be written, whatever bytes it holds."""
    return str(name).encode(errors="replace").decode()


def aligned(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """The rows as lines, with their columns under each other. Those in `right` end together."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [">" if number in right else "<" for number in range(len(widths))]
    return ["  ".join(map("{:{}{}}".format, row, sides, widths)).rstrip() for row in rows]
