"""Scores kept on disk, so that a method is run once on the same data by the same code."""

import ast
import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import joblib
import pandas as pd

from cpr_dl.errors import InputError
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.settings import PROTOCOL_VERSION
from cpr_dl.files import sha256, whole_output
from cpr_dl.synthesis.ecg.bank import cache_folder

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "onnxruntime", "numba", "pywavelets")
_SCORERS = ("evaluation.mixture_scores", "evaluation.record_scores")
# A classical filter's scores outlive changes to the networks and the advisor, which it never runs,
# and to the code that reads and draws its signals, since those count by their content.
_NOTHING_TO_A_FILTER = re.compile(
    r"(runtime|recording|datasets|synthesis|evaluation\.(drawing|material))\b"
    r"|analysis\.advice$"
)


def cache_file(candidate: Candidate, *conditions: object) -> Path | None:
    """Where its scores under those conditions belong; None for a user's own function."""
    if not candidate.cache_key:
        return None
    return _file(candidate.cache_key, _code_digest(candidate.family != "network"), *conditions)


def content_digest(make: Callable[[], object], *conditions: object) -> str:
    """A hash of what `make` gives, which is made again only if code or conditions change."""
    path = _file("content", _code_digest(for_filter=False), *conditions)
    if (found := kept(path)) is None:
        keep(path, found := pd.DataFrame({"digest": [joblib.hash(make())]}))
    return str(found.digest[0])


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


def sources_behind(for_filter: bool) -> dict[str, str]:
    """The code of each module that a score can depend on, found by following the imports."""
    package = Path(__file__).parents[1]
    files = {
        ".".join(path.relative_to(package).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }
    # Filters and readers are imported by name, as they are needed.
    waiting = [name for name in files if name.startswith(("filters", "recording"))]
    waiting += _SCORERS if for_filter else ["evaluation.run"]
    sources: dict[str, str] = {}
    while waiting:
        name = waiting.pop()
        is_irrelevant = for_filter and _NOTHING_TO_A_FILTER.match(name)
        if name in sources or name not in files or is_irrelevant:
            continue
        tree = ast.parse(files[name].read_bytes())
        sources[name] = ast.unparse(tree)
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith("cpr_dl."):
                home = str(node.module).removeprefix("cpr_dl.")
                inner = [f"{home}.{alias.name}" for alias in node.names]
                waiting += [one if one in files else home for one in inner]
    return sources


@cache
def _code_digest(for_filter: bool) -> str:
    return str(joblib.hash([sources_behind(for_filter), [version(name) for name in _LIBRARIES]]))


def _file(*key: object) -> Path:
    name = sha256(json.dumps(key))[:24]
    return cache_folder() / f"protocol-{PROTOCOL_VERSION}" / f"{name}.parquet"
