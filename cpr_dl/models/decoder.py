"""From coefficients back to samples."""

import math

import torch
from torch import Tensor, nn

from cpr_dl.models.base import State, with_history
from cpr_dl.models.encoder import band_centres_hz
from cpr_dl.synthesis import RATE_HZ

OVERLAP = 8


class Decoder(nn.Module):
    """Sums learned basis signals for each frame and cross-fades neighbouring frames."""

    fade: Tensor

    def __init__(self, hop: int, bands: int, filters: int) -> None:
        super().__init__()
        self.hop = hop
        # The bands' basis signals start as the sinusoids that about invert the encoder.
        centre_hz = band_centres_hz(bands)
        offset = torch.arange(hop + OVERLAP)[:, None] - (hop + OVERLAP - 1) / 2
        angle = 2 * math.pi * centre_hz * offset / RATE_HZ
        waves = torch.cat((angle.cos(), -angle.sin()), 1) / (2 + centre_hz).repeat(2)
        self.basis = nn.Parameter(torch.cat((waves, 0.003 * torch.randn(len(offset), filters)), 1))
        rise = (torch.arange(OVERLAP) + 0.5) / OVERLAP
        fade = torch.cat((rise, torch.ones(hop - OVERLAP), 1 - rise))
        self.register_buffer("fade", fade[:, None], persistent=False)

    def forward(self, coefficients: Tensor, gain: Tensor, state: State) -> Tensor:
        """From [time, batch, coefficients] and a gain for each frame to [batch, samples]."""
        basis = nn.functional.pad(self.basis * self.fade, (0, 0, 0, self.hop - OVERLAP))
        frames = (nn.functional.linear(coefficients, basis) * gain).transpose(0, 1)
        tails = with_history(state, "overlap", frames[..., self.hop :], 1, 1)
        return (frames[..., : self.hop] + tails[:, :-1]).flatten(1)
