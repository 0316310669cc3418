"""`--method`, which every command also knows as `--model`."""

from typing import Annotated, Any

import typer

from cpr_dl.cases.reading import parse_pairs
from cpr_dl.errors import InputError

_ARGUMENTS_OF_CLEAN = {"ecg", "fs", "method", "model", "references", "progress", "with_advice"}

MethodOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--option", metavar="NAME=VALUE", help="A setting of the method. May be repeated."
    ),
]


def method_option(help: str) -> Any:
    """The option under both its names, for use in `Annotated`."""
    return typer.Option("--method", "--model", metavar="M", help=help)


def parse_options(pairs: list[str] | None) -> dict[str, Any]:
    """The values of `--option`, by name."""
    options = parse_pairs("--option", pairs, "NAME=VALUE")
    if taken := sorted(_ARGUMENTS_OF_CLEAN & options.keys()):
        raise InputError(f"--option {taken[0]} is no setting of a method; see cpr-dl clean --help")
    return options
