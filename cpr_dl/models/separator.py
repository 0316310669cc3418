"""The two separating stages: complex masks band by band, then a correction in learned filters."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import Recurrent, State, zeroed
from cpr_dl.models.encoder import SAMPLE_GAIN
from cpr_dl.models.spectra import describe as describe
from cpr_dl.models.spectra import masked_sum

# How many numbers each band gets from the context, and how many it hands on to the refiner.
_CONDITIONING = 6
SUMMARY = 3
# What `describe` gives for each source: a size, and the two parts of a coherence.
_FEATURES = 3


class BandMasks(nn.Module):
    """One small LSTM, shared by all bands, that weighs each source of a band by a complex mask.

    Args:
        groups: The number of sources in each named group. Groups have layers of their own, so a
            network with more groups can start from the weights of one with fewer.
        bands: The number of bands.
        context: The size of the context.
        width: The size of the LSTM.
        causal: As for `Recurrent`.
    """

    from_ecg: Tensor

    def __init__(
        self, groups: dict[str, int], bands: int, context: int, width: int, causal: bool
    ) -> None:
        super().__init__()
        self.bands, self.width = bands, width
        self.read = nn.ModuleDict(
            {name: nn.Linear(_FEATURES * n, width, False) for name, n in groups.items()}
        )
        self.mask = nn.ModuleDict(
            {name: zeroed(nn.Linear(width, 2 * n)) for name, n in groups.items()}
        )
        for name in set(groups) - {"own"}:
            nn.init.zeros_(self.read.get_parameter(f"{name}.weight"))
        from_ecg = [[float(name != "reference")] for name, n in groups.items() for _ in range(n)]
        self.register_buffer("from_ecg", torch.tensor(from_ecg), persistent=False)
        self.broadcast = nn.Linear(context, _CONDITIONING * bands)
        self.read_context = nn.Linear(_CONDITIONING, width, False)
        # A learned embedding, which tells the shared LSTM which band it is on.
        self.place = nn.Parameter(0.3 * torch.randn(bands, width))
        self.recurrent = Recurrent("bands", width, width, bands, causal)
        self.summarise = nn.Linear(width, SUMMARY)

    def forward(
        self,
        groups: list[Tensor],
        context: Tensor,
        state: State,
        reference_alive: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """Mask the sources and add them up.

        Args:
            groups: The sources, each [time, batch, n, 2, bands]. The very first is the present.
            context: [time, batch, context].
            state: As for `Network`.
            reference_alive: [time, batch, 1]. Where it is 0, the reference's sources are ignored.

        Returns:
            The artifact's spectrum, [time, batch, 2 * bands], and a summary of each band's LSTM,
            [time, batch, SUMMARY * bands].
        """
        sources = torch.cat(groups, 2)
        features = describe(sources, present=groups[0][:, :, :1])
        sources = sources.flatten(2, 3)
        if reference_alive is not None:
            alive = reference_alive.unsqueeze(-1)
            features = features * torch.maximum(alive, self.from_ecg.repeat(_FEATURES, 1))
            sources = sources * torch.maximum(alive, self.from_ecg.repeat_interleave(2, 0))
        conditioning = self.broadcast(context).unflatten(-1, (_CONDITIONING, self.bands))

        by_band = torch.cat((features, conditioning), 2).transpose(2, 3)
        hidden = self.recurrent.with_skip((self._read(by_band) + self.place).relu(), state)
        masks, summary = self._write(hidden).transpose(2, 3).split([sources.shape[2], SUMMARY], 2)
        return masked_sum(masks, sources), summary.flatten(2)

    def _read(self, features: Tensor) -> Tensor:
        """The input layers of all groups and of the context, as one product."""
        by_feature = [weight.unflatten(1, (_FEATURES, -1)) for weight in self.read.parameters()]
        weight = torch.cat((torch.cat(by_feature, 2).flatten(1), self.read_context.weight), 1)
        return functional.linear(features, weight)

    def _write(self, hidden: Tensor) -> Tensor:
        """The masks of all groups and then the summary, as one product."""
        layers = [*self.mask.values(), self.summarise]
        weight, bias = (torch.cat([getattr(x, p) for x in layers]) for p in ("weight", "bias"))
        return functional.linear(hidden, weight, bias)


class Refiner(nn.Module):
    """A TasNet stage that sees the frame's samples beside what the bands made of them."""

    def __init__(self, recent: int, bands: int, width: int, filters: int, causal: bool) -> None:
        super().__init__()
        self.encode = nn.Linear(recent + 2 * bands, filters, False)
        self.read = nn.Linear(filters + SUMMARY * bands, width)
        self.recurrent = Recurrent("refiner", width, width, causal=causal)
        self.mask = nn.Linear(width, filters)

    def forward(
        self, recent: Tensor, spectrum: Tensor, summary: Tensor, context: Tensor, state: State
    ) -> tuple[Tensor, Tensor]:
        """From `Frames.recent`, the two results of `BandMasks` and the context.

        Returns:
            The masked coefficients of the learned filters, [time, batch, filters], and the LSTM's
            output that chose the masks, [time, batch, width].
        """
        coefficients = self.encode(torch.cat((SAMPLE_GAIN * recent, spectrum), -1))
        inputs = self.read(torch.cat((coefficients.abs(), summary), -1)).relu() + context
        hidden = self.recurrent.with_skip(inputs, state)
        return coefficients * self.mask(hidden).sigmoid(), hidden
