"""The templates' memory as a ring, so that a hop writes its own steps and moves no others."""

import torch
from onnx import TensorProto
from torch import Tensor

from cpr_dl.export.fusion.graph import Value, Values

HISTORIES = "ecg_phases", "ecg_spectra"
POSITION = "position"


class Ring:
    """Slots of `stride` steps, one for each hop in `memory` and one for the present.

    The state `position` is the slot that the next hop takes.
    """

    def __init__(self, memory: int, stride: int) -> None:
        self.stride, self.length = stride, memory + stride
        self._slots = self.length // stride

    def shapes(self, width: int) -> dict[str, list[int]]:
        return {**{name: [self.length, width] for name in HISTORIES}, POSITION: [1]}

    def write(
        self, state: Values, keys: Value, values: Value, bias: Tensor
    ) -> tuple[Value, Value, Value]:
        """Add a hop. Returns all keys and values, and `bias`, oldest step first, in their order."""
        position = state[POSITION]
        state[POSITION] = _looked_up(torch.arange(self._slots).roll(-1)[:, None].float(), position)
        rows = _looked_up(torch.arange(self.length).reshape(self._slots, -1, 1), position)
        for name, new in zip(HISTORIES, (keys, values), strict=True):
            state[name] = state[name].then("ScatterND", rows, new)
        turns = [bias.roll(end, -1) for end in range(self.stride, self.length + 1, self.stride)]
        return state[HISTORIES[0]], state[HISTORIES[1]], _looked_up(torch.stack(turns), position)

    def in_order(self, history: Value, position: Value) -> Value:
        """The steps in memory, oldest first, as the network keeps them."""
        start = (position * torch.tensor(float(self.stride))).then("Cast", to=TensorProto.INT64)
        steps = start + torch.arange(self.stride, self.length)
        return history.then("Gather", steps.then("Mod", torch.tensor(self.length)))

    def from_order(self, history: Value) -> Value:
        """The way back, to a ring whose position is zero."""
        return history.then("Pad", torch.tensor([self.stride, 0, 0, 0]))


def _looked_up(table: Tensor, position: Value) -> Value:
    """onnxruntime merges the repeated casts."""
    slot = position.then("Cast", to=TensorProto.INT64).then("Squeeze")
    return position.graph.add("Gather", [table, slot])[0]
