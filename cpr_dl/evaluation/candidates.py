"""Whatever is benchmarked, behind one interface: filters, networks and users' own functions."""

import inspect
import math
import re
import runpy
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cpr_dl.analysis.advice import Advice
from cpr_dl.arrays import Floats, References
from cpr_dl.errors import InputError
from cpr_dl.evaluation.protocol import CLASSICAL_FILTERS
from cpr_dl.files import sha256
from cpr_dl.filters import estimate_artifact
from cpr_dl.runtime import Separation, clean, load_model, resolve_method, shipped_models
from cpr_dl.runtime.model import AUTO
from cpr_dl.synthesis import RATE_HZ

IDENTITY = "none"
_ABSURD_MV = 1e6


class Output(NamedTuple):
    """A cleaned ECG, with the method's own advice if it has any; or no ECG, and why."""

    ecg: Floats | None
    advice: Advice | None = None
    error: str = ""


@dataclass(frozen=True)
class Candidate:
    """A method to benchmark.

    Attributes:
        name: Its name in the results.
        function: Called as `function(ecg, fs)`, or as `function(ecg, fs, references)` if it
            `uses_reference`. Returns the cleaned ECG, or an object with `.ecg` and perhaps
            `.advice`.
        delay_s: How far it looks ahead: infinite if it needs the whole signal, NaN if not stated.
        family: "identity", "classical", "network" or "own".
        model: For a single network, its ONNX file.
        needs_reference: It cannot run from the ECG alone, and protocol 2 does not ask it to.
        wants_several_references: Protocol 2 gives it every channel there is, and not one.
        clean_method: What `cpr_dl.clean` calls it, if it is a method of the package.
        cache_key: Stands for what it computes, if its scores may be kept for later runs.
    """

    name: str
    function: Callable[..., Any]
    delay_s: float = math.nan
    uses_reference: bool = False
    family: str = "own"
    model: Path | None = None
    needs_reference: bool = False
    wants_several_references: bool = False
    clean_method: str = ""
    cache_key: str = ""

    @property
    def advises(self) -> bool:
        """Whether it is known to advise. A user's function shows that only as it runs."""
        choice = self.clean_method or self.model
        return bool(choice) and resolve_method(choice).advises

    def attempt(self, ecg: Floats, fs: float, references: References) -> Output:
        """Run on copies of the input. Whatever goes wrong is a failure to count, not to raise."""
        given = [{name: x.copy() for name, x in references.items()}] if self.uses_reference else []
        try:
            with warnings.catch_warnings(action="ignore"):
                result = self.function(ecg.copy(), fs, *given)
            cleaned = np.array(getattr(result, "ecg", result), float)
        except Exception as error:
            return Output(None, error=" ".join(f"{type(error).__name__}: {error}".split()))
        if cleaned.shape != ecg.shape:
            return Output(None, error=f"returned shape {cleaned.shape} for {ecg.shape}")
        if not (np.abs(cleaned[np.isfinite(ecg)]) < _ABSURD_MV).all():
            return Output(None, error="returned missing or overflowing samples")
        advice = getattr(result, "advice", None)
        return Output(cleaned, advice if isinstance(advice, Advice) and len(advice) else None)


Method = str | Path | Candidate | Callable[..., Any]
Methods = Iterable[Method] | Mapping[str, Method]


