"""A model together with one stream's state."""

from functools import cached_property

import numpy as np
from onnxruntime import IOBinding, OrtValue

from cpr_dl.arrays import Floats
from cpr_dl.runtime.contract import APPRAISAL, KIND_STATE, STATE_IN, STATE_OUT
from cpr_dl.runtime.model import Model


class RunningModel:
    """Gives what `Model.run` gives, from a cold start, and keeps the state itself.

    Handing the state to onnxruntime and back would be a fifth of a one-hop call. It lies in two
    sets of buffers instead, and each call reads one set and writes the other.
    """

    def __init__(self, model: Model, appraised: bool = False) -> None:
        self._model, hop = model, model.metadata.hop
        self._appraised = appraised and model.appraises
        self._one_hop = model.session_for(hop)
        first, in_place = model.cold_state(), model.metadata.in_place
        self._states = first, {n: x if n in in_place else x.copy() for n, x in first.items()}
        self._turn = 0
        self._signals = np.zeros((1 + model.uses_reference, hop), np.float32)
        shapes = {model.signal_output: [1, hop]}
        if model.advises:
            shapes |= {"rhythm": [1, 1, len(model.metadata.classes)], "compressions": [1, 1]}
        if self._appraised:
            shapes |= dict(zip(APPRAISAL, ([1, 1], [1, 1, 2]), strict=True))
        self._results = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}

    def set_reference_kind(self, kind: str | None) -> None:
        """Say what kind of channel the reference is, if the model asks."""
        state = self._states[self._turn]
        if KIND_STATE in state:
            state[KIND_STATE][...] = self._model.cold_state(kind)[KIND_STATE]

    def run(self, channels: Floats) -> list[Floats]:
        if channels.shape != self._signals.shape:
            state = dict(self._states[self._turn])
            results = self._model.run(channels, state, self._appraised)
            for name, buffer in self._states[self._turn].items():
                buffer[...] = state[name]
            return results
        self._signals[...] = channels
        self._one_hop.run_with_iobinding(self._bindings[self._turn])
        self._turn = 1 - self._turn
        return [result.copy() for result in self._results.values()]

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
