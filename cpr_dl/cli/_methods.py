"""`--method`, which every command also knows as `--model`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from cpr_dl.cli._inputs import parse_pairs
from cpr_dl.cli._planning import Plan, refuse_overwriting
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


def model_files(*methods: str | None) -> list[Path]:
    """The user's own ONNX files among the methods, be they alone or after a filter and a `+`."""
    names = [name for method in methods if method for name in (method, method.partition("+")[2])]
    return [Path(name) for name in names if Path(name).is_file()]


def check_method(method: str, options: Mapping[str, Any], plan: Plan) -> None:
    """Keep a model's file from being overwritten, and refuse a mistyped method once for a batch."""
    refuse_overwriting([job.target for job in plan.jobs], model_files(method))
    # A single file is read first, so that a bad one is refused without waiting for the imports.
    if not plan.jobs[0].alone:
        from cpr_dl.runtime.methods import resolve_method

        resolve_method(method, **options)
