"""A fixed filter that keeps mains hum from the network."""

import numpy as np
import torch
from scipy.signal import iirnotch, lfilter
from torch import Tensor, nn

from cpr_dl.dsp import RATE_HZ
from cpr_dl.models.base import State, with_history
from cpr_dl.models.framing import windows

_MAINS_HZ = (50.0, 60.0)
# So wide that its ringing dies within `_TAPS`. Below 30 Hz it delays by under 2 ms.
_WIDTH_HZ = 7.0
_TAPS = 49


class MainsNotch(nn.Module):
    """Removes 50 and 60 Hz from [batch, samples] without looking ahead.

    Example:
        >>> hum = torch.sin(2 * torch.pi * 50 / 125 * torch.arange(160))[None]
        >>> bool(MainsNotch(16)(hum, {})[:, 64:].abs().max() < 0.01)
        True
    """

    matrix: Tensor

    def __init__(self, hop: int) -> None:
        super().__init__()
        self.hop = hop
        response = np.eye(_TAPS)[0]
        for hertz in _MAINS_HZ:
            response = lfilter(*iirnotch(hertz, hertz / _WIDTH_HZ, RATE_HZ), response)
        taps = response[::-1] / response.sum()
        # One product gives a whole hop.
        matrix = np.stack([np.pad(taps, (n, hop - 1 - n)) for n in range(hop)], 1)
        self.register_buffer("matrix", torch.tensor(matrix, dtype=torch.float32), persistent=False)

    def forward(self, signal: Tensor, state: State) -> Tensor:
        samples = with_history(state, "mains_samples", signal, _TAPS - 1)
        return (windows(samples, len(self.matrix), self.hop) @ self.matrix).flatten(1)
