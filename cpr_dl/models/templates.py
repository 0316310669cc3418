"""Attention that finds the same moment of other compressions and averages them."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.encoder import FINE_STEP
from cpr_dl.synthesis import RATE_HZ

_NEAREST_S = 0.3
_BLOCK = 16


def phases(spectra: Tensor, bands: int, floor: float) -> Tensor:
    """[batch, steps, 2 * bands] with each strong band brought to unit size."""
    power = spectra[..., :bands].square() + spectra[..., bands:].square()
    scale = (power + 0.1 * power.mean(-1, keepdim=True) + floor**2).rsqrt()
    return spectra * torch.cat((scale, scale), -1)


class Templates(nn.Module):
    """Averages the ECG channel over the moments whose phases match the present ones.

    The separator says which bands to match on, such as a fundamental that VF does not reach. What
    repeats with those bands adds up and the rest averages out, however the rate drifts. The phases
    may be a reference channel's: its scale, sign and lag then cancel.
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
        """From [time, batch, width] and two [batch, steps, 2 * n], [time, batch, heads, 2, n].

        With `two_keys`, a moment must match on `reference_keys` too.
        """
        batch = int(keys.shape[0])
        queries = self._queries(self.attend(context), keys)
        if reference_keys is not None:
            more = self._queries(self.attend_reference(context), reference_keys)
            queries, keys = torch.cat((queries, more), -1), torch.cat((keys, reference_keys), -1)
        if torch.onnx.is_in_onnx_export():
            templates = self._average(queries, keys, values)
        else:
            # Block by block, since each frame sees only the steps within its memory.
            blocks = []
            for number, block in enumerate(queries.split(_BLOCK, 2)):
                start = number * _BLOCK * self.stride
                reach = (1 if self.causal else 2) * self.memory + _BLOCK * self.stride
                near = slice(start, start + reach)
                blocks.append(self._average(block, keys[:, near], values[:, near]))
            templates = torch.cat(blocks, 2)
        half = int(values.shape[-1]) // 2
        return templates.reshape(batch, self.heads, -1, 2, half).permute(2, 0, 1, 3, 4)

    def _queries(self, attention: Tensor, keys: Tensor) -> Tensor:
        """[batch, heads, time, 2 * bands]: the present phases, weighed band by band."""
        batch = int(keys.shape[0])
        now = slice(self.memory + self.stride - 1, None, self.stride)
        weights = functional.softplus(attention)
        weights = weights.reshape(-1, batch, self.heads, 1, self.bands).permute(1, 2, 0, 3, 4)
        return (weights * keys[:, now].reshape(batch, 1, -1, 2, self.bands)).flatten(3)

    def bias(self, frames: int, steps: int) -> Tensor:
        """[heads, frames, steps] to add to the scores, for the distance of each step."""
        step = torch.arange(steps, device=self.fading_per_s.device)
        frame = torch.arange(frames, device=step.device)
        back = (frame * self.stride + (self.memory + self.stride - 1))[:, None] - step
        back_s = (back if self.causal else back.abs()) * (FINE_STEP / RATE_HZ)
        allowed = (back_s >= _NEAREST_S) & (back.abs() <= self.memory)
        return torch.where(allowed, -back_s * self.fading_per_s[:, None, None], -1e4)

    def _average(self, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        bias = self.bias(queries.shape[2], keys.shape[1])
        scores = torch.baddbmm(bias.flatten(0, 1), queries.flatten(1, 2), keys.transpose(1, 2))
        return (scores.softmax(-1) @ values).reshape(
            int(keys.shape[0]), self.heads, -1, int(values.shape[-1])
        )
