"""Checks on what callers hand to the runtime."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 100, 2000


def checked_rate(fs: float) -> float:
    if not isinstance(fs, Real) or not LOWEST_RATE_HZ <= float(fs) <= HIGHEST_RATE_HZ:
        raise InputError(
            f"fs is {fs!r}; give the sampling rate in hertz, "
            f"from {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ}"
        )
    return float(fs)


def checked_signal(values: ArrayLike, name: str = "the ECG") -> Floats:
    """One channel as float64. Masked samples become NaN."""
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
