"""Cutting a stream into a model's calls: whole hops, or overlapping blocks if it looks ahead."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.runtime.model import HOPS_A_LONG_CALL, Model
from cpr_dl.runtime.running import RunningModel

# About 8 s of a shipped model, which is more than it remembers.
_HOPS_TO_WARM_UP = 64
# More streams in a call would not fit the processor's cache, and fewer are as fast alone. So is a
# stream that brings more hops.
_MOST_STREAMS, _FEWEST_STREAMS, _MOST_HOPS_TOGETHER = 24, 3, 4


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
        self._steps: list[Step] = []
        self.delay = model.wait

    def set_reference_kind(self, kind: str | None) -> None:
        """Tell the model, from its next call on, what kind of channel its reference is."""
        self._run(ending=False)
        self._running.set_reference_kind(kind)

    def continued_by(self, model: Model) -> "Runner":
        """A runner at the same sample for a model with a reference, warmed up on the latest ECG."""
        past = np.concatenate((np.empty(0), *self._recent))[-_HOPS_TO_WARM_UP * self._hop :]
        ecg = np.concatenate((past, self._waiting[0]))
        runner = Runner(model)
        runner.push(np.stack((ecg, np.zeros(len(ecg)))))
        return runner

    def push(self, channels: Floats) -> list[Step]:
        self.take(channels)
        return self.steps()

    def take(self, channels: Floats) -> None:
        """Keep samples until `steps` is called, so that `step_together` can come first."""
        if channels.shape[1]:
            self._waiting = np.concatenate((self._waiting, channels), axis=1, dtype=np.float32)
            self._latest = self._waiting

    def steps(self, ending: bool = False) -> list[Step]:
        """Make every call that the samples allow, and give out all that has not been given."""
        self._run(ending)
        steps, self._steps = self._steps, []
        return steps

    @staticmethod
    def step_together(runners: Iterable["Runner"]) -> None:
        """Run the hops that wait, for many runners in each call, wherever that is faster."""
        alike = defaultdict(list)
        for runner in runners:
            model, hops = runner._model, runner._waiting.shape[1] // runner._hop
            if model.steps_together and 0 < hops <= _MOST_HOPS_TOGETHER:
                alike[model.weights, model.signal_output].append(runner)
        for group in alike.values():
            for first in range(0, len(group), _MOST_STREAMS):
                ready = group[first : first + _MOST_STREAMS]
                while len(ready) >= _FEWEST_STREAMS:
                    channels = np.array([runner._next(hops=1) for runner in ready])
                    outputs = RunningModel.run_together([x._running for x in ready], channels)
                    for runner, *step in zip(ready, channels[:, 0], *outputs, strict=True):
                        runner._record(*step)
                    ready = [x for x in ready if x._waiting.shape[1] >= x._hop]

    def flush(self) -> list[Step]:
        """Hold the last sample for as long as the model needs to give out all that it has."""
        count = self._lag + -(self._waiting.shape[1] + self._lag) % self._hop
        held = self._latest[:, -1:].repeat(count, 1)
        self._waiting = np.concatenate((self._waiting, held), axis=1)
        return self.steps(ending=True)

    def _run(self, ending: bool) -> None:
        while hops := min(self._waiting.shape[1] // self._hop, HOPS_A_LONG_CALL):
            ready = self._next(hops)
            self._record(ready[0], *[output[0] for output in self._running.run(ready)])

    def _next(self, hops: int) -> Floats:
        ready = self._waiting[:, : hops * self._hop]
        self._waiting = self._waiting[:, hops * self._hop :]
        return ready

    def _record(self, ecg: Floats, signal: Floats, *by_hop: Floats) -> None:
        self._recent.append(ecg)
        if self._model.gives_ecg:
            # All that the decoder left out counts as artifact.
            delayed = np.concatenate((self._ahead_of_output, ecg))
            signal, self._ahead_of_output = delayed[: len(ecg)] - signal, delayed[len(ecg) :]
        self._steps.append(Step(ecg, signal, *by_hop))


class BlockRunner(Runner):
    """Runs a model that looks ahead on blocks, each from cold with context on both sides."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._block, self._context = model.block, model.context
        self._done = 0
        self._kind: str | None = None

    def set_reference_kind(self, kind: str | None) -> None:
        self._run(ending=False)
        self._kind = kind

    def _run(self, ending: bool) -> None:
        while (new := self._waiting.shape[1] - self._done) > 0:
            is_last = new < self._block + self._context
            if is_last and not ending:
                break
            stop = self._done + (new if is_last else self._block)
            window = self._waiting[:, : stop + self._context]
            signal = self._model.run(window, self._model.cold_state(self._kind))[0][0]
            self._record(window[0, self._done : stop], signal[self._done : stop])
            self._done = min(self._context, stop)
            self._waiting = self._waiting[:, stop - self._done :]
