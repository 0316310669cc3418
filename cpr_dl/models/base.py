"""What every network offers to training and export, and the parts that carry its state."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

State = dict[str, Tensor]
#: The entry of a state that says which kind of reference is given: one-hot, or zeros if unknown.
REFERENCE_KIND = "reference_kind"


class Output(NamedTuple):
    """A network's answer for one stretch of input.

    Attributes:
        artifact: [batch, samples] in millivolts, `lag` samples behind the input.
        rhythm_logits: [batch, hops, 3] for shockable, organised and asystole, if it has a head.
        compression_logit: [batch, hops], if it detects compressions.
        ecg: Its own estimate of the ECG, if that is not simply the input less the artifact.
    """

    artifact: Tensor
    rhythm_logits: Tensor | None = None
    compression_logit: Tensor | None = None
    ecg: Tensor | None = None


class Network(nn.Module):
    """A separator that takes whole hops of samples and keeps all its memory in a `State`.

    An empty state is a cold start, and so is one of zeros. `forward` updates the state in place;
    each entry has the batch first.
    """

    hop: int
    lag: int
    causal: bool = True
    uses_reference: bool = False

    def forward(self, ecg: Tensor, reference: Tensor, state: State) -> Output:
        raise NotImplementedError

    def basis_signals(self) -> Tensor:
        """The decoder's waveforms, one a row, for the benchmark's report. There need be none."""
        return torch.empty(0, self.hop)


def with_history(state: State, name: str, new: Tensor, kept: int, dim: int = -1) -> Tensor:
    """`new` with the `kept` entries that came before it along `dim`."""
    if name not in state:
        shape = list(new.shape)
        shape[dim] = kept
        state[name] = new.new_zeros(shape)
    joined = torch.cat((state[name].to(new.dtype), new), dim)
    state[name] = joined[(slice(None),) * (dim % new.dim()) + (slice(-kept, None),)]
    return joined


def time_first(x: Tensor) -> Tensor:
    """[batch, time, n] as [time, batch, n]. For one row it is a reshape, which export can merge."""
    return x.reshape(-1, 1, int(x.shape[2])) if x.shape[0] == 1 else x.transpose(0, 1)


def batch_first(x: Tensor) -> Tensor:
    """The way back from `time_first`."""
    return x.reshape(1, -1, int(x.shape[2])) if x.shape[1] == 1 else x.transpose(0, 1)


def zeroed(layer: nn.Linear) -> nn.Linear:
    """A layer that starts silent, so that adding it leaves a trained network as it was."""
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


class Recurrent(nn.Module):
    """An LSTM over [time, batch * lanes, width] that keeps its memory in a `State`.

    Unless it is `causal`, a second LSTM runs backwards over its output and adds to it.
    `staggered` starts its units with memories from one hop to several seconds.
    """

    def __init__(
        self,
        name: str,
        inputs: int,
        width: int,
        lanes: int = 1,
        causal: bool = True,
        staggered: bool = True,
    ) -> None:
        super().__init__()
        self.keys = f"{name}_hidden", f"{name}_cell"
        self.lanes, self.width = lanes, width
        self.lstm = nn.LSTM(inputs, width)
        if staggered:
            forget_bias = self.lstm.get_parameter("bias_hh_l0").detach()[width : 2 * width]
            forget_bias.copy_(torch.linspace(-1, 3, width))
        self.backwards = None if causal else nn.LSTM(width, width // 2)
        self.merge = None if causal else zeroed(nn.Linear(width // 2, width))

    def forward(self, inputs: Tensor, state: State) -> Tensor:
        memory = None
        if self.keys[0] in state:
            memory = tuple(
                _shaped(state[key], 1, -1, self.width).to(inputs.dtype) for key in self.keys
            )
        result: tuple[Tensor, tuple[Tensor, Tensor]] = self.lstm(inputs, memory)
        outputs, memory = result
        for key, value in zip(self.keys, memory, strict=True):
            state[key] = _shaped(value, -1, self.lanes, self.width)
        if self.backwards is not None and self.merge is not None:
            future: Tensor = self.merge(self.backwards(outputs.flip(0))[0].flip(0))
            outputs = outputs + future
        return outputs


def _shaped(memory: Tensor, *shape: int) -> Tensor:
    """A reshape that changes nothing would still be an operator in the exported graph."""
    reshaped = memory.reshape(shape)
    return memory if reshaped.shape == memory.shape else reshaped
