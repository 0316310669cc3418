"""Windowed-sinc resampling at any ratio, for streams and whole signals alike."""

import math
from copy import copy
from functools import cache

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.jit import compiled

_TABLE_STEPS = 512
# Keeps rounding from moving an output that falls exactly on an input sample.
_SLACK = 1e-6


@cache
def _kernel(lobes: int) -> Floats:
    position = np.arange(lobes * _TABLE_STEPS + 1) / _TABLE_STEPS
    window = np.i0((4.0 + lobes / 4) * np.sqrt(1 - (position / lobes) ** 2))
    return np.concatenate([np.sinc(position) * window, np.zeros(2)])


@compiled
def _interpolate(
    held: Floats, held_from: int, first: int, step: float, reach: float, kernel: Floats, out: Floats
) -> None:
    last = len(held) - 1
    scale = (len(kernel) - 3) / reach
    weights, total_weight, weighed_at = np.empty(int(2 * reach) + 2), 0.0, np.nan
    for n in range(len(out)):
        centre = (first + n) * step
        start, stop = math.ceil(centre - reach + _SLACK), math.floor(centre + reach - _SLACK) + 1
        # From a multiple of the rate, every output has the same weights.
        if centre - start != weighed_at:
            total_weight, weighed_at = 0.0, centre - start
            for i in range(start, stop):
                position = abs(i - centre) * scale
                cell = int(position)
                weight = kernel[cell] + (position - cell) * (kernel[cell + 1] - kernel[cell])
                weights[i - start] = weight
                total_weight += weight
        total = 0.0
        for i in range(start, stop):
            total += weights[i - start] * held[min(max(i - held_from, 0), last)]
        out[n] = total / total_weight


class Resampler:
    """Resamples a stream without shifting it: output `n` stands at `n / to_hz` seconds.

    An output is ready `delay_s` after its time. The signal's first and last values are held
    beyond its ends, and a NaN spreads over the kernel's width only. `lobes` is the kernel's half
    width in periods of the lower rate.
    """

    def __init__(self, from_hz: float, to_hz: float, lobes: int = 16) -> None:
        self._step = from_hz / to_hz
        self._same_rate = from_hz == to_hz
        self._reach = lobes * max(1.0, self._step)
        self._kernel = _kernel(lobes)
        self._held: Floats = np.empty(0)
        self._held_from = 0
        self._made = 0
        self.delay_s = 0.0 if self._same_rate else self._reach / from_hz

    def push(self, samples: Floats) -> Floats:
        """Take more input and return the output that it completes."""
        if self._same_rate:
            return samples
        self._held = np.concatenate((self._held, samples))
        seen = self._held_from + len(self._held)
        return self._make(math.floor((seen - self._reach) / self._step) + 1)

    def flush(self) -> Floats:
        """Return the rest of the output, up to the end of the input's last sample."""
        seen = self._held_from + len(self._held)
        return self._make(math.ceil(seen / self._step - _SLACK))

    def silent_twin(self) -> "Resampler":
        """A resampler in step with this one, whose input has been zero until now."""
        twin = copy(self)
        twin._held = np.zeros(len(self._held))
        return twin

    def _make(self, until: int) -> Floats:
        # Made here, since numba takes longer to hand an array back than to fill a hop of it.
        out = np.empty(max(until - self._made, 0))
        _interpolate(
            self._held, self._held_from, self._made, self._step, self._reach, self._kernel, out
        )
        self._made += len(out)
        spent = math.floor(self._made * self._step - self._reach) - self._held_from
        if spent > 0:
            self._held = self._held[spent:]
            self._held_from += spent
        return out


def resample(signal: Floats, from_hz: float, to_hz: float, length: int | None = None) -> Floats:
    """Resample a whole signal; `length` trims the result or extends it with its last value."""
    resampler = Resampler(from_hz, to_hz)
    out = np.concatenate((resampler.push(np.asarray(signal, float)), resampler.flush()))
    if length is None or len(out) >= length:
        return out[:length]
    return np.pad(out, (0, length - len(out)), mode="edge")
