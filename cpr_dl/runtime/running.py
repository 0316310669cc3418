"""A model together with one stream's state."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from onnxruntime import InferenceSession, IOBinding, OrtValue

from cpr_dl.arrays import Floats
from cpr_dl.runtime.contract import APPRAISAL, KIND_STATE, STATE_IN, STATE_OUT
from cpr_dl.runtime.model import Model


class RunningModel:
    """Gives what `Model.run` gives, from a cold start, and keeps the state itself.

    Handing the state to onnxruntime and back would be a fifth of a one-hop call. It lies in two
    sets of buffers instead, and each call reads one set and writes the other. After a call
    together with other streams, it lies in a row of that call's output until it is needed.
    """

    def __init__(self, model: Model, appraised: bool = False) -> None:
        self._model, hop = model, model.metadata.hop
        self._appraised = appraised and model.appraises
        first = model.cold_state()
        self._states = first, model.cold_state() | {n: first[n] for n in model.metadata.in_place}
        self._turn = 0
        self._shared_states: list[Floats] | None = None
        self._row = 0
        self._signals = np.zeros((1 + model.uses_reference, hop), np.float32)
        shapes = {model.signal_output: [1, hop]}
        if model.advises:
            shapes |= {"rhythm": [1, 1, len(model.metadata.classes)], "compressions": [1, 1]}
        if self._appraised:
            shapes |= dict(zip(APPRAISAL, ([1, 1], [1, 1, 2]), strict=True))
        self._results = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return RunningModel, (self._model, self._appraised), self._own_state()

    def __setstate__(self, state: dict[str, Floats]) -> None:
        for name, buffer in self._states[self._turn].items():
            buffer[...] = state[name]

    def set_reference_kind(self, kind: str | None) -> None:
        """Say what kind of channel the reference is, if the model asks."""
        state = self._own_state()
        if KIND_STATE in state:
            state[KIND_STATE][...] = self._model.cold_state(kind)[KIND_STATE]

    def run(self, channels: Floats) -> list[Floats]:
        state = self._own_state()
        if channels.shape != self._signals.shape:
            results = self._model.run(channels, state := dict(state), self._appraised)
            self.__setstate__(state)
            return results
        self._signals[...] = channels
        self._one_hop.run_with_iobinding(self._bindings[self._turn])
        self._turn = 1 - self._turn
        return [result.copy() for result in self._results.values()]

    @staticmethod
    def run_together(streams: Sequence["RunningModel"], channels: Floats) -> list[Floats]:
        """`Model.run_streams` for these, which share a model."""
        model, states = streams[0]._model, streams[0]._shared_states
        # Streams that come as they came last time need no copy of their states.
        if not (
            states
            and len(states[0]) == len(streams)
            and all(x._shared_states is states and x._row == row for row, x in enumerate(streams))
        ):
            by_state = zip(*(stream._state_values() for stream in streams), strict=True)
            states = [
                np.concatenate(values, axis=None).reshape(len(streams), *shape)
                for values, shape in zip(by_state, model.streams_state_shapes, strict=True)
            ]
        results, states = model.run_streams(channels, states)
        for row, stream in enumerate(streams):
            stream._shared_states, stream._row = states, row
        return results

    def _state_values(self) -> list[Floats]:
        if self._shared_states is None:
            return list(self._states[self._turn].values())
        return [state[self._row] for state in self._shared_states]

    def _own_state(self) -> dict[str, Floats]:
        state = self._states[self._turn]
        if self._shared_states is not None:
            for buffer, values in zip(state.values(), self._state_values(), strict=True):
                buffer[...] = values.reshape(buffer.shape)
            self._shared_states = None
        return state

    @cached_property
    def _one_hop(self) -> InferenceSession:
        return self._model.session_for(self._model.metadata.hop)

    @cached_property
    def _bindings(self) -> list[IOBinding]:
        return [self._bind(*states) for states in (self._states, self._states[::-1])]

    def _bind(self, before: dict[str, Floats], after: dict[str, Floats]) -> IOBinding:
        binding = self._one_hop.io_binding()
        signals = dict(zip(("ecg", "reference"), self._signals[:, None], strict=False))
        for name, buffer in (signals | before).items():
            binding.bind_ortvalue_input(name, OrtValue.ortvalue_from_numpy(buffer))
        following = {STATE_OUT + name.removeprefix(STATE_IN): x for name, x in after.items()}
        for name, buffer in (self._results | following).items():
            binding.bind_ortvalue_output(name, OrtValue.ortvalue_from_numpy(buffer))
        return binding
