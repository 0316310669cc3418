"""Random quantities that the simulators share."""

import math

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from cpr_dl.arrays import Floats
from cpr_dl.synthesis import RATE_HZ

Range = tuple[float, float]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def happens(rng: Generator, share: float) -> bool:
    """True for that share of calls. A share of 0 draws nothing, so later draws stay as they are."""
    return share > 0 and rng.random() < share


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
