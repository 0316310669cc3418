"""From samples to frames: baseline and level, a bank of complex filters, and learned filters."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import State, batch_first, time_first, with_history
from cpr_dl.synthesis import RATE_HZ

# The filter bank is sampled every second sample, so that past compressions can be aligned finely.
FINE_STEP = 2
# The samples before a frame's centre that the learned filters see, and that the bands do.
RECENT_BEHIND = 52
PAST = 204
_BASELINE_HOPS = 24
_ROUNDING = 1e-5


def band_centres_hz(bands: int) -> Tensor:
    """Half a hertz apart where compressions and VF overlap, then ever wider up to 30 Hz."""
    position = torch.linspace(0, 1, bands)
    return 0.7 + 14.5 * position + 14.8 * position**6


def band_waves(bands: int, length: int) -> Tensor:
    """[length, 2 * bands]: the sinusoids, centred on the frame, that about invert the filters."""
    centre_hz = band_centres_hz(bands)
    angle = 2 * math.pi * centre_hz * (torch.arange(length)[:, None] - (length - 1) / 2) / RATE_HZ
    return torch.cat((angle.cos(), -angle.sin()), 1) / (2 + centre_hz).repeat(2)


def windows(signal: Tensor, length: int, step: int) -> Tensor:
    """`unfold` along the last axis, in a form that ONNX takes when only that axis varies."""
    if not torch.onnx.is_in_onnx_export():
        return signal.unfold(-1, length, step)
    # In the largest blocks that fit, which onnxruntime gathers far faster than single samples.
    block, leading = math.gcd(length, step), [int(size) for size in signal.shape[:-1]]
    blocks = signal.reshape(*leading, -1, block)
    starts = torch.arange(0, blocks.shape[-2] - (length // block - 1), step // block)
    places = starts[:, None] + torch.arange(length // block)
    return blocks[..., places, :].reshape(*leading, -1, length)


def _filters(bands: int, past: int, future: int, behind: int, ahead: int) -> Tensor:
    """Windowed sinusoids of unit gain, cosines then sines, over `past + future` samples.

    Each reaches at most `behind` and `ahead` samples from the frame's centre.
    """
    centre_hz = band_centres_hz(bands)[:, None]
    reach = 0.85 * RATE_HZ / torch.gradient(centre_hz[:, 0])[0][:, None]
    offset = torch.arange(-past, future) + 0.5
    extent = torch.where(offset < 0, reach.clamp_max(behind), reach.clamp_max(ahead))
    window = torch.cos(math.pi / 2 * (offset / extent).clamp(-1, 1)) ** 2
    angle = 2 * math.pi * centre_hz * offset / RATE_HZ
    window = (window / window.sum(1, keepdim=True)).repeat(2, 1)
    filters = window * torch.cat((angle.cos(), -angle.sin()))
    # Blind to an offset, and louder toward the top, where signals are weak.
    filters = filters - window * filters.sum(1, keepdim=True)
    return filters * (2 + centre_hz.repeat(2, 1))


def frame_filters(bands: int, hop: int, ahead: int) -> Tensor:
    """The three views of a frame: the long filters, the same a hop ago, and short ones."""
    reach = round(1.25 * ahead)
    long = _filters(bands, PAST, ahead, PAST, reach)
    short = _filters(bands, PAST, ahead, 40, min(40, reach))
    return torch.cat((long, functional.pad(long, (-hop, hop)), short))


class Frames(NamedTuple):
    """One channel, framed. Spectra hold the real parts of all bands, then the imaginary parts.

    Attributes:
        fine: [batch, steps, 2 * bands], the long filters at every `FINE_STEP`, history first.
        views: [time, batch, views, 2, bands] over `level`: the long filters, the same a hop ago,
            and short ones. Networks that look ahead also get long filters that face the future.
        recent: [time, batch, samples] over `level`, centred on the frame.
        level: [time, batch, 1], the size of the signal around the frame.
    """

    fine: Tensor
    views: Tensor
    recent: Tensor
    level: Tensor


class Encoder(nn.Module):
    """Frames a channel. All its memory is finite, so nothing here can drift."""

    baseline_weights: Tensor
    filters: Tensor
    future_filters: Tensor

    def __init__(
        self, name: str, hop: int, ahead: int, bands: int, memory: int, floor: float, causal: bool
    ) -> None:
        super().__init__()
        self.name, self.hop, self.ahead, self.bands = name, hop, ahead, bands
        self.memory, self.floor, self.causal = memory, floor, causal
        self.window, self.recent = PAST + ahead, ahead + RECENT_BEHIND
        views = frame_filters(bands, hop, ahead)
        # One matrix for a whole hop: the long filters at each fine step, then the views.
        steps_back = range(hop - FINE_STEP, -1, -FINE_STEP)
        stepped = [functional.pad(views[: 2 * bands], (-back, back)) for back in steps_back]
        taper = torch.hann_window(_BASELINE_HOPS + 2, periodic=False)[1:-1, None]
        constants = {
            "baseline_weights": torch.kron(taper, torch.eye(2)),
            "filters": torch.cat((*stepped, views)).T.contiguous(),
            "future_filters": _filters(bands, PAST, PAST, PAST, PAST).T.contiguous(),
        }
        for key, value in constants.items():
            self.register_buffer(key, value, persistent=False)

    def forward(self, signal: Tensor, state: State) -> Frames:
        batch, spectrum = int(signal.shape[0]), 2 * self.bands
        samples = self._without_baseline(signal.reshape(batch, -1, self.hop), state)
        samples = with_history(state, f"{self.name}_samples", samples, self.window - self.hop)
        frames = time_first(windows(samples, self.window, self.hop)).contiguous()
        fine, views = (frames @ self.filters).split(
            [self.hop // FINE_STEP * spectrum, 3 * spectrum], -1
        )
        fine = batch_first(fine).reshape(batch, -1, spectrum)
        fine = with_history(state, f"{self.name}_spectra", fine, self.memory // FINE_STEP, 1)
        level = (views.square().mean(-1, keepdim=True) + self.floor**2).sqrt()
        if not self.causal:
            padded = functional.pad(samples, (0, PAST - self.ahead))
            future = windows(padded, 2 * PAST, self.hop).transpose(0, 1) @ self.future_filters
            views = torch.cat((views, future), -1)
        views = (views / level).reshape(-1, batch, 3 if self.causal else 4, 2, self.bands)
        return Frames(fine, views, frames[..., -self.recent :] / level, level)

    def _without_baseline(self, hops: Tensor, state: State) -> Tensor:
        # The weighted mean of the last hops, of as many as there are after a cold start.
        tally = functional.pad(hops.mean(-1, keepdim=True), (0, 1), value=1.0)
        tally = with_history(state, f"{self.name}_baseline", tally, _BASELINE_HOPS - 1, 1)
        recent = windows(tally.flatten(1), 2 * _BASELINE_HOPS, 2)
        total, weight = (recent @ self.baseline_weights).split(1, -1)
        baseline = total / weight
        centred: Tensor = hops - baseline
        if self.floor < _ROUNDING:
            # With so low a floor, the rounding left by a flat line would be taken for a signal.
            rounding = _ROUNDING * baseline.abs()
            centred = centred - centred.clamp(-rounding, rounding)
        return centred.flatten(1)
