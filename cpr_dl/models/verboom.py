"""The TasNet filter of Verboom (2020), section 4.5."""

import torch
from torch import Tensor, nn

from cpr_dl.models.base import Network, Output, Recurrent, State


class VerboomTasNet(Network):
    """A gated encoder, causal LSTMs, softmax masks and a linear decoder, on disjoint frames.

    Args:
        frame: The paper's L, in samples.
        basis: The paper's P. The LSTMs have twice as many units.
        layers: The number of LSTMs.
    """

    def __init__(self, frame: int = 31, basis: int = 400, layers: int = 4) -> None:
        super().__init__()
        self.hop, self.lag, self.basis = frame, 0, basis
        # A convolution whose stride equals its kernel is a linear map of each frame.
        self.encode = nn.Linear(frame, basis, bias=False)
        self.gate = nn.Linear(frame, basis, bias=False)
        self.normalise = nn.LayerNorm(basis)
        self.recurrent = nn.ModuleList(
            Recurrent(f"layer{i}", 2 * basis if i else basis, 2 * basis, staggered=False)
            for i in range(layers)
        )
        self.mask = nn.Linear(2 * basis, 2 * basis)
        self.decode = nn.Linear(basis, frame, bias=False)

    def forward(self, ecg: Tensor, reference: Tensor, state: State) -> Output:
        batch = int(ecg.shape[0])
        frames = ecg.reshape(batch, -1, self.hop).transpose(0, 1)
        weights = self.encode(frames).relu() * self.gate(frames).sigmoid()
        hidden = self.normalise(weights)
        for layer in self.recurrent:
            hidden = layer(hidden, state)
        masks = self.mask(hidden).reshape(-1, batch, 2, self.basis).softmax(2)
        sources = self.decode(masks * weights.unsqueeze(2)).permute(2, 1, 0, 3).flatten(2)
        return Output(artifact=sources[1], ecg=sources[0])

    def basis_signals(self) -> Tensor:
        return torch.t(self.decode.weight)
