"""A channel on its way into a model: gaps bridged from the past alone, at the model's rate."""

import math
from copy import copy

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.jit import compiled
from cpr_dl.dsp.resample import Resampler

# Short, to keep the delay low. Only the artifact is resampled back, and it has little above 30 Hz.
LOBES = 4
#: The zeros that make up for the resampler's wait, so that a hop of input completes one of a model.
LEAD_IN = LOBES - 1
# Far beyond any signal, and far enough below float32's limit to be squared.
_LARGEST = 1e12


@compiled
def _hold(samples: Floats, memory: Floats, held: Floats) -> int:
    """`held` gets the samples less the first, the last held in gaps. `memory` is those two."""
    missing = 0
    for i, sample in enumerate(samples):
        if math.isfinite(sample):
            if math.isnan(memory[0]):
                memory[0] = sample
            memory[1] = min(max(sample - memory[0], -_LARGEST), _LARGEST)
        else:
            missing += 1
        held[i] = memory[1]
    return missing


@compiled
def _subtract_mean(samples: Floats, memory: Floats, most_samples: float) -> None:
    """Take out the mean so far, which fades once it holds `most_samples`. `memory`: mean, count."""
    for i in range(len(samples)):
        memory[1] = min(memory[1] + 1, most_samples)
        memory[0] += (samples[i] - memory[0]) / memory[1]
        samples[i] -= memory[0]


class Intake:
    """Removing the first value spares float32 a large offset, and a leading gap a step.

    That leaves an offset as large as the artifact. With `baseline_s`, a running mean goes too.
    The output starts with `lead_in` zeros, which moves the model's hops against the input.
    """

    def __init__(
        self, fs: float, rate_hz: float, baseline_s: float = 0.0, lead_in: int = 0
    ) -> None:
        self._resampler = Resampler(fs, rate_hz, LOBES)
        if lead_in:
            # Fewer than the resampler waits for, so nothing comes out yet.
            self._resampler.push(np.zeros(round(lead_in * fs / rate_hz)))
        self._baseline_samples = max(baseline_s * fs, 1.0) if baseline_s else 0.0
        self._baseline = np.zeros(2)
        self._memory = np.array([np.nan, 0.0])
        self.delay_s = self._resampler.delay_s
        self.had_gap = False

    def push(self, samples: Floats) -> Floats:
        held = np.empty(len(samples))
        self.had_gap = _hold(samples, self._memory, held) > 0
        if self._baseline_samples:
            _subtract_mean(held, self._baseline, self._baseline_samples)
        return self._resampler.push(held)

    def flush(self) -> Floats:
        return self._resampler.flush()

    def silent_twin(self) -> "Intake":
        """An intake in step with this one, for a channel that has been missing until now."""
        twin = copy(self)
        twin._resampler = self._resampler.silent_twin()
        twin._memory, twin._baseline = np.array([np.nan, 0.0]), np.zeros(2)
        return twin
