"""The two separating stages: complex masks band by band, then a correction in learned filters."""

import torch
from torch import Tensor, nn

from cpr_dl.models.base import Recurrent, State, zeroed

_BROADCAST = 6
SUMMARY = 3


def describe(sources: Tensor, present: Tensor) -> Tensor:
    """[time, batch, 3 * sources, bands]: each source's size and its coherence with `present`."""
    real, imaginary = sources[:, :, :, 0], sources[:, :, :, 1]
    present_real, present_imaginary = present[:, :, :, 0], present[:, :, :, 1]
    power = real * real + imaginary * imaginary + 1e-4
    present_power = present_real * present_real + present_imaginary * present_imaginary
    scale = 2 / (power + present_power)
    along = (real * present_real + imaginary * present_imaginary) * scale
    across = (imaginary * present_real - real * present_imaginary) * scale
    return torch.cat((0.4 * power.log() + 0.5, along, across), 2)


class BandMasks(nn.Module):
    """One small LSTM, shared by all bands, that weighs each source of a band by a complex mask.

    Sources come in named groups with layers of their own, so a network with more groups can start
    from the weights of one with fewer.
    """

    from_ecg: Tensor

    def __init__(
        self, groups: dict[str, int], bands: int, context: int, width: int, causal: bool
    ) -> None:
        super().__init__()
        self.bands, self.width = bands, width
        self.read = nn.ModuleDict(
            {name: nn.Linear(3 * n, width, False) for name, n in groups.items()}
        )
        self.mask = nn.ModuleDict(
            {name: zeroed(nn.Linear(width, 2 * n)) for name, n in groups.items()}
        )
        for name in set(groups) - {"own"}:
            nn.init.zeros_(self.read.get_parameter(f"{name}.weight"))
        from_ecg = [float(name != "reference") for name, n in groups.items() for _ in range(n)]
        self.register_buffer("from_ecg", torch.tensor(from_ecg), persistent=False)
        self.broadcast = nn.Linear(context, _BROADCAST * bands)
        self.read_context = nn.Linear(_BROADCAST, width, False)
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
        """The artifact's spectrum [time, batch, 2 * bands], and a summary of each band's state.

        Where `reference_alive`, [time, batch, 1], is 0, the reference's sources count for nothing.
        """
        batch = int(context.shape[1])
        sources = torch.cat(groups, 2)
        told = self.broadcast(context).reshape(-1, batch, _BROADCAST, self.bands)
        described = describe(sources, groups[0][:, :, :1])
        if reference_alive is not None:
            counts = torch.maximum(reference_alive, self.from_ecg)[..., None]
            sources, described = sources * counts[..., None], described * counts.repeat(1, 1, 3, 1)
        features = torch.cat((described, told), 2)
        # The groups' layers act as one; export folds these joins into constants.
        read = torch.cat([weight.unflatten(1, (3, -1)) for weight in self.read.parameters()], 2)
        read = torch.cat((read.flatten(1), self.read_context.weight), 1)
        inputs = (features.transpose(2, 3) @ read.T + self.place).relu()
        hidden = self.recurrent(inputs.reshape(-1, batch * self.bands, self.width), state)
        hidden = hidden.reshape(-1, batch, self.bands, self.width) + 0.5 * inputs
        layers = [*self.mask.values(), self.summarise]
        weight, bias = (torch.cat([getattr(x, p) for x in layers]) for p in ("weight", "bias"))
        written = nn.functional.linear(hidden, weight, bias).transpose(2, 3)
        masks = written[:, :, :-SUMMARY].reshape(-1, batch, int(sources.shape[2]), 2, self.bands)
        straight = (masks[:, :, :, :1] * sources).sum(2)
        turned = (masks[:, :, :, 1:] * sources).sum(2)
        spectrum = torch.cat(
            (straight[:, :, 0] - turned[:, :, 1], straight[:, :, 1] + turned[:, :, 0]), -1
        )
        return spectrum, written[:, :, -SUMMARY:].flatten(2)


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
        """The masked coefficients of the learned filters, and the state that chose the masks."""
        coefficients = self.encode(torch.cat((3 * recent, spectrum), -1))
        inputs = self.read(torch.cat((coefficients.abs(), summary), -1)).relu() + context
        hidden = self.recurrent(inputs, state) + 0.5 * inputs
        return coefficients * self.mask(hidden).sigmoid(), hidden
