"""Names that a package offers without loading their modules until they are used."""

import ast
import sys
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from typing import Any


def on_demand(package: str, homes: Mapping[str, str] | None = None) -> Callable[[str], Any]:
    """A `__getattr__` for `package`, which gives what it imports under `if TYPE_CHECKING`.

    `homes` may instead give the module within the package that holds each name.
    """

    def find(name: str) -> Any:
        known = homes or _imports_of(package)
        if name in known.values():
            return import_module(f"{package}.{name}")
        if name not in known:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{known[name]}"), name)

    return find


@cache
def _imports_of(package: str) -> dict[str, str]:
    loader: Any = sys.modules[package].__loader__
    return {
        alias.name: str(node.module).removeprefix(f"{package}.")
        for node in ast.walk(ast.parse(loader.get_source(package)))
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith(f"{package}.")
        for alias in node.names
    }
