"""Cutting a stream into a model's calls: whole hops, or overlapping blocks if it looks ahead."""

from collections import deque
from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.runtime.model import HOPS_A_LONG_CALL, Model
from cpr_dl.runtime.running import RunningModel

# About 8 s of a shipped model, which is more than it remembers.
_HOPS_TO_WARM_UP = 64


class Step(NamedTuple):
    """One call: its ECG input, its artifact (`lag` behind), and what it says of each hop."""

    ecg: Floats
    artifact: Floats
    rhythm: Floats | None = None
    compressions: Floats | None = None
    error_mv: Floats | None = None
    faults: Floats | None = None


class Runner:
    """Carries a causal model's state from call to call."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._hop, self._lag = model.metadata.hop, model.metadata.lag
        self._waiting: Floats = np.empty((1 + model.uses_reference, 0), np.float32)
        self._latest: Floats = np.zeros((len(self._waiting), 1), np.float32)
        self._running = RunningModel(model, appraised=True)
        self._recent: deque[Floats] = deque(maxlen=_HOPS_TO_WARM_UP)
        # The input that a decoded ECG has yet to catch up with.
        self._ahead_of_output: Floats = np.zeros(self._lag, np.float32)
        self.delay = model.wait

    def set_reference_kind(self, kind: str | None) -> None:
        """Tell the model, from its next call on, what kind of channel its reference is."""
        self._running.set_reference_kind(kind)

    def continued_by(self, model: Model) -> "Runner":
        """A runner at the same sample for a model with a reference, warmed up on the latest ECG."""
        past = np.concatenate((np.empty(0), *self._recent))[-_HOPS_TO_WARM_UP * self._hop :]
        ecg = np.concatenate((past, self._waiting[0]))
        runner = Runner(model)
        runner.push(np.stack((ecg, np.zeros(len(ecg)))))
        return runner

    def push(self, channels: Floats) -> list[Step]:
        if channels.shape[1]:
            self._waiting = np.concatenate((self._waiting, channels), axis=1, dtype=np.float32)
            self._latest = self._waiting
        return self._run(ending=False)

    def flush(self) -> list[Step]:
        """Hold the last sample for as long as the model needs to give out all that it has."""
        count = self._lag + -(self._waiting.shape[1] + self._lag) % self._hop
        held = self._latest[:, -1:].repeat(count, 1)
        self._waiting = np.concatenate((self._waiting, held), axis=1)
        return self._run(ending=True)

    def _run(self, ending: bool) -> list[Step]:
        steps = []
        while hops := min(self._waiting.shape[1] // self._hop, HOPS_A_LONG_CALL):
            ready = self._waiting[:, : hops * self._hop]
            self._waiting = self._waiting[:, hops * self._hop :]
            outputs = self._running.run(ready)
            steps.append(self._step(ready[0], *[output[0] for output in outputs]))
        return steps

    def _step(self, ecg: Floats, signal: Floats, *by_hop: Floats) -> Step:
        self._recent.append(ecg)
        if self._model.gives_ecg:
            # All that the decoder left out counts as artifact.
            delayed = np.concatenate((self._ahead_of_output, ecg))
            signal, self._ahead_of_output = delayed[: len(ecg)] - signal, delayed[len(ecg) :]
        return Step(ecg, signal, *by_hop)


class BlockRunner(Runner):
    """Runs a model that looks ahead on blocks, each from cold with context on both sides."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._block, self._context = model.block, model.context
        self._done = 0
        self._kind: str | None = None

    def set_reference_kind(self, kind: str | None) -> None:
        self._kind = kind

    def _run(self, ending: bool) -> list[Step]:
        steps = []
        while (new := self._waiting.shape[1] - self._done) > 0:
            is_last = new < self._block + self._context
            if is_last and not ending:
                break
            stop = self._done + (new if is_last else self._block)
            window = self._waiting[:, : stop + self._context]
            signal = self._model.run(window, self._model.cold_state(self._kind))[0][0]
            steps.append(self._step(window[0, self._done : stop], signal[self._done : stop]))
            self._done = min(self._context, stop)
            self._waiting = self._waiting[:, stop - self._done :]
        return steps
