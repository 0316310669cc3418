"""Scores kept on disk, so that a method is run once on the same data by the same code."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from cpr_dl.errors import InputError
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.settings import PROTOCOL_VERSION
from cpr_dl.files import whole_output
from cpr_dl.synthesis.ecg.bank import cache_folder

# All that a score can depend on: a change to any of these makes the kept scores stale.
_PACKAGES = (
    "dsp",
    "recording",
    "filters",
    "analysis",
    "runtime",
    "datasets",
    "synthesis",
    "evaluation",
)
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "onnxruntime")


def cache_file(candidate: Candidate, *conditions: object) -> Path | None:
    """Where its scores under those conditions belong; None for a user's own function."""
    if not candidate.cache_key:
        return None
    key = json.dumps([candidate.cache_key, _code_digest(), *conditions]).encode()
    name = hashlib.sha256(key).hexdigest()[:24]
    return cache_folder() / f"protocol-{PROTOCOL_VERSION}" / f"{name}.parquet"


def kept(path: Path | None) -> pd.DataFrame | None:
    """The scores in that file; None if it is absent or damaged, so that they are made again."""
    with suppress(OSError, ValueError):
        return None if path is None else pd.read_parquet(path)
    return None


def keep(path: Path | None, scores: pd.DataFrame) -> None:
    """A cache that cannot be written costs time, and must not cost the run."""
    if path is not None:
        with suppress(InputError), whole_output(path) as draft:
            scores.to_parquet(draft)


@cache
def _code_digest() -> str:
    digest = hashlib.sha256(json.dumps([version(name) for name in _LIBRARIES]).encode())
    for package in _PACKAGES:
        for path in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
