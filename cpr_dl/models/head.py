"""The rhythm classifier on top of the separator."""

import torch
from torch import Tensor, nn

from cpr_dl.models.base import Recurrent, State, batch_first, with_history

_FIRST_KERNEL, _FIRST_STRIDE, _SECOND_KERNEL = 16, 4, 8
_LOGIT_GAIN = 2


class RhythmHead(nn.Module):
    """Reads the separated waveforms and the separator's state; an LSTM keeps the tally."""

    def __init__(self, hop: int, context: int, width: int) -> None:
        super().__init__()
        self.history = _FIRST_KERNEL + (_SECOND_KERNEL - 1) * _FIRST_STRIDE - hop
        self.convolve = nn.Sequential(
            nn.Conv1d(3, 32, _FIRST_KERNEL, _FIRST_STRIDE),
            nn.ReLU(),
            nn.Conv1d(32, width, _SECOND_KERNEL, hop // _FIRST_STRIDE),
            nn.ReLU(),
        )
        self.read = nn.Linear(width + context, width)
        self.recurrent = Recurrent("head", width, width)
        self.classify = nn.Linear(width, 3)

    def forward(self, waveforms: Tensor, context: Tensor, state: State) -> Tensor:
        """From [batch, 3, samples] and [time, batch, context] to logits [batch, time, 3]."""
        return self.with_features(waveforms, context, state)[0]

    def with_features(
        self, waveforms: Tensor, context: Tensor, state: State
    ) -> tuple[Tensor, Tensor]:
        """The logits, and [time, batch, 2 * width]: the shapes that it saw, and its tally."""
        shapes = self.convolve(with_history(state, "head_samples", waveforms, self.history))
        shapes_by_hop = shapes.permute(2, 0, 1)
        inputs = self.read(torch.cat((shapes_by_hop, context), -1)).relu()
        tally = self.recurrent(inputs, state)
        logits = _LOGIT_GAIN * batch_first(self.classify(tally))
        return logits, torch.cat((shapes_by_hop, tally), -1)
