"""What every network offers to training and export, and the parts that carry its state.

Signals are [batch, samples]. Inside a network, `time` counts hops and comes first, as LSTMs want.
"""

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
        error_mv: [batch, hops], the RMS error that it expects of `artifact` in each hop.
        fault_logits: [batch, hops, 2], for interference that drowns the ECG, and for clipping.
    """

    artifact: Tensor
    rhythm_logits: Tensor | None = None
    compression_logit: Tensor | None = None
    ecg: Tensor | None = None
    error_mv: Tensor | None = None
    fault_logits: Tensor | None = None


class Network(nn.Module):
    """A separator that takes whole hops of samples and keeps all its memory in a `State`.

    Attributes:
        hop: Every call brings a whole number of hops of this many samples, at 125 Hz.
        lag: The samples by which the output trails the input: zero, or whole hops.
        causal: False if it looks ahead without limit, and so cannot stream.
        uses_reference: Whether `forward` reads `reference`.
        removes_baseline: Whether it is blind to an offset. If not, the runtime removes a running
            mean from its input, since training mixtures have no offset.
        only_detects: Whether it finds compressions and separates nothing.
    """

    hop: int
    lag: int
    causal: bool = True
    uses_reference: bool = False
    removes_baseline: bool = False
    only_detects: bool = False

    def forward(self, ecg: Tensor, reference: Tensor, state: State) -> Output:
        """Separate the next samples.

        Args:
            ecg: [batch, samples] in millivolts, with compression artifact.
            reference: [batch, samples] of a channel that follows the compressions, in any unit.
            state: What the last call left, to be updated in place. Each entry has the batch first
                and a fixed shape. An empty state is a cold start, and so is one of zeros.
        """
        raise NotImplementedError

    def basis_signals(self) -> Tensor:
        """The decoder's waveforms, one a row, for the benchmark's report. There need be none."""
        return torch.empty(0, self.hop)


def with_history(state: State, name: str, new: Tensor, kept: int, dim: int = -1) -> Tensor:
    """Put what earlier calls brought in front of `new`, and remember the end for the next call.

    Args:
        state: Where the history lives.
        name: Its key there.
        new: [batch, ...], this call's entries.
        kept: How many earlier entries to give; zeros after a cold start.
        dim: The axis of time.

    Returns:
        `new`, longer by `kept` along `dim`.

    Example:
        >>> state = {}
        >>> with_history(state, "samples", torch.tensor([[1.0, 2.0, 3.0]]), kept=2)
        tensor([[0., 0., 1., 2., 3.]])
        >>> with_history(state, "samples", torch.tensor([[4.0]]), kept=2)
        tensor([[2., 3., 4.]])
    """
    if not kept:
        return new
    if name not in state:
        shape = list(new.shape)
        shape[dim] = kept
        state[name] = new.new_zeros(shape)
    joined = torch.cat((state[name].to(new.dtype), new), dim)
    latest = [slice(None)] * new.dim()
    latest[dim] = slice(-kept, None)
    state[name] = joined[tuple(latest)]
    return joined


def time_first(x: Tensor) -> Tensor:
    """[batch, time, ...] as [time, batch, ...]."""
    return x.transpose(0, 1)


def batch_first(x: Tensor) -> Tensor:
    """[time, batch, ...] as [batch, time, ...]."""
    return x.transpose(0, 1)


def split_hops(signal: Tensor, hop: int) -> Tensor:
    """[batch, samples] as [time, batch, hop]."""
    return time_first(signal.unflatten(1, (-1, hop)))


def join_hops(hops: Tensor) -> Tensor:
    """[time, batch, hop] as [batch, samples]."""
    return batch_first(hops).flatten(1)


def zeroed(layer: nn.Linear) -> nn.Linear:
    """A layer that starts silent, so that adding it leaves a trained network as it was."""
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


class Recurrent(nn.Module):
    """An LSTM from [time, batch * lanes, inputs] to [..., width], with its memory in a `State`.

    Args:
        name: The start of its keys in the state.
        inputs: The size of its input.
        width: The size of its output and of its memory.
        lanes: How many sequences each row of the batch holds, such as one for each band.
        causal: False adds a second LSTM, which runs backwards over the first one's output.
        staggered: Whether its units start with memories from one hop to several seconds.

    Example:
        >>> state = {}
        >>> Recurrent("lstm", inputs=4, width=8)(torch.zeros(5, 2, 4), state).shape
        torch.Size([5, 2, 8])
        >>> list(state)
        ['lstm_hidden', 'lstm_cell']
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
            _, forget_bias, _, _ = self.lstm.get_parameter("bias_hh_l0").detach().chunk(4)
            forget_bias.copy_(torch.linspace(-1, 3, width))
        self.backwards = None if causal else nn.LSTM(width, width // 2)
        self.merge = None if causal else zeroed(nn.Linear(width // 2, width))

    def forward(self, inputs: Tensor, state: State) -> Tensor:
        memory = None
        if self.keys[0] in state:
            memory = tuple(state[k].reshape(1, -1, self.width).to(inputs.dtype) for k in self.keys)
        result: tuple[Tensor, tuple[Tensor, Tensor]] = self.lstm(inputs, memory)
        outputs, memory = result
        for key, value in zip(self.keys, memory, strict=True):
            state[key] = value.reshape(-1, self.lanes, self.width)
        if self.backwards is not None and self.merge is not None:
            future: Tensor = self.merge(self.backwards(outputs.flip(0))[0].flip(0))
            outputs = outputs + future
        return outputs

    def with_skip(self, inputs: Tensor, state: State, share: float = 0.5) -> Tensor:
        """The LSTM's output plus a `share` of its input, both [time, batch, (lanes,) width]."""
        outputs: Tensor = self(inputs.flatten(1, -2), state)
        return outputs.reshape_as(inputs) + share * inputs
