"""Checks on what callers hand to the runtime."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, warn
from cpr_dl.recording.choosing import amplitude_doubts
from cpr_dl.recording.recording import Recording

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 100, 2000
# Asystole can stay within a few steps of the converter. An ECG in volts is as small, but detailed.
_FEWEST_LEVELS = 16
_WATCH_S, _SHORTEST_WATCH_S = 10.0, 2.0


def checked_rate(fs: float | None) -> float:
    if not isinstance(fs, Real) or not LOWEST_RATE_HZ <= float(fs) <= HIGHEST_RATE_HZ:
        raise InputError(
            f"fs is {fs!r}; give the sampling rate in hertz, "
            f"from {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ}"
        )
    return float(fs)


def checked_signal(values: ArrayLike, name: str = "the ECG") -> Floats:
    """One channel as float64. Masked samples become NaN."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind == "f":
        return values.astype(np.float64)  # the usual case, and it is on every push's path
    try:
        signal = np.asanyarray(values)
        if signal.dtype.kind in "cmM":
            raise TypeError(f"they are {signal.dtype}")
        signal = signal.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers ({error})") from error
    if signal.ndim > 1:
        raise InputError(f"{name} has shape {signal.shape}; give one channel as a flat array")
    if type(signal) is not np.ndarray:
        signal = np.asarray(np.ma.filled(signal, np.nan))
    return signal if signal.ndim else signal[None]


def checked_references(
    references: Mapping[str, ArrayLike] | None, length: int
) -> dict[str, Floats]:
    if references is None:
        return {}
    if not isinstance(references, Mapping):
        raise InputError('references must be named, as in {"impedance": samples}')
    channels = {n: checked_signal(v, f"the reference {n!r}") for n, v in references.items()}
    for name, channel in channels.items():
        if len(channel) != length:
            raise InputError(
                f"the reference {name!r} has {len(channel)} samples and the ECG {length}; "
                "put both on one time grid"
            )
    return channels


def checked_recording(
    ecg: ArrayLike | Recording, fs: float | None, references: Mapping[str, ArrayLike] | None
) -> Recording:
    """Arrays or a recording as a checked copy, in which every gap of the ECG is NaN."""
    if isinstance(ecg, Recording):
        if isinstance(fs, str):
            raise InputError(f"fs is {fs!r}; with a Recording, write method={fs!r}")
        if fs is not None and not math.isclose(checked_rate(fs), ecg.fs):
            raise InputError(f"fs is {fs!r}, but the recording is at {ecg.fs:g} Hz; leave out fs")
        if references is None:
            return replace(ecg, **_checked_signals(ecg.ecg, ecg.fs, ecg.references))
        signals = _checked_signals(ecg.ecg, ecg.fs, references)
        names = {
            kind: name
            for kind, name in ecg.reference_channels.items()
            if references.get(kind) is ecg.references.get(kind)
        }
        return replace(ecg, reference_channels=names, **signals)
    return Recording(**_checked_signals(ecg, fs, references))


def _checked_signals(
    ecg: ArrayLike, fs: float | None, references: Mapping[str, ArrayLike] | None
) -> dict[str, Any]:
    signal = checked_signal(ecg)
    if not len(signal):
        raise InputError("the ECG is empty; give at least one sample")
    signal[np.isinf(signal)] = np.nan
    rate_hz = checked_rate(fs)
    return {"ecg": signal, "fs": rate_hz, "references": checked_references(references, len(signal))}


def unit_doubts(ecg_mv: Floats) -> list[str]:
    """The reader's doubts about the unit, unless the signal is too nearly flat to judge."""
    doubts = amplitude_doubts(ecg_mv)
    return doubts if doubts and _has_detail(ecg_mv) else []


def _has_detail(ecg_mv: Floats) -> bool:
    return len(np.unique(ecg_mv[np.isfinite(ecg_mv)])) >= _FEWEST_LEVELS


class UnitWatch:
    """Judges a stream's unit once, by its first ten seconds that are neither flat nor missing."""

    def __init__(self, fs: float) -> None:
        self.is_undecided = True
        self._fs = fs
        self._parts: list[Floats] = []
        self._count = 0

    def push(self, ecg_mv: Floats) -> None:
        if len(ecg_mv):
            self._parts.append(ecg_mv)
        self._count += len(ecg_mv)
        if self._count >= _WATCH_S * self._fs:
            self._judge()

    def flush(self) -> None:
        self._judge()

    def _judge(self) -> None:
        ecg_mv = np.concatenate([np.empty(0), *self._parts])
        self._parts, self._count = [], 0
        if np.isfinite(ecg_mv).sum() >= _SHORTEST_WATCH_S * self._fs and _has_detail(ecg_mv):
            self.is_undecided = False
            for doubt in amplitude_doubts(ecg_mv):
                warn(doubt)