def candidates_for(methods: Methods | None) -> list[Candidate]:
    """The unfiltered baseline, then those methods, or all that protocol 1 compares."""
    if methods is None:
        methods = [*shipped_models(), *CLASSICAL_FILTERS]
    if isinstance(methods, Mapping):
        chosen = [replace(_candidate(method), name=name) for name, method in methods.items()]
    else:
        listed = [methods] if isinstance(methods, str) else methods
        chosen = [_candidate(method) for method in dict.fromkeys(listed)]
        chosen = [c for c in chosen if (c.name, c.family) != (IDENTITY, "identity")]
    names = [IDENTITY, *(candidate.name for candidate in chosen)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two methods are both called {name!r}; rename one")
    return [_candidate(IDENTITY), *chosen]


def with_rival(methods: Iterable[Method], rival: Method) -> list[Candidate]:
    """Those methods, and last the one that they are to be compared against."""
    last = _candidate(rival)
    others = [_candidate(method) for method in methods if method not in (rival, last.name)]
    if not others:
        raise InputError(f"there is nothing to compare against {last.name}; name another method")
    return [*others, last]


def split_name(method: str | Path) -> tuple[str, str]:
    """The NAME and the METHOD of `NAME=METHOD`. A file that is called so has no NAME."""
    named = re.fullmatch(r"([^=:/\\]+)=(.+)", str(method))
    is_file = Path(method).is_file() or Path(str(method).rpartition(":")[0]).is_file()
    return (named[1], named[2]) if named and not is_file else ("", str(method))


def _candidate(method: Method) -> Candidate:
    if isinstance(method, Candidate):
        return method
    if callable(method):
        name = getattr(method, "__name__", type(method).__name__)
        delay_s = getattr(method, "delay_s", math.nan)
        third = _reference_parameter(method)
        is_required = third is not None and third.default is third.empty
        return Candidate(name, method, delay_s, third is not None, needs_reference=is_required)
    name = str(method)
    given_name, unnamed = split_name(method)
    if given_name:
        return replace(_candidate(unnamed), name=given_name)
    if name == IDENTITY:
        return Candidate(name, lambda ecg, _: ecg, 0.0, family="identity", cache_key=name)
    if ":" in name and not name.lower().endswith(".onnx"):
        return _candidate(_imported(name))
    try:
        return _of_the_package(name)
    except InputError as error:
        if Path(name).suffix:
            raise
        raise InputError(f"{error}; or name your own as FILE.py:FUNCTION") from error


def _of_the_package(choice: str) -> Candidate:
    """A classical filter, a network, "auto", or a filter and then a network."""
    method = resolve_method(choice)
    # For each stage: its name in the results, what `clean` calls it, and what it computes.
    stages = [(method.filter.name,) * 3] if method.filter else []
    if method.is_auto:
        stages.append((AUTO, AUTO, " ".join(sha256(load_model(n).path) for n in shipped_models())))
    elif method.model:
        path = method.model.path.resolve()
        is_shipped = choice.rpartition("+")[2] in shipped_models()
        # Every training run calls its export model.onnx, so the folder is what tells them apart.
        name = path.stem if is_shipped else f"{path.parent.name}/{path.name}"
        stages.append((name, str(path), sha256(path)))
    name, clean_method, cache_key = ("+".join(words) for words in zip(*stages, strict=True))
    is_one_network = method.model and not (method.filter or method.is_auto)
    return Candidate(
        name,
        partial(_clean if method.model else _filter, clean_method),
        method.delay_s(RATE_HZ),
        method.uses_reference,
        "network" if method.model else "classical",
        Path(clean_method) if is_one_network else None,
        needs_reference=bool(method.filter and method.filter.needs_reference),
        wants_several_references=bool(method.filter and method.filter.wants_several_references),
        clean_method=clean_method,
        cache_key=cache_key,
    )


def _clean(method: str, ecg: Floats, fs: float, references: References | None = None) -> Separation:
    return clean(ecg, fs, method, references)


def _filter(method: str, ecg: Floats, fs: float, references: References | None = None) -> Floats:
    """What `clean` gives, without the runtime, so that a change to that leaves kept scores good."""
    return ecg - estimate_artifact(method, ecg, fs, references)


def _reference_parameter(function: Callable[..., Any]) -> inspect.Parameter | None:
    """The third parameter, if it is required or is called `references`."""
    for third in list(inspect.signature(function).parameters.values())[2:3]:
        is_positional = third.kind in (third.POSITIONAL_ONLY, third.POSITIONAL_OR_KEYWORD)
        if is_positional and (third.default is third.empty or third.name == "references"):
            return third
    return None


def _imported(address: str) -> Method:
    home, _, name = address.rpartition(":")
    if home.endswith(".py"):
        # As when it is run as a script, it may import its neighbours.
        sys.path.append(str(Path(home).resolve().parent))
    try:
        found = (runpy.run_path(home) if home.endswith(".py") else vars(import_module(home)))[name]
    except Exception as error:
        raise InputError(
            f"{address}: cannot be loaded ({type(error).__name__}: {error}); "
            "give FILE.py:FUNCTION or MODULE:FUNCTION"
        ) from error
    if isinstance(found, Candidate):
        return found
    if not callable(found):
        raise InputError(f"{address}: is not a function; name one that takes (ecg, fs)")
    return replace(_candidate(found), name=name)
