"""A TasNet at a fine step, for what bands resolve badly, such as a QRS on top of a compression."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import zeroed
from cpr_dl.models.encoder import RECENT_BEHIND, band_centres_hz, band_waves
from cpr_dl.models.framing import windows

_STEP = 4
_WINDOW = 40
# Fixed gains, which keep what the layers read and write near unit size.
_RESIDUAL_GAIN, _ARTIFACT_GAIN, _OUTPUT_GAIN = 5, 2.5, 0.3


class Detail(nn.Module):
    """Corrects a frame a few samples at a time, with the same weights at every place in it.

    Args:
        frame: The samples to correct.
        ahead: The samples that a frame sees after its centre.
        bands: The bands of the spectra.
        context: The size of the context.
        filters: The number of learned filters.
        templates: How many templates it is given beside the artifact.
    """

    def __init__(
        self, frame: int, ahead: int, bands: int, context: int, filters: int, templates: int
    ) -> None:
        super().__init__()
        # The mixture less the artifact, the mixture less each template, and the artifact.
        self.channels = 2 + templates
        self.frame, self.span = frame, min(frame - _STEP + _WINDOW, 2 * ahead)
        self.window = self.span - frame + _STEP
        spacing_hz = torch.gradient(band_centres_hz(bands))[0].clamp_max(1.5)
        self.synthesise = nn.Parameter(band_waves(bands, self.span) * spacing_hz.repeat(2) / 0.8)
        self.encode = nn.Linear(self.channels * self.window, filters, False)
        self.read = nn.Linear(2 * filters, filters)
        self.read_context = nn.Linear(context, filters)
        self.mask = nn.Linear(filters, filters)
        self.decode = zeroed(nn.Linear(filters, _STEP, False))

    def forward(self, recent: Tensor, spectra: Tensor, context: Tensor) -> Tensor:
        """Samples to add to the artifact, [time, batch, frame].

        Args:
            recent: `Frames.recent`.
            spectra: [time, batch, 1 + templates, 2 * bands]: the artifact so far, then templates.
            context: [time, batch, context].
        """
        coefficients = self.coefficients(recent, spectra)
        rectified = torch.cat((coefficients, -coefficients), -1).relu()
        hidden = (self.read(rectified) + self.read_context(context).unsqueeze(2)).relu()
        samples: Tensor = self.decode(coefficients * self.mask(hidden).sigmoid())
        return _OUTPUT_GAIN * samples.flatten(2)

    def coefficients(self, recent: Tensor, spectra: Tensor) -> Tensor:
        """[time, batch, places, filters]: the learned filters at each place in the frame."""
        mixture = recent[..., RECENT_BEHIND - self.span // 2 : RECENT_BEHIND + self.span // 2]
        waves = functional.linear(spectra, self.synthesise)
        residuals, artifact = mixture.unsqueeze(2) - waves, waves[:, :, :1]
        channels = torch.cat((_RESIDUAL_GAIN * residuals, _ARTIFACT_GAIN * artifact), 2)
        interleaved = channels.transpose(2, 3).flatten(2)
        places = windows(interleaved, self.channels * self.window, self.channels * _STEP)
        coefficients: Tensor = self.encode(places)
        return coefficients
