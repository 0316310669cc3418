"""From samples to frames: baseline and level, a bank of complex filters, and learned filters."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import State, batch_first, time_first, with_history
from cpr_dl.models.framing import windows as windows
from cpr_dl.models.spectra import phases
from cpr_dl.synthesis import RATE_HZ

# The filter bank is sampled every second sample, so that past compressions can be aligned finely.
FINE_STEP = 2
# The samples before a frame's centre that the learned filters see, and that the bands do.
RECENT_BEHIND = 52
PAST = 204
#: The spectra of a frame, in their order: by long filters, by the same a hop earlier, by short
#: filters, and, in networks that look ahead, by long filters that face the future too.
LONG, EARLIER, SHORT, FUTURE = range(4)
#: Brings samples that are divided by the level to about unit size.
SAMPLE_GAIN = 3
_SHORT_REACH = 40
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
    """[3 * 2 * bands, PAST + ahead]: the filters of the LONG, EARLIER and SHORT spectra."""
    reach = round(1.25 * ahead)
    long = _filters(bands, PAST, ahead, PAST, reach)
    short = _filters(bands, PAST, ahead, _SHORT_REACH, min(_SHORT_REACH, reach))
    return torch.cat((long, _earlier(long, hop), short))


def _earlier(filters: Tensor, samples: int) -> Tensor:
    """The same filters, moved into the past within their window."""
    return functional.pad(filters, (-samples, samples))


class Frames(NamedTuple):
    """One channel, framed. A spectrum holds the real parts of all bands, then the imaginary parts.

    Attributes:
        fine: [batch, steps, 2 * bands], the long filters at every `FINE_STEP`, history first.
        spectra: [time, batch, 3 or 4, 2, bands] over `level`: LONG, EARLIER, SHORT and FUTURE.
        recent: [time, batch, samples] over `level`, centred on the frame.
        level: [time, batch, 1], the size of the signal around the frame.
    """

    fine: Tensor
    spectra: Tensor
    recent: Tensor
    level: Tensor

    @property
    def present(self) -> Tensor:
        """[time, batch, 1, 2, bands]: the LONG spectrum, with which all others are compared."""
        return self.spectra[:, :, LONG : LONG + 1]

    @property
    def causal_spectra(self) -> Tensor:
        """[time, batch, 3, 2, bands]: all but the FUTURE spectrum."""
        return self.spectra[:, :, :FUTURE]

    @property
    def views(self) -> Tensor:
        """The name under which `spectra` was released."""
        return self.spectra


class Encoder(nn.Module):
    """Frames a channel with fixed filters. All its memory is finite, so nothing here can drift.

    Args:
        name: The start of its keys in the state.
        hop: The samples from one frame to the next.
        ahead: The samples that a frame sees after its centre.
        bands: The number of complex filters.
        memory: The samples for which `Frames.fine` is kept.
        floor: The lowest level, in the channel's unit.
        causal: False adds the FUTURE spectrum.
    """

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
        # One matrix for a whole hop: the fine steps, whose last is LONG, then EARLIER and SHORT.
        filters = frame_filters(bands, hop, ahead)
        long = filters[: 2 * bands]
        steps = [_earlier(long, back) for back in range(hop - FINE_STEP, 0, -FINE_STEP)]
        taper = torch.hann_window(_BASELINE_HOPS + 2, periodic=False)[1:-1, None]
        constants = {
            "baseline_weights": torch.kron(taper, torch.eye(2)),
            "filters": torch.cat((*steps, filters)).T.contiguous(),
            "future_filters": _filters(bands, PAST, PAST, PAST, PAST).T.contiguous(),
        }
        for key, value in constants.items():
            self.register_buffer(key, value, persistent=False)

    def forward(self, signal: Tensor, state: State) -> Frames:
        """From [batch, samples] to a frame for each hop."""
        samples = self._without_baseline(signal, state)
        samples = with_history(state, f"{self.name}_samples", samples, self.window - self.hop)
        frames = time_first(windows(samples, self.window, self.hop)).contiguous()
        filtered, spectrum = frames @ self.filters, 2 * self.bands

        fine = batch_first(filtered[..., : self.hop // FINE_STEP * spectrum])
        fine = fine.reshape(signal.shape[0], -1, spectrum)
        fine = with_history(state, f"{self.name}_spectra", fine, self.memory // FINE_STEP, 1)

        spectra = filtered[..., -len((LONG, EARLIER, SHORT)) * spectrum :]
        level = (spectra.square().mean(-1, keepdim=True) + self.floor**2).sqrt()
        if not self.causal:
            padded = functional.pad(samples, (0, PAST - self.ahead))
            future = time_first(windows(padded, 2 * PAST, self.hop)) @ self.future_filters
            spectra = torch.cat((spectra, future), -1)
        spectra = (spectra / level).unflatten(-1, (-1, 2, self.bands))
        return Frames(fine, spectra, frames[..., -self.recent :] / level, level)

    def phases(self, frames: Frames, state: State) -> Tensor:
        """[batch, steps, 2 * bands]: the phases of `frames.fine`. Only new steps are worked out."""
        kept = self.memory // FINE_STEP
        new = phases(frames.fine[:, kept:], self.bands, self.floor)
        return with_history(state, f"{self.name}_phases", new, kept, 1)

    def _without_baseline(self, signal: Tensor, state: State) -> Tensor:
        """Subtracts the weighted mean of the last hops."""
        hops = signal.unflatten(1, (-1, self.hop))
        # A 1 beside each hop's mean counts the hops that there have been since a cold start.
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
