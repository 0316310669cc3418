"""Whole recordings: a loop over a `Stream`, or a classical filter."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advisor import AdvisorSettings
from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, InputWarning
from cpr_dl.filters import METHODS, estimate_artifact
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.runtime.checks import checked_rate, checked_references, checked_signal
from cpr_dl.runtime.model import DEFAULT_MODEL, Model, ModelChoice, load_model, shipped_models
from cpr_dl.runtime.stream import Separation, Stream

# Ten long calls of a shipped model, with no short and slower one left over.
_CHUNK_S = 61.44
Progress = Callable[[float], None]


def clean(
    ecg: ArrayLike,
    fs: float,
    method: str | os.PathLike[str] | Model = DEFAULT_MODEL,
    references: Mapping[str, ArrayLike] | None = None,
    *,
    progress: Progress | None = None,
    with_advice: bool = True,
    **options: Any,
) -> Separation:
    """Split an ECG in millivolts into the heart's signal and the compression artifact.

    Args:
        ecg: One channel; a missing sample is NaN.
        fs: Its rate in hertz.
        method: A shipped model, an ONNX file, or a classical filter.
        references: Channels on the ECG's grid, by kind: impedance, acceleration, depth, pressure.
        progress: Called with each number of seconds done.
        with_advice: As for `Stream`.
        **options: A filter's settings. A model that uses a reference takes `reference=KIND`.
    """
    if isinstance(method, str) and method in METHODS:
        signal, rate_hz = _checked_ecg(ecg), checked_rate(fs)
        signal[~np.isfinite(signal)] = np.nan
        channels = checked_references(references, len(signal))
        artifact = estimate_artifact(method, signal, rate_hz, channels, **options)
        if progress:
            progress(len(signal) / rate_hz)
        return Separation(signal - artifact, artifact, Advice.empty())
    if isinstance(method, str) and method not in shipped_models() and not Path(method).suffix:
        known = ", ".join([*shipped_models(), *METHODS])
        raise InputError(f"there is no method {method!r}; give an ONNX file or one of {known}")
    model = load_model(method)
    if model.uses_reference and (kind := options.pop("reference", None)):
        if not references or kind not in references:
            raise InputError(f"there is no reference {kind!r}; give it, or leave the option out")
        references = {kind: references[kind]}
    if options:
        raise InputError(f"{model.path.stem} has no option {min(options)!r}; leave it out")
    return separate(ecg, fs, references, model, progress=progress, with_advice=with_advice)


def advise(
    ecg: ArrayLike,
    fs: float,
    references: Mapping[str, ArrayLike] | None = None,
    model: ModelChoice = None,
    *,
    advisor: AdvisorSettings | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Shock advice about twice a second, each row judged from the past alone."""
    model = load_model(model)
    if not model.advises:
        raise InputError(f"{model.path.stem} has no rhythm head; advise with {DEFAULT_MODEL}")
    return separate(ecg, fs, references, model, advisor, progress=progress).advice


def separate(
    ecg: ArrayLike,
    fs: float,
    references: Mapping[str, ArrayLike] | None = None,
    model: ModelChoice = None,
    advisor: AdvisorSettings | None = None,
    *,
    progress: Progress | None = None,
    with_advice: bool = True,
) -> Separation:
    """`clean` and `advise` in one pass of a model."""
    signal, stream = _checked_ecg(ecg), Stream(fs, model, advisor, with_advice=with_advice)
    channels = checked_references(references, len(signal))
    channels = {k: x for k, x in channels.items() if k in REFERENCE_KINDS and np.isfinite(x).any()}
    if stream.model.uses_reference and not channels:
        warnings.warn(
            f"{stream.model.path.stem} was given no {', '.join(REFERENCE_KINDS[:-1])} or "
            f"{REFERENCE_KINDS[-1]}, and works from the ECG alone",
            InputWarning,
            stacklevel=2,
        )
    parts, chunk = [], round(_CHUNK_S * stream.fs)
    for start in range(0, len(signal), chunk):
        cut = slice(start, start + chunk)
        parts.append(stream.push(signal[cut], {kind: x[cut] for kind, x in channels.items()}))
        if progress:
            progress(len(signal[cut]) / stream.fs)
    parts.append(stream.flush())
    return Separation(
        np.concatenate([part.ecg for part in parts]),
        np.concatenate([part.artifact for part in parts]),
        Advice.concatenate(part.advice for part in parts),
    )


def _checked_ecg(ecg: ArrayLike) -> Floats:
    signal = checked_signal(ecg)
    if not len(signal):
        raise InputError("the ECG is empty; give at least one sample")
    return signal
