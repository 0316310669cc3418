"""The `cpr-dl` command.

Each public module here is one command: it defines `command`, a function or a Typer group, and
imports what it needs inside the function so that `--help` stays fast.
"""

import pkgutil
import warnings
from importlib import import_module
from typing import Annotated

import typer

from cpr_dl import __version__
from cpr_dl.errors import exit_on_input_error


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cpr-dl {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Separate the ECG from chest-compression artifact, and advise on a shock."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for found in pkgutil.iter_modules(__path__):
        if found.name.startswith("_"):
            continue
        module = import_module(f"{__name__}.{found.name}")
        if isinstance(module.command, typer.Typer):
            app.add_typer(module.command, name=found.name, no_args_is_help=True)
        else:
            settings = getattr(module, "CONTEXT_SETTINGS", None)
            app.command(found.name, context_settings=settings)(module.command)
    return app


def main(arguments: list[str] | None = None) -> None:
    warnings.formatwarning = lambda message, *_, **__: f"cpr-dl: warning: {message}\n"
    with exit_on_input_error():
        build_app()(arguments, prog_name="cpr-dl")
