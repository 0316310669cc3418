"""The TasNet filter of Verboom (2020), section 4.5."""

import torch
from torch import Tensor, nn

from cpr_dl.models.base import Network, Output, Recurrent, State, join_hops, split_hops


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
        self._start_as_identity()
        self._start_recurrent_layers()

    def forward(self, ecg: Tensor, reference: Tensor, state: State) -> Output:
        # Encode (4.53): [time, batch, basis].
        frames = split_hops(ecg, self.hop)
        coefficients = self.encode(frames).relu() * self.gate(frames).sigmoid()

        # Separate (4.56): two masks that add up to one.
        hidden = self.normalise(coefficients)
        for layer in self.recurrent:
            hidden = layer(hidden, state)
        masks = self.mask(hidden).unflatten(-1, (2, self.basis)).softmax(2)

        # Decode (4.55).
        heart, artifact = self.decode(masks * coefficients.unsqueeze(2)).unbind(2)
        return Output(artifact=join_hops(artifact), ecg=join_hops(heart))

    def basis_signals(self) -> Tensor:
        return torch.t(self.decode.weight)

    @torch.no_grad()
    def _start_as_identity(self) -> None:
        """Let the decoder undo the encoder from the start. The thesis names no start.

        A random decoder makes noise, and on asystole her loss punishes noise by tens of decibels.
        The quickest mend is to shut the ECG's mask, which then saturates and never opens again.
        """
        half = nn.init.orthogonal_(torch.empty(-(-self.basis // 2), self.hop))
        # A pair of opposite filters passes both signs through the ReLU. The gate passes about half.
        self.encode.weight.copy_(torch.cat((half, -half))[: self.basis])
        self.decode.weight.copy_(2 * self.encode.weight.T)

    @torch.no_grad()
    def _start_recurrent_layers(self) -> None:
        """Let the signal reach the last LSTM at about its own size.

        From torch's default start each layer shrinks it, and the masks settle on constants.
        """
        for depth, lstm in enumerate(m for m in self.modules() if isinstance(m, nn.LSTM)):
            for name, parameter in lstm.named_parameters():
                for of_one_gate in parameter.chunk(4):
                    if name.startswith("weight_ih"):
                        # An LSTM's output is about a third the size of the normalised encoding.
                        nn.init.xavier_uniform_(of_one_gate, gain=3 if depth else 1)
                    elif name.startswith("weight_hh"):
                        nn.init.orthogonal_(of_one_gate)
                    else:
                        of_one_gate.zero_()
