"""From coefficients back to samples."""

import torch
from torch import Tensor, nn

from cpr_dl.models.base import State, batch_first, with_history
from cpr_dl.models.encoder import band_waves

#: The samples over which one frame fades into the next.
OVERLAP = 8


class Decoder(nn.Module):
    """Sums learned basis signals for each frame and cross-fades neighbouring frames."""

    fade: Tensor

    def __init__(self, hop: int, bands: int, filters: int) -> None:
        super().__init__()
        self.hop = hop
        waves = band_waves(bands, hop + OVERLAP)
        self.basis = nn.Parameter(torch.cat((waves, 0.003 * torch.randn(len(waves), filters)), 1))
        rise = (torch.arange(OVERLAP) + 0.5) / OVERLAP
        fade = torch.cat((rise, torch.ones(hop - OVERLAP), 1 - rise))
        # As a matrix, which also pads a frame to two hops.
        padded = nn.functional.pad(fade.diag(), (0, hop - OVERLAP))
        self.register_buffer("fade", padded, persistent=False)

    def forward(self, coefficients: Tensor, detail: Tensor, gain: Tensor, state: State) -> Tensor:
        """The artifact, [batch, samples].

        Args:
            coefficients: [time, batch, 2 * bands + filters].
            detail: [time, batch, hop + OVERLAP], samples to add to each frame.
            gain: [time, batch, 1], by which each frame is scaled.
            state: As for `Network`.
        """
        frames = nn.functional.linear(coefficients, self.basis) + detail
        return self.overlap_add(frames @ self.fade * gain, state)

    def overlap_add(self, frames: Tensor, state: State) -> Tensor:
        """From faded frames, [time, batch, 2 * hop], to [batch, samples]."""
        starts, tails = batch_first(frames).split(self.hop, -1)
        earlier_tails = with_history(state, "overlap", tails, 1, 1)[:, :-1]
        return torch.flatten(starts + earlier_tails, 1)
