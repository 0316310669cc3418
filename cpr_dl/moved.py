"""Modules that have moved, and still answer to the names that they were released under."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

NEW_NAMES = {
    "cpr_dl.runtime.runners": "cpr_dl.runtime.calls",
    "cpr_dl.synthesis.manifest": "cpr_dl.datasets.manifest",
    "cpr_dl.synthesis.public_data": "cpr_dl.datasets.public_data",
    "cpr_dl.synthesis.spans": "cpr_dl.datasets.spans",
    "cpr_dl.training.export": "cpr_dl.export.onnx_file",
    "cpr_dl.training.quantise": "cpr_dl.export.quantise",
    "cpr_dl.training.weights": "cpr_dl.models.weights",
}


class _OldNames:
    """An import hook under which an old name gives the very module that has the new one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in NEW_NAMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(NEW_NAMES[module.__name__])


def answer_to_old_names() -> None:
    sys.meta_path.append(_OldNames())
