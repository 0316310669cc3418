"""The fixed high-pass that Eilevstjønn 2004, 7.2.2, compares with."""

import numpy as np
from scipy import signal as scipy_signal

from cpr_dl.arrays import Floats
from cpr_dl.filters.options import Highpass
from cpr_dl.filters.signals import Signals


def estimate(signals: Signals, options: Highpass) -> Floats:
    """All that lies under the cutoff, with the filter's delay taken out."""
    half = round(options.length_s * signals.rate_hz / 2)
    lowpass = scipy_signal.firwin(2 * half + 1, options.cutoff_hz, fs=signals.rate_hz)
    return np.asarray(scipy_signal.convolve(np.pad(signals.ecg, half, "edge"), lowpass, "valid"))
