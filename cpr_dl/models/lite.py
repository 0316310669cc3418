"""A separator of few operators, for devices on which the time of a step matters most."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import Network, Output, Recurrent, State, time_first, with_history, zeroed
from cpr_dl.models.decoder import OVERLAP, Decoder
from cpr_dl.models.encoder import PAST, RECENT_BEHIND, frame_filters, windows

_QUIETEST_MV = 0.005
_VIEWS, _TOLD, _SUMMARY = 3, 5, 2


class LiteTasNet(Network):
    """`TasNet`'s context, band masks and refiner, without its templates or its rhythm head.

    So small a step costs what its operators cost to call. Tensors therefore stay in rows of
    [time * batch, features], and complex arithmetic is done by small constant matrices.

    Args:
        bands: The complex filters.
        width: The size of the LSTM that sees all bands.
        band_width: The size of the LSTM that the bands share.
        filters: The learned filters of the refiner.
        gate_offset: As for `TasNet`.
    """

    analysis: Tensor
    blends: Tensor
    powers: Tensor
    contrasts: Tensor
    turns: Tensor
    totals: Tensor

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
        samples = functional.pad(3 * torch.eye(self.recent), (self.window - self.recent, 0))
        analysis = torch.cat((frame_filters(bands, self.hop, ahead), samples))
        # Each row is made blind to an offset, which stands in for removing the baseline.
        taper = torch.hann_window(self.window + 2, periodic=False)[1:-1]
        analysis -= analysis.sum(1, keepdim=True) * taper / taper.sum()
        constants = {"analysis": analysis.T.contiguous(), **_complex_arithmetic()}
        for key, value in constants.items():
            self.register_buffer(key, value, persistent=False)

        features = len(self.contrasts)
        self.shapes = nn.Linear(self.recent, width, False)
        self.read = nn.Linear(features * bands + width + 1, width)
        self.context = Recurrent("context", width, width)
        self.broadcast = nn.Linear(width, _TOLD * bands)
        self.read_band = nn.Linear(features + _TOLD, band_width, False)
        self.place = nn.Parameter(0.3 * torch.randn(bands, band_width))
        self.band_recurrent = Recurrent("bands", band_width, band_width, bands)
        self.band_masks = zeroed(nn.Linear(band_width, 2 * _VIEWS, False))
        self.summarise = nn.Linear(band_width, _SUMMARY, False)
        self.encode = nn.Linear(self.recent + 2 * bands, filters, False)
        self.read_refiner = nn.Linear(filters + _SUMMARY * bands + width, width)
        self.mask = nn.Linear(width, filters)
        self.detect = nn.Linear(width, 1)
        self.decoder = Decoder(self.hop, bands, filters)

    def forward(self, ecg: Tensor, reference: Tensor, state: State) -> Output:
        batch, spectra = int(ecg.shape[0]), 2 * _VIEWS * self.bands
        samples = with_history(state, "ecg_samples", ecg, self.window - self.hop)
        frames = time_first(windows(samples, self.window, self.hop)).reshape(-1, self.window)
        views, recent = (frames @ self.analysis).split([spectra, self.recent], 1)
        level = views.norm(dim=1, keepdim=True) / spectra**0.5 + _QUIETEST_MV
        views, recent = (views / level).reshape(-1, 2 * _VIEWS, self.bands), recent / level
        features = self.contrasts @ (self.powers @ (self.blends @ views).square() + 1e-4).log()

        overview = torch.cat((features.flatten(1), self.shapes(recent).abs(), level.log()), 1)
        context = _stepped(self.context, self.read(overview).relu(), batch, state)

        told = self.broadcast(context).reshape(-1, _TOLD, self.bands)
        inputs = self.read_band(torch.cat((features, told), 1).transpose(1, 2)) + self.place
        hidden = _stepped(self.band_recurrent, inputs.relu(), batch, state)
        masks = self.band_masks.weight.repeat(2, 1) @ hidden.transpose(1, 2)
        summary = self.summarise(hidden).flatten(1)
        spectrum = (self.totals @ (masks * (self.turns @ views))).flatten(1)

        coefficients = self.encode(torch.cat((recent, spectrum), 1))
        hidden = self.read_refiner(torch.cat((coefficients.abs(), summary, context), 1)).relu()
        masked = torch.cat((spectrum, coefficients * self.mask(hidden).sigmoid()), 1)
        gate = functional.linear(
            context, 4 * self.detect.weight, self.detect.bias + self.gate_offset
        )
        frames = masked @ (self.decoder.basis.T @ self.decoder.fade) * (level * gate.sigmoid())
        artifact = self.decoder.overlap_add(frames.reshape(-1, batch, 2 * self.hop), state)
        return Output(artifact, compression_logit=gate.reshape(-1, batch).T - self.gate_offset)

    def basis_signals(self) -> Tensor:
        return self.decoder.basis.T


def _stepped(recurrent: Recurrent, rows: Tensor, batch: int, state: State) -> Tensor:
    """An LSTM and a skip around it, on rows."""
    outputs: Tensor = recurrent(rows.reshape(-1, batch * recurrent.lanes, recurrent.width), state)
    return outputs.reshape(-1, *map(int, rows.shape[1:])) + rows


def _complex_arithmetic() -> dict[str, Tensor]:
    """Matrices that act on a band's views, each a real and an imaginary part.

    `blends` and `powers` give the power of each view, and of the first plus and minus each other
    one, straight and turned by a right angle; `contrasts` of their logarithms tell the phases.
    `turns` and `totals` multiply the views by complex masks and add them up.
    """
    one, turn = torch.eye(2), torch.tensor([[0.0, -1.0], [1.0, 0.0]])
    view = torch.eye(_VIEWS).split(1)
    blends = [torch.kron(v, one) for v in view]
    blends += [blends[0] + torch.kron(v, x) for v in view[1:] for x in (one, -one, turn, -turn)]
    powers = torch.eye(len(blends))
    # A share of the opposite blend keeps the logarithm of one that cancels in bounds.
    powers[_VIEWS:, _VIEWS:] += 0.1 * torch.kron(torch.eye(2 * (_VIEWS - 1)), one.flip(0))
    opposed = torch.tensor([[1.0, -1.0]])
    conjugate, swap = one * opposed, one.flip(0)
    return {
        "blends": torch.cat(blends),
        "powers": powers.repeat_interleave(2, 1),
        "contrasts": 0.4 * torch.block_diag(torch.eye(_VIEWS), *[opposed] * 2 * (_VIEWS - 1)),
        "turns": torch.cat([torch.kron(torch.eye(_VIEWS), x) for x in (conjugate, swap)]),
        "totals": one.repeat_interleave(2 * _VIEWS, 1),
    }
