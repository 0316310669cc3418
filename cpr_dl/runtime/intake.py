"""A channel on its way into a model: gaps bridged from the past alone, at the model's rate."""

import math

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.jit import compiled
from cpr_dl.dsp.resample import Resampler

# Short, to keep the delay low. Only the artifact is resampled back, and it has little above 30 Hz.
LOBES = 4
# Far beyond any signal, and far enough below float32's limit to be squared.
_LARGEST = 1e12


@compiled
def _hold(samples: Floats, memory: Floats) -> tuple[Floats, int]:
    """Samples less the first one, the last held through gaps. `memory` is (first, last)."""
    held = np.empty(len(samples))
    missing = 0
    for i, sample in enumerate(samples):
        if math.isfinite(sample):
            if math.isnan(memory[0]):
                memory[0] = sample
            memory[1] = min(max(sample - memory[0], -_LARGEST), _LARGEST)
        else:
            missing += 1
        held[i] = memory[1]
    return held, missing


class Intake:
    """Removing the first value spares float32 a large offset, and a leading gap a step."""

    def __init__(self, fs: float, rate_hz: float) -> None:
        self._resampler = Resampler(fs, rate_hz, LOBES)
        self._memory = np.array([np.nan, 0.0])
        self.delay_s = self._resampler.delay_s
        self.had_gap = False

    def push(self, samples: Floats) -> Floats:
        held, missing = _hold(samples, self._memory)
        self.had_gap = missing > 0
        return self._resampler.push(held)

    def flush(self) -> Floats:
        return self._resampler.flush()
