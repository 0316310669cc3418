"""From samples to frames: baseline and level, a bank of complex filters, and learned filters."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import State, with_history
from cpr_dl.synthesis import RATE_HZ

# The filter bank is sampled every second sample, so that past compressions can be aligned finely.
FINE_STEP = 2
# The samples before a frame's centre that the learned filters see, and that the bands do.
RECENT_BEHIND = 52
_PAST = 204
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
    """`unfold` along the last axis, in a form that ONNX takes when that axis varies in length."""
    if not torch.onnx.is_in_onnx_export():
        return signal.unfold(-1, length, step)
    starts = torch.arange(0, signal.shape[-1] - (length - 1), step)
    return signal[..., starts[:, None] + torch.arange(length)]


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
    return (filters * (2 + centre_hz.repeat(2, 1)))[:, None]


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
    long_filters: Tensor
    frame_filters: Tensor
    future_filters: Tensor

    def __init__(
        self, name: str, hop: int, ahead: int, bands: int, memory: int, floor: float, causal: bool
    ) -> None:
        super().__init__()
        self.name, self.hop, self.ahead, self.bands = name, hop, ahead, bands
        self.memory, self.floor, self.causal = memory, floor, causal
        self.window, self.recent = _PAST + ahead, ahead + RECENT_BEHIND
        long = _filters(bands, _PAST, ahead, _PAST, round(1.25 * ahead))
        earlier = functional.pad(long, (-hop, hop))
        short = _filters(bands, _PAST, ahead, 40, min(40, round(1.25 * ahead)))
        weights = torch.hann_window(_BASELINE_HOPS + 2, periodic=False)[1:-1]
        constants = {
            "baseline_weights": weights.expand(2, 1, -1).clone(),
            "long_filters": long,
            "frame_filters": torch.cat((long, earlier, short)),
            "future_filters": _filters(bands, _PAST, _PAST, _PAST, _PAST),
        }
        for key, value in constants.items():
            self.register_buffer(key, value, persistent=False)

    def forward(self, signal: Tensor, state: State) -> Frames:
        batch = int(signal.shape[0])
        samples = self._without_baseline(signal.reshape(batch, -1, self.hop), state)
        samples = with_history(state, f"{self.name}_samples", samples, self.window - self.hop)
        fine = functional.conv1d(
            functional.pad(samples, (self.hop - FINE_STEP, 0)), self.long_filters, stride=FINE_STEP
        ).transpose(1, 2)
        fine = with_history(state, f"{self.name}_spectra", fine, self.memory // FINE_STEP, 1)
        views = functional.conv1d(samples, self.frame_filters, stride=self.hop)
        if not self.causal:
            padded = functional.pad(samples, (0, _PAST - self.ahead))
            views = torch.cat(
                (views, functional.conv1d(padded, self.future_filters, stride=self.hop)), 1
            )
        count = int(views.shape[1]) // (2 * self.bands)
        views = views.permute(2, 0, 1)
        level = (
            views[..., : 6 * self.bands].square().mean(-1, keepdim=True) + self.floor**2
        ).sqrt()
        recent = windows(samples[:, 0, self.window - self.recent :], self.recent, self.hop)
        recent = recent.transpose(0, 1)
        return Frames(
            fine, (views / level).reshape(-1, batch, count, 2, self.bands), recent / level, level
        )

    def _without_baseline(self, hops: Tensor, state: State) -> Tensor:
        # The weighted mean of the last hops, of as many as there are after a cold start.
        means = hops.mean(-1).unsqueeze(1)
        tally = functional.pad(means, (0, 0, 0, 1), value=1.0)
        tally = with_history(state, f"{self.name}_baseline", tally, _BASELINE_HOPS - 1)
        total, weight = functional.conv1d(tally, self.baseline_weights, groups=2).split(1, 1)
        baseline = (total / weight).transpose(1, 2)
        centred: Tensor = hops - baseline
        if self.floor < _ROUNDING:
            # With so low a floor, the rounding left by a flat line would be taken for a signal.
            rounding = _ROUNDING * baseline.abs()
            centred = centred - centred.clamp(-rounding, rounding)
        return centred.flatten(1).unsqueeze(1)
