"""What must be known about a run to repeat it."""

import os
import platform
import re
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cpr_dl import __version__
from cpr_dl.cases.provenance import weights_of
from cpr_dl.errors import InputError
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.runtime import load_model
from cpr_dl.runtime.detection import SHIPPED_DETECTOR

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "onnxruntime")


def check_run(split: str, jobs: int | None) -> None:
    """Refuse a split or a number of processes that no protocol can run with."""
    if split not in ("val", "test"):
        raise InputError(f"no split named {split!r} to benchmark on; choose val or test")
    if jobs is not None and jobs < 1:
        raise InputError(f"cannot run in {jobs} processes; give 1 or more")


def weights_by_method(
    candidates: Iterable[Candidate], with_detector: bool = False
) -> dict[str, list[str]]:
    """The name and hash of the networks behind each method that has any."""
    found = {c.name: [*weights_of(c.clean_method)] for c in candidates if c.clean_method}
    if with_detector:
        found["detection"] = [load_model(SHIPPED_DETECTOR).weights]
    return {name: weights for name, weights in found.items() if weights}


def machine_facts() -> dict[str, Any]:
    return {
        "hardware": f"{_processor()}, {os.cpu_count()} cores, {platform.system()}",
        "versions": {
            "cpr-dl": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in _LIBRARIES},
        },
    }


def _processor() -> str:
    described = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", described.read_text()) if described.exists() else None
    return named[1] if named else platform.processor() or platform.machine()
