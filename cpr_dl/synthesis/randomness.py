"""Random quantities that the simulators share."""

import math
from collections.abc import Collection, Mapping

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.synthesis import RATE_HZ

Range = tuple[float, float]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def happens(rng: Generator, share: float) -> bool:
    """True for that share of calls. A share of 0 draws nothing, so later draws stay as they are."""
    return share > 0 and rng.random() < share


def choose(rng: Generator, weights: Mapping[str, float]) -> str:
    """A name, by its weight. Where only one has any, nothing is drawn."""
    names = [name for name, weight in weights.items() if weight]
    if len(names) == 1:
        return names[0]
    bounds = np.cumsum([weights[name] for name in names])
    return names[int(np.searchsorted(bounds, rng.random() * bounds[-1]))]


def check_weights(setting: str, weights: Mapping[str, float], names: Collection[str]) -> None:
    """Refuse a table of weights from which `choose` could not draw one of `names`."""
    if unknown := set(weights) - set(names):
        raise InputError(f"{setting} has no {min(unknown)!r}; choose from {', '.join(names)}")
    are_numbers = all(isinstance(x, int | float) and 0 <= x < math.inf for x in weights.values())
    if not (are_numbers and any(weights.values())):
        raise InputError(f"{setting} is {dict(weights)}; give weights of 0 or more, not all 0")


def drift(rng: Generator, shape: int | tuple[int, ...], memory: float) -> Floats:
    """A stationary first-order process of unit variance along the last axis."""
    steps = rng.standard_normal(shape)
    steps[..., 1:] *= math.sqrt(1 - memory**2)
    return np.asarray(lfilter([1.0], [1.0, -memory], steps))


def coloured_noise(rng: Generator, length: int, corner_hz: float, slope: float = 2.0) -> Floats:
    """Zero-mean noise of unit RMS whose amplitude falls as `f ** -slope` above `corner_hz`."""
    size = 1 << max(length - 1, 255).bit_length()
    frequency_hz = np.fft.rfftfreq(size, 1 / RATE_HZ)
    spectrum = rng.standard_normal(2 * len(frequency_hz)).view(complex)
    spectrum[0] = 0
    return unit_rms(np.fft.irfft(spectrum / (1 + (frequency_hz / corner_hz) ** slope)))[:length]


def rms(signal: Floats) -> float:
    return math.sqrt(float(np.vdot(signal, signal)) / max(signal.size, 1))


def unit_rms(signal: Floats) -> Floats:
    return signal / max(rms(signal), 1e-12)
