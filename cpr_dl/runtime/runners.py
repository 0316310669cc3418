"""Feeding a model at its own rate: step by step, or in overlapping blocks if it looks ahead."""

from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.runtime.model import HOPS_A_LONG_CALL, Model
from cpr_dl.runtime.running import RunningModel

_BLOCK_S, _CONTEXT_S = 20.48, 5.12


class Step(NamedTuple):
    """One call: its ECG input, its artifact (`lag` behind), and probabilities for each hop."""

    ecg: Floats
    artifact: Floats
    rhythm: Floats | None = None
    compressions: Floats | None = None


class Runner:
    """Carries a causal model's state from call to call."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._hop, self._lag = model.metadata.hop, model.metadata.lag
        self._waiting: Floats = np.empty((1 + model.uses_reference, 0), np.float32)
        self._last = np.zeros((len(self._waiting), 1), np.float32)
        self._running = RunningModel(model)
        self.delay = self._hop + self._lag

    def push(self, channels: Floats) -> list[Step]:
        if channels.shape[1]:
            self._waiting = np.concatenate((self._waiting, channels), axis=1, dtype=np.float32)
            self._last = self._waiting[:, -1:]
        return self._run(ending=False)

    def flush(self) -> list[Step]:
        """Hold the last sample for as long as the model needs to give out all that it has."""
        count = self._lag + -(self._waiting.shape[1] + self._lag) % self._hop
        self._waiting = np.concatenate((self._waiting, self._last.repeat(count, 1)), axis=1)
        return self._run(ending=True)

    def _run(self, ending: bool) -> list[Step]:
        steps = []
        while hops := min(self._waiting.shape[1] // self._hop, HOPS_A_LONG_CALL):
            ready = self._waiting[:, : hops * self._hop]
            self._waiting = self._waiting[:, hops * self._hop :]
            outputs = self._running.run(ready)
            steps.append(Step(ready[0], *[output[0] for output in outputs]))
        return steps


class BlockRunner(Runner):
    """Runs a model that looks ahead on blocks, each from cold with context on both sides."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        hops_per_s = model.metadata.rate_hz / self._hop
        self._block = round(_BLOCK_S * hops_per_s) * self._hop
        self._context = round(_CONTEXT_S * hops_per_s) * self._hop
        self._done = 0
        self.delay = self._block + self._context + self._lag

    def _run(self, ending: bool) -> list[Step]:
        steps = []
        while (new := self._waiting.shape[1] - self._done) > 0:
            is_last = new < self._block + self._context
            if is_last and not ending:
                break
            stop = self._done + (new if is_last else self._block)
            window = self._waiting[:, : stop + self._context]
            artifact = self._model.run(window, self._model.cold_state())[0][0]
            steps.append(Step(window[0, self._done : stop], artifact[self._done : stop]))
            self._done = min(self._context, stop)
            self._waiting = self._waiting[:, stop - self._done :]
        return steps
