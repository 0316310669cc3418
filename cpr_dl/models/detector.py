"""A network that only finds compressions, with hindsight. It removes nothing.

A separator must leave alone whatever could be a heart, and answers within half a second. This one
risks no harm, and sees a minute on both sides, so it can follow far smaller artifacts.
"""

import numpy as np
import torch
from scipy import signal
from torch import Tensor, nn
from torch.nn import functional

from cpr_dl.models.base import Network, Output, State
from cpr_dl.synthesis import RATE_HZ

# After the first filters, at half the rate.
_RATE_HZ = RATE_HZ / 2
_TAPS = 251
_WAVE_HZ, _SLOPES_HZ, _COMPLEXES_HZ = (0.8, 25.0), (4.0, 20.0), (12.0, 40.0)
_QUIETEST_MV = 0.002
_LEVEL_HOPS = 13
_WINDOW = 256
_FREQUENCIES_HZ = np.arange(0.6, 16.0, 0.175)
_LAGS_S = np.geomspace(0.27, 1.5, 56)
_VIEWS = 4
_DILATIONS = (1, 2, 4, 8)


class Detector(Network):
    """Reads the waveform's shapes and how it repeats, and follows both forwards and backwards.

    Args:
        width: The size of the layers that run once a hop.
        lag_width: The size of those that all the lags share.

    Example:
        >>> ecg = torch.zeros(1, 10 * 32)
        >>> Detector()(ecg, ecg, {}).compression_logit.shape
        torch.Size([1, 10])
    """

    hop, lag = 32, 0
    causal, removes_baseline, only_detects = False, True, True

    def __init__(self, width: int = 80, lag_width: int = 16) -> None:
        super().__init__()
        self.views = _Views(self.hop // 2)
        self.repetition = _Repetition(self.hop // 2)
        self.shapes = nn.Sequential(
            nn.Conv1d(_VIEWS, 24, 12, 2, 5),
            nn.ReLU(),
            nn.Conv1d(24, 40, 8, 4, 2),
            nn.ReLU(),
            nn.Conv1d(40, width, 6, 2, 2),
            nn.ReLU(),
        )
        self.lags = nn.Sequential(
            nn.Conv2d(_VIEWS + 1, lag_width, (3, 4), (1, 2), 1),
            nn.ReLU(),
            nn.Conv2d(lag_width, lag_width, (3, 4), (1, 2), 1),
            nn.ReLU(),
        )
        by_lag = lag_width * (len(_LAGS_S) // 4 + 1)
        self.read = nn.Conv1d(width + by_lag + len(_FREQUENCIES_HZ) + _VIEWS, width, 1)
        self.nearby = nn.ModuleList(nn.Conv1d(width, width, 3, 1, d, d) for d in _DILATIONS)
        self.recurrent = nn.LSTM(width, width // 2, bidirectional=True)
        self.detect = nn.Sequential(nn.Conv1d(2 * width, width, 3, 1, 1), nn.ReLU())
        self.logit = nn.Conv1d(width, 1, 1)

    def forward(self, ecg: Tensor, reference: Tensor, state: State) -> Output:
        views, sizes = self.views(ecg)
        correlations, spectrum = self.repetition(views)
        by_lag = self.lags(correlations).transpose(2, 3)
        features = (self.shapes(views), by_lag.flatten(1, 2), by_lag.amax(2), spectrum, sizes)
        hidden = self.read(torch.cat(features, 1))
        for layer in self.nearby:
            hidden = hidden + layer(hidden.relu())
        followed = self.recurrent(hidden.permute(2, 0, 1))[0].permute(1, 2, 0)
        logit = self.logit(self.detect(torch.cat((hidden.relu(), followed), 1)))
        return Output(artifact=0 * ecg, compression_logit=2 * logit[:, 0])


class _Views(nn.Module):
    """Four fixed views of the ECG at half its rate, each over its own running size.

    They are the waveform, the same with its complexes clipped, its clipped slopes, and the
    envelope of its complexes. Compressions show best in the second, and the heart in the last.
    """

    bands: Tensor

    def __init__(self, hop: int) -> None:
        super().__init__()
        self.hop = hop
        edges_hz = _WAVE_HZ, _SLOPES_HZ, _COMPLEXES_HZ
        taps = np.stack([signal.firwin(_TAPS, x, pass_zero=False, fs=RATE_HZ) for x in edges_hz])
        taps -= taps.mean(1, keepdims=True)
        self.register_buffer("bands", torch.tensor(taps[:, None]).float(), persistent=False)

    def forward(self, ecg: Tensor) -> tuple[Tensor, Tensor]:
        """The views, [batch, 4, samples / 2], and the logs of their sizes, [batch, 4, hops]."""
        padded = functional.pad((ecg - ecg[:, :1])[:, None], (_TAPS // 2,) * 2, "replicate")
        bands = functional.conv1d(padded, self.bands, stride=2)
        sizes_mv = functional.avg_pool1d(bands.abs(), self.hop) + _QUIETEST_MV
        # A mean of logarithms follows the time between the complexes, and not their height.
        log_level = _running_mean(sizes_mv.log(), _LEVEL_HOPS)
        level = functional.interpolate(log_level, scale_factor=float(self.hop), mode="linear").exp()
        wave, slopes, complexes = (bands / level).chunk(3, 1)
        envelope = _running_mean(complexes.abs(), 5).log1p()
        views = (3 * (wave / 8).tanh(), (wave / 1.2).tanh(), (slopes / 1.2).tanh(), envelope - 0.7)
        sizes = (sizes_mv.log() - log_level, 0.5 * log_level[:, :1] + 1)
        return torch.cat(views, 1), torch.cat(sizes, 1)


class _Repetition(nn.Module):
    """How each view repeats in the four seconds around each hop."""

    waves: Tensor
    cosines: Tensor
    places: Tensor

    def __init__(self, hop: int) -> None:
        super().__init__()
        self.hop = hop
        angles = 2 * np.pi * np.outer(_FREQUENCIES_HZ, np.arange(_WINDOW) / _RATE_HZ)
        window = signal.windows.tukey(_WINDOW, 0.7)
        waves = np.concatenate((np.cos(angles), np.sin(angles))) * window / np.linalg.norm(window)
        buffers = {
            "waves": waves - waves.mean(1, keepdims=True),
            "cosines": np.cos(2 * np.pi * np.outer(_FREQUENCIES_HZ, _LAGS_S)),
            "places": np.linspace(-1, 1, len(_LAGS_S)),
        }
        for name, values in buffers.items():
            self.register_buffer(name, torch.tensor(values).float(), persistent=False)

    def forward(self, views: Tensor) -> tuple[Tensor, Tensor]:
        """Correlations [batch, 5, hops, lags], the last the lag itself, and a log spectrum."""
        rows = views.flatten(0, 1)[:, None]
        padding = (_WINDOW - self.hop) // 2
        parts = functional.conv1d(rows, self.waves[:, None], stride=self.hop, padding=padding)
        real, imaginary = (parts * parts).chunk(2, 1)
        # Amplitudes in place of powers let the weaker of two rhythms show.
        strength = (real + imaginary + 1e-3).sqrt().transpose(1, 2)
        correlations = 5 * (strength @ self.cosines) / strength.sum(-1, keepdim=True)
        by_view = correlations.unflatten(0, (-1, _VIEWS))
        places = 0 * by_view[:, :1] + self.places
        spectrum = strength.unflatten(0, (-1, _VIEWS))[:, 0].log().transpose(1, 2)
        return torch.cat((by_view, places), 1), 0.6 * spectrum


def _running_mean(signals: Tensor, count: int) -> Tensor:
    return functional.avg_pool1d(signals, count, 1, count // 2, count_include_pad=False)
