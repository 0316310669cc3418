"""Families of waveforms for one compression, beside the simulator's own sum of harmonics.

Real artifacts are few and differ widely, so a network meets a new one well only if it has met many
unlike families. Each function gives three waveforms over one cycle: the steady one, and two ways
in which it changes from one compression to the next.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats
from cpr_dl.synthesis.randomness import log_uniform, unit_rms

#: The points of one cycle.
POINTS = 96
PHASE = np.arange(POINTS) / POINTS
HARMONIC = np.arange(POINTS // 2 + 1)
MODES = 3
#: The family that cannot be told from a heart unless a heart beats beside it.
BEAT_LIKE = "beat_like"


def beat_like(rng: Generator, stroke: Floats, period_s: float) -> Floats:
    """Slow humps and sharp spikes, as a heartbeat has. Each waxes and wanes by itself."""
    humps, spikes = rng.integers(1, 4, 2)
    widths_s = np.r_[rng.uniform(0.05, 0.2, humps), np.exp(rng.uniform(-4.5, -3.0, spikes))]
    heights = rng.normal(0, 1, humps + spikes)
    heights[humps:] = np.copysign(0.4 + abs(heights[humps:]), heights[humps:])
    heights[humps:] *= log_uniform(rng, 0.4, 2.5)
    # The spikes come close together, as in a QRS complex, or anywhere in the cycle.
    places = np.r_[rng.random(humps), rng.normal(0, log_uniform(rng, 0.05, 0.5), spikes)]
    away = ((PHASE - places[:, None] + 0.5) % 1 - 0.5) * period_s / widths_s[:, None]
    # A wide hump reaches into the next cycle.
    turns = np.array([-1, 0, 1])[:, None, None] * period_s / widths_s[:, None]
    bells = heights[:, None] * np.exp(-((away + turns) ** 2) / 2).sum(0)
    moved = away * np.exp(-(away**2) / 2) * heights[:, None]
    changes = [
        rng.normal(0, 1, len(bells)) @ bells + rng.normal(0, 0.4, len(bells)) @ moved
        for _ in range(MODES - 1)
    ]
    return _centred([bells.sum(0), *changes])


def electrode(rng: Generator, stroke: Floats, period_s: float) -> Floats:
    """The stroke as skin and gel answer it: bent, cut off, and then charging or ringing."""
    frequency_hz = HARMONIC / period_s

    def response() -> Floats:
        contact = np.tanh(log_uniform(rng, 1.0, 9.0) * (stroke - rng.uniform(0.0, 0.9)))
        speed = np.gradient(contact) / np.abs(np.gradient(contact)).max()
        drive = contact + rng.normal(0, 0.8) * speed + rng.normal(0, 0.8) * np.abs(speed)
        leak = 1j * frequency_hz / log_uniform(rng, 0.3, 5.0)
        ring = 1j * frequency_hz / log_uniform(rng, 3.0, 22.0)
        through = leak / (1 + leak) / (1 + log_uniform(rng, 0.35, 2.5) * ring + ring**2)
        return np.fft.irfft(np.fft.rfft(drive) * through)

    return _centred([response() for _ in range(MODES)])


def ramps(rng: Generator, stroke: Floats, period_s: float) -> Floats:
    """Straight lines between a few corners. Training leaves it out, so that it stays unseen."""
    corners = np.sort(rng.random(rng.integers(3, 8)))
    heights = rng.normal(0, 1, (MODES, len(corners)))
    lines = np.array([np.interp(PHASE, corners, row, period=1) for row in heights])
    return _centred(list(np.fft.irfft(np.fft.rfft(lines) / (1 + (HARMONIC / 14) ** 4))))


FAMILIES: dict[str, Callable[[Generator, Floats, float], Floats]] = {
    BEAT_LIKE: beat_like,
    "electrode": electrode,
    "ramps": ramps,
}


def _centred(waveforms: list[Floats]) -> Floats:
    return np.stack([unit_rms(waveform - waveform.mean()) for waveform in waveforms])
