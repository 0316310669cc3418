"""A TasNet at a fine step, for what bands resolve badly, such as a QRS on top of a compression."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import zeroed
from cpr_dl.models.encoder import RECENT_BEHIND, band_centres_hz, band_waves

_STEP = 4
_WINDOW = 40


class Detail(nn.Module):
    """Corrects a frame a few samples at a time, with the same weights at every place in it."""

    def __init__(
        self, frame: int, ahead: int, bands: int, context: int, filters: int, templates: int
    ) -> None:
        super().__init__()
        self.views = 2 + templates
        self.frame, self.span = frame, min(frame - _STEP + _WINDOW, 2 * ahead)
        self.window = self.span - frame + _STEP
        spacing_hz = torch.gradient(band_centres_hz(bands))[0].clamp_max(1.5)
        self.synthesise = nn.Parameter(band_waves(bands, self.span) * spacing_hz.repeat(2) / 0.8)
        self.encode = nn.Linear(self.views * self.window, filters, False)
        self.read = nn.Linear(2 * filters, filters)
        self.read_context = nn.Linear(context, filters)
        self.mask = nn.Linear(filters, filters)
        self.decode = zeroed(nn.Linear(filters, _STEP, False))

    def forward(self, recent: Tensor, spectra: Tensor, context: Tensor) -> Tensor:
        """[time, batch, frame] to add to the artifact.

        `spectra` is [time, batch, 1 + templates, 2 * bands]: the artifact so far, then templates.
        """
        coefficients = self.coefficients(recent, spectra)
        signed = torch.cat((coefficients, -coefficients), -1).relu()
        hidden = (self.read(signed) + self.read_context(context).unsqueeze(2)).relu()
        samples: Tensor = self.decode(coefficients * self.mask(hidden).sigmoid())
        return 0.3 * samples.reshape(-1, int(recent.shape[1]), self.frame)

    def coefficients(self, recent: Tensor, spectra: Tensor) -> Tensor:
        """[time, batch, places, filters], linear in both."""
        batch = int(recent.shape[1])
        mixture = recent[..., RECENT_BEHIND - self.span // 2 : RECENT_BEHIND + self.span // 2]
        waves = functional.linear(spectra, self.synthesise)
        views = torch.cat((mixture.unsqueeze(2) - waves, 0.5 * waves[:, :, :1]), 2)
        # Not `windows`, which in export fixes the leading axes, and here time is one of them.
        steps = 5 * views.transpose(2, 3).reshape(-1, batch, self.span // _STEP, self.views * _STEP)
        places = torch.arange(self.frame // _STEP)[:, None] + torch.arange(self.window // _STEP)
        coefficients: Tensor = self.encode(steps[:, :, places].flatten(3))
        return coefficients
