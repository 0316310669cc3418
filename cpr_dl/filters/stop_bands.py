"""Zero-phase stop-bands for the filters that work on one segment at a time."""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from cpr_dl.arrays import Floats


def stop_bands(
    signal: Floats, rate_hz: float, centres_hz: Iterable[float], width_hz: float, order: int = 1
) -> Floats:
    """The signal after a Butterworth stop-band at each centre, run forwards and backwards."""
    offset = signal.mean()
    # The padding holds the ringing, which would otherwise wrap around.
    size = fft.next_fast_len(len(signal) + round(3 * rate_hz / width_hz), real=True)
    frequencies = fft.rfftfreq(size, 1 / rate_hz)
    spectrum = fft.rfft(signal - offset, size)
    width = (frequencies * width_hz) ** (2 * order)
    for centre_hz in centres_hz:
        distance = (frequencies**2 - centre_hz**2) ** (2 * order)
        spectrum *= distance / (distance + width)
    return np.asarray(fft.irfft(spectrum, size)[: len(signal)] + offset)
