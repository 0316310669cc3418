"""What must be known about a run to repeat it."""

import hashlib
import json
import os
import platform
import re
from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cpr_dl import __version__
from cpr_dl.datasets.spans import Span
from cpr_dl.errors import InputError
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.mixtures import Mixture
from cpr_dl.evaluation.results import FORMAT_VERSION
from cpr_dl.synthesis.ecg_bank import fingerprint

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "onnxruntime")


def check_run(split: str, jobs: int | None) -> None:
    """Refuse a split or a number of processes that no protocol can run with."""
    if split not in ("val", "test"):
        raise InputError(f"no split named {split!r} to benchmark on; choose val or test")
    if jobs is not None and jobs < 1:
        raise InputError(f"cannot run in {jobs} processes; give 1 or more")


def run_facts(split: str, quick: bool) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "protocol_version": protocol.PROTOCOL_VERSION,
        "split": split,
        "quick": quick,
        "size": asdict(protocol.QUICK if quick else protocol.FULL),
        "simulator": asdict(protocol.SIMULATOR),
    } | machine_facts()


def machine_facts() -> dict[str, Any]:
    return {
        "hardware": f"{_processor()}, {os.cpu_count()} cores, {platform.system()}",
        "versions": {
            "cpr-dl": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in _LIBRARIES},
        },
    }


def data_fingerprint(spans: Iterable[Span], mixtures: Iterable[Mixture]) -> str:
    """A digest of the files, their labels, and which windows were drawn as which rhythm."""
    windows = [(m.clean.record, round(m.clean.start_s, 3), m.clean.rhythm) for m in mixtures]
    return hashlib.sha256(json.dumps([fingerprint(spans), windows]).encode()).hexdigest()[:16]


def _processor() -> str:
    described = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", described.read_text()) if described.exists() else None
    return named[1] if named else platform.processor() or platform.machine()
