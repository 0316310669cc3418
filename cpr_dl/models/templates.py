"""Attention that finds the same moment of other compressions and averages them."""

from collections.abc import Iterator

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import batch_first, time_first
from cpr_dl.models.encoder import FINE_STEP
from cpr_dl.models.framing import weighted_windows
from cpr_dl.models.spectra import phases as phases
from cpr_dl.synthesis import RATE_HZ

# Anything nearer is the present compression itself.
_NEAREST_S = 0.3
_OUT_OF_REACH = -1e4
_BLOCK_HOPS = 16


class Templates(nn.Module):
    """Averages the ECG channel over the moments whose phases match the present ones.

    The separator says which bands to match on, such as a fundamental that VF does not reach. What
    repeats with those bands adds up and the rest averages out, however the rate drifts. The phases
    may be a reference channel's: its scale, sign and lag then cancel.

    Args:
        width: The size of the context that chooses the bands.
        bands: The bands of the keys.
        hop: In samples.
        memory: How far it reaches, in samples.
        heads: The number of averages. The first forgets within a compression or two.
        causal: False lets it reach as far forward as back.
        two_keys: Whether a moment can be matched on a reference's phases too.
    """

    fading_per_s: Tensor

    def __init__(
        self,
        width: int,
        bands: int,
        hop: int,
        memory: int,
        heads: int,
        causal: bool,
        two_keys: bool = False,
    ) -> None:
        super().__init__()
        self.bands, self.heads, self.causal = bands, heads, causal
        self.stride, self.memory = hop // FINE_STEP, memory // FINE_STEP
        self.attend = nn.Linear(width, heads * bands)
        # Two heads start on the low bands of compressions, any others on the high ones of a QRS.
        low, high = torch.linspace(0.5, -4, bands), torch.linspace(-3, -0.5, bands).clamp_max(-1)
        self.attend.bias.detach().copy_(torch.cat([low if i < 2 else high for i in range(heads)]))
        if two_keys:
            self.attend_reference = nn.Linear(width, heads * bands)
            self.attend_reference.bias.detach().copy_(self.attend.bias)
        fading_per_s = torch.tensor([0.3 if i else 1.2 for i in range(heads)])
        self.register_buffer("fading_per_s", fading_per_s, persistent=False)

    def forward(
        self, context: Tensor, keys: Tensor, values: Tensor, reference_keys: Tensor | None = None
    ) -> Tensor:
        """Average spectra.

        Args:
            context: [time, batch, width].
            keys: [batch, steps, 2 * bands], the phases at every fine step, history first.
            values: [batch, steps, 2 * n], the spectra at those steps.
            reference_keys: As `keys`, if it has `two_keys`.

        Returns:
            [time, batch, heads, 2, n].
        """
        blocks = self._attention(context, keys, reference_keys)
        averages = [weights @ values[:, steps] for weights, steps in blocks]
        return torch.unflatten(self._by_hop(averages), -1, (2, -1))

    def average_samples(
        self,
        context: Tensor,
        keys: Tensor,
        signal: Tensor,
        length: int,
        reference_keys: Tensor | None = None,
    ) -> Tensor:
        """[time, batch, heads, length]: as `forward`, over a window of `signal` at each step."""
        averages = []
        for weights, steps in self._attention(context, keys, reference_keys):
            samples = slice(steps.start * FINE_STEP, (steps.stop - 1) * FINE_STEP + length)
            reached = signal[:, samples]
            averages.append(weighted_windows(weights, reached, length, FINE_STEP, self.stride))
        return self._by_hop(averages)

    def bias(self, frames: int, steps: int) -> Tensor:
        """[heads, frames, steps] to add to the scores, for the distance of each step."""
        step = torch.arange(steps, device=self.fading_per_s.device)
        frame = torch.arange(frames, device=step.device)
        back = (frame * self.stride + (self.memory + self.stride - 1))[:, None] - step
        back_s = (back if self.causal else back.abs()) * (FINE_STEP / RATE_HZ)
        allowed = (back_s >= _NEAREST_S) & (back.abs() <= self.memory)
        return torch.where(allowed, -back_s * self.fading_per_s[:, None, None], _OUT_OF_REACH)

    def _attention(
        self, context: Tensor, keys: Tensor, reference_keys: Tensor | None
    ) -> Iterator[tuple[Tensor, slice]]:
        """For each block of hops, weights of [batch, hops * heads, steps], and those steps."""
        matches = [(self._queries(self.attend(context), keys), keys)]
        if reference_keys is not None:
            queries = self._queries(self.attend_reference(context), reference_keys)
            matches.append((queries, reference_keys))
        for hops, steps in self._blocks(context.shape[0], keys.shape[1]):
            bias = self.bias(hops.stop - hops.start, steps.stop - steps.start)
            scores = bias.transpose(0, 1).flatten(0, 1)
            for queries, matched in matches:
                scores = scores + queries[:, hops].flatten(1, 2) @ matched[:, steps].transpose(1, 2)
            yield scores.softmax(-1), steps

    def _blocks(self, hops: int, steps: int) -> list[tuple[slice, slice]]:
        """Runs of hops, each with the steps within its reach, so that long input costs no more."""
        if torch.onnx.is_in_onnx_export():
            # A graph cannot loop. The runtime keeps its calls short instead.
            return [(slice(0, hops), slice(0, steps))]
        reach = (1 if self.causal else 2) * self.memory + _BLOCK_HOPS * self.stride
        return [
            (
                slice(first, min(first + _BLOCK_HOPS, hops)),
                slice(first * self.stride, min(first * self.stride + reach, steps)),
            )
            for first in range(0, hops, _BLOCK_HOPS)
        ]

    def _queries(self, band_logits: Tensor, keys: Tensor) -> Tensor:
        """[batch, time, heads, 2 * bands]: the present phases, weighed band by band."""
        weights = batch_first(functional.softplus(band_logits))
        ends_of_hops = slice(self.memory + self.stride - 1, None, self.stride)
        present = torch.unflatten(keys[:, ends_of_hops], -1, (1, 2, self.bands))
        return (torch.unflatten(weights, -1, (self.heads, 1, self.bands)) * present).flatten(3)

    def _by_hop(self, blocks: list[Tensor]) -> Tensor:
        """From blocks of [batch, hops * heads, n] to [time, batch, heads, n]."""
        return time_first(torch.cat(blocks, 1).unflatten(1, (-1, self.heads)))
