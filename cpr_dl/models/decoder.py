"""From coefficients back to samples."""

import torch
from torch import Tensor, nn

from cpr_dl.models.base import State, batch_first, with_history
from cpr_dl.models.encoder import band_waves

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
        """From [time, batch, coefficients], samples to add and a gain, to [batch, samples]."""
        frames = nn.functional.linear(coefficients, self.basis) + detail
        return self.overlap_add(frames @ self.fade * gain, state)

    def overlap_add(self, frames: Tensor, state: State) -> Tensor:
        """From faded frames, [time, batch, 2 * hop], to [batch, samples]."""
        frames = batch_first(frames)
        tails = with_history(state, "overlap", frames[..., self.hop :], 1, 1)
        return (frames[..., : self.hop] + tails[:, :-1]).flatten(1)
