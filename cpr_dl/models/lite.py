"""A separator of few operators, for devices on which the time of a step matters most."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import (
    Network,
    Output,
    Recurrent,
    State,
    join_hops,
    time_first,
    with_history,
    zeroed,
)
from cpr_dl.models.decoder import OVERLAP, Decoder
from cpr_dl.models.encoder import PAST, RECENT_BEHIND, SAMPLE_GAIN, frame_filters
from cpr_dl.models.framing import windows
from cpr_dl.models.spectra import LEAST_POWER, LOG_POWER_GAIN, masked_sum

_QUIETEST_MV = 0.005
# The LONG, EARLIER and SHORT spectra of `frame_filters`.
_SPECTRA = 3
# How many numbers each band gets from the context, and how many it hands on to the refiner.
_CONDITIONING, _SUMMARY = 5, 2
_LOGIT_GAIN = 4
# A share of the opposite blend keeps the logarithm of one that cancels in bounds.
_OPPOSITE_SHARE = 0.1


class LiteTasNet(Network):
    """`TasNet`'s context, band masks and refiner, without its templates or its rhythm head.

    Args:
        bands: The complex filters.
        width: The size of the LSTM that sees all bands.
        band_width: The size of the LSTM that the bands share.
        filters: The learned filters of the refiner.
        gate_offset: As for `TasNet`.
    """

    removes_baseline = True
    analysis: Tensor
    blends: Tensor
    powers: Tensor
    contrasts: Tensor

    def __init__(
        self,
        bands: int = 28,
        width: int = 128,
        band_width: int = 24,
        filters: int = 128,
        gate_offset: float = 2.0,
    ) -> None:
        super().__init__()
        self.hop, self.lag, self.bands = 16, 48, bands
        self.gate_offset = gate_offset
        ahead = self.lag + (self.hop - OVERLAP) // 2
        self.window, self.recent = PAST + ahead, ahead + RECENT_BEHIND
        # One matrix gives a frame's spectra, and then its recent samples.
        samples = SAMPLE_GAIN * torch.eye(self.window)[-self.recent :]
        analysis = torch.cat((frame_filters(bands, self.hop, ahead), samples))
        # Each row is made blind to an offset, which stands in for removing the baseline.
        taper = torch.hann_window(self.window + 2, periodic=False)[1:-1]
        analysis -= analysis.sum(1, keepdim=True) * taper / taper.sum()
        constants = {"analysis": analysis.T.contiguous(), **_feature_matrices()}
        for key, value in constants.items():
            self.register_buffer(key, value, persistent=False)

        features = len(self.contrasts)
        self.shapes = nn.Linear(self.recent, width, False)
        self.read = nn.Linear(features * bands + width + 1, width)
        self.context = Recurrent("context", width, width)
        self.broadcast = nn.Linear(width, _CONDITIONING * bands)
        self.read_band = nn.Linear(features + _CONDITIONING, band_width, False)
        self.place = nn.Parameter(0.3 * torch.randn(bands, band_width))
        self.band_recurrent = Recurrent("bands", band_width, band_width, bands)
        self.band_masks = zeroed(nn.Linear(band_width, 2 * _SPECTRA, False))
        self.summarise = nn.Linear(band_width, _SUMMARY, False)
        self.encode = nn.Linear(self.recent + 2 * bands, filters, False)
        self.read_refiner = nn.Linear(filters + _SUMMARY * bands + width, width)
        self.mask = nn.Linear(width, filters)
        self.detect = nn.Linear(width, 1)
        self.decoder = Decoder(self.hop, bands, filters)

    def forward(self, ecg: Tensor, reference: Tensor, state: State) -> Output:
        # Encode: from samples to a frame of spectra for each hop.
        spectra, recent, level = self._encode(ecg, state)
        features = self._describe(spectra)

        # Separate: follow the compressions, mask the bands, and refine in learned filters.
        context = self._follow(features, recent, level, state)
        spectrum, summary = self._mask_bands(spectra, features, context, state)
        coefficients = self._refine(recent, spectrum, summary, context)

        # Decode: back to millivolts. Without compressions the gate closes and the ECG is untouched.
        compression_logit = functional.linear(
            context, _LOGIT_GAIN * self.detect.weight, self.detect.bias
        )
        gain = level * (compression_logit + self.gate_offset).sigmoid()
        frames = torch.cat((spectrum, coefficients), -1) @ (
            self.basis_signals() @ self.decoder.fade
        )
        artifact = self.decoder.overlap_add(frames * gain, state)
        return Output(artifact, compression_logit=join_hops(compression_logit))

    def basis_signals(self) -> Tensor:
        return self.decoder.basis.T

    def _encode(self, ecg: Tensor, state: State) -> tuple[Tensor, Tensor, Tensor]:
        """As in `Frames`: the spectra, [time, batch, 2 * _SPECTRA, bands], samples and level."""
        samples = with_history(state, "ecg_samples", ecg, self.window - self.hop)
        frames = time_first(windows(samples, self.window, self.hop)).contiguous()
        count = 2 * _SPECTRA * self.bands
        spectra, recent = (frames @ self.analysis).split([count, self.recent], -1)
        level = spectra.norm(dim=-1, keepdim=True) / count**0.5 + _QUIETEST_MV
        return (spectra / level).unflatten(-1, (-1, self.bands)), recent / level, level

    def _describe(self, spectra: Tensor) -> Tensor:
        """[time, batch, features, bands]: the size of each band, and how its phase moves."""
        powers = self.powers @ (self.blends @ spectra).square()
        return self.contrasts @ (powers + LEAST_POWER).log()

    def _follow(self, features: Tensor, recent: Tensor, level: Tensor, state: State) -> Tensor:
        """The context, [time, batch, width]: an LSTM over all bands."""
        inputs = torch.cat((features.flatten(2), self.shapes(recent).abs(), level.log()), -1)
        return self.context.with_skip(self.read(inputs).relu(), state, share=1)

    def _mask_bands(
        self, spectra: Tensor, features: Tensor, context: Tensor, state: State
    ) -> tuple[Tensor, Tensor]:
        """The artifact's spectrum, [time, batch, 2 * bands], and a summary of each band's LSTM."""
        conditioning = self.broadcast(context).unflatten(-1, (_CONDITIONING, self.bands))
        by_band = torch.cat((features, conditioning), 2).transpose(2, 3)
        inputs = (self.read_band(by_band) + self.place).relu()
        hidden = self.band_recurrent.with_skip(inputs, state, share=1)
        masks = self.band_masks(hidden).transpose(2, 3)
        return masked_sum(masks, spectra), self.summarise(hidden).flatten(2)

    def _refine(self, recent: Tensor, spectrum: Tensor, summary: Tensor, context: Tensor) -> Tensor:
        """[time, batch, filters]: the masked coefficients of the learned filters."""
        coefficients: Tensor = self.encode(torch.cat((recent, spectrum), -1))
        hidden = self.read_refiner(torch.cat((coefficients.abs(), summary, context), -1)).relu()
        return coefficients * torch.sigmoid(self.mask(hidden))


def _feature_matrices() -> dict[str, Tensor]:
    """Matrices that act on a band's spectra, each a real and an imaginary part.

    `blends` and `powers` give the power of each spectrum, and of the first plus and minus each
    other one, straight and turned by a right angle. `contrasts` of their logs give the phases.
    """
    same, turn = torch.eye(2), torch.tensor([[0.0, -1.0], [1.0, 0.0]])
    spectra = torch.eye(_SPECTRA).split(1)
    blends = [torch.kron(spectrum, same) for spectrum in spectra]
    first = blends[0]
    blends += [first + torch.kron(s, x) for s in spectra[1:] for x in (same, -same, turn, -turn)]
    pairs, swap = 2 * (_SPECTRA - 1), same.flip(0)
    powers = torch.eye(len(blends))
    powers[_SPECTRA:, _SPECTRA:] += _OPPOSITE_SHARE * torch.kron(torch.eye(pairs), swap)
    differences = [torch.tensor([[1.0, -1.0]])] * pairs
    return {
        "blends": torch.cat(blends),
        "powers": powers.repeat_interleave(2, 1),
        "contrasts": LOG_POWER_GAIN * torch.block_diag(torch.eye(_SPECTRA), *differences),
    }
