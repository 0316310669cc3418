"""A second look at what was separated: how wrong it may be, and whether it can be read at all."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from cpr_dl.dsp import RATE_HZ
from cpr_dl.models.base import Recurrent, State, batch_first, time_first, with_history, zeroed
from cpr_dl.models.framing import windows
from cpr_dl.models.spectra import LOG_POWER_GAIN, band_power

_WINDOW = 64
_BANDS = 20
_QUIETEST_MV2 = 2e-6
# These bring the logarithm of a power in mV² to about -1 to 1.
_LOG_GAIN, _LOG_OFFSET = LOG_POWER_GAIN / 1.5, 2.0
_LOGIT_GAIN = 2
# At the start of training the error is this share of the level, and no fault is likely.
_FIRST_ERROR_SHARE, _FIRST_FAULT_LOGIT = 0.15, -3.0


class Verdict(NamedTuple):
    """For each hop: [batch, time, 3] to add to the rhythm's logits, then as in `Output`."""

    rhythm_logits: Tensor
    error_mv: Tensor
    fault_logits: Tensor


class Appraisal(nn.Module):
    """Weighs the spectrum of what is left against that of what was removed, both in millivolts.

    Args:
        hop: In samples.
        context: The size of the context.
        width: The size of its LSTM.
    """

    def __init__(self, hop: int, context: int, width: int) -> None:
        super().__init__()
        self.hop = hop
        self.filters = nn.Parameter(_band_filters())
        self.read = nn.Linear(2 * _BANDS + context, width)
        self.recurrent = Recurrent("appraisal", width, width)
        self.classify = zeroed(nn.Linear(width, 3))
        self.doubt = zeroed(nn.Linear(width, 3))
        first = (math.log(_FIRST_ERROR_SHARE), _FIRST_FAULT_LOGIT, _FIRST_FAULT_LOGIT)
        self.doubt.bias.detach().copy_(torch.tensor(first) / _LOGIT_GAIN)

    def forward(self, signals_mv: Tensor, level: Tensor, context: Tensor, state: State) -> Verdict:
        """Appraise each hop.

        Args:
            signals_mv: [batch, 2, samples]: the ECG and the artifact.
            level: `Frames.level`.
            context: [time, batch, context].
            state: As for `Network`.
        """
        samples = with_history(state, "appraisal_samples", signals_mv, _WINDOW - self.hop)
        powers = [
            band_power(time_first(windows(signal, _WINDOW, self.hop)) @ self.filters)
            for signal in (samples[:, 0], samples[:, 1])
        ]
        sizes = _LOG_GAIN * (torch.cat(powers, -1) + _QUIETEST_MV2).log() + _LOG_OFFSET
        hidden = self.recurrent.with_skip(self.read(torch.cat((sizes, context), -1)).relu(), state)
        log_share, fault_logits = (_LOGIT_GAIN * self.doubt(hidden)).split([1, 2], -1)
        return Verdict(
            batch_first(_LOGIT_GAIN * self.classify(hidden)),
            batch_first(level * log_share.exp()).flatten(1),
            batch_first(fault_logits),
        )


def _band_filters() -> Tensor:
    """[_WINDOW, 2 * _BANDS]: windowed cosines, then sines, from 2 to 40 Hz, blind to an offset."""
    centre_hz = torch.logspace(math.log10(2), math.log10(40), _BANDS)
    window = torch.hann_window(_WINDOW + 2, periodic=False)[1:-1, None]
    angle = 2 * math.pi * centre_hz * torch.arange(_WINDOW)[:, None] / RATE_HZ
    filters = window * torch.cat((angle.cos(), angle.sin()), 1)
    # Large, so that a step of the optimiser changes them little.
    return (filters - window * filters.sum(0) / window.sum()) / 6
