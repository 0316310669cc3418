"""A notch or a comb at each segment's compression rate: Verboom 2020, A.1."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.periodicity import compression_rate
from cpr_dl.filters.options import Comb
from cpr_dl.filters.signals import Signals
from cpr_dl.filters.stop_bands import stop_bands


def estimate(signals: Signals, options: Comb) -> Floats:
    """The artifact, at the input's rate."""
    guide = signals.rhythm_guide()

    def removed(part: slice) -> Floats:
        rate_hz = options.rate_hz or compression_rate(guide[part], signals.rate_hz)
        teeth_hz = rate_hz * np.arange(1, options.harmonics + 1)
        ecg = signals.ecg[part]
        return ecg - stop_bands(ecg, signals.rate_hz, teeth_hz, options.bandwidth_hz)

    return signals.by_segments(options.segment_s, removed)
