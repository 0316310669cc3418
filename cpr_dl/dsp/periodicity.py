"""The compression period of a signal: over time, or as one rate for a short stretch."""

import numpy as np
from scipy import fft, ndimage

from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import bridge_gaps
from cpr_dl.dsp.jit import compiled

SLOWEST_HZ = 1.0
FASTEST_HZ = 3.0
_HOP_S = 0.25
# Twice the period correlates as well as the period itself, so longer lags must earn their place.
_COST_PER_OCTAVE = 0.2


@compiled
def _windowed_autocorrelation(
    signal: Floats, hop: int, half_window: int, shortest: int, longest: int
) -> Floats:
    length = len(signal)
    out = np.zeros(((length + hop - 1) // hop, longest - shortest + 1))
    for frame in range(len(out)):
        window = signal[max(frame * hop - half_window, 0) : frame * hop + half_window]
        for lag in range(shortest, min(longest + 1, len(window))):
            lagged = window[lag:]
            product = early = late = 0.0
            for i in range(len(lagged)):
                product += window[i] * lagged[i]
                early += window[i] * window[i]
                late += lagged[i] * lagged[i]
            if early * late > 0:
                out[frame, lag - shortest] = product / np.sqrt(early * late)
    return out


def track_period(signal: Floats, fs: float, window_s: float = 3.0) -> Floats:
    """The period in seconds at each sample, from the autocorrelation in a window around it.

    The signal must be free of gaps and of baseline wander.
    """
    hop = max(round(_HOP_S * fs), 1)
    lags = np.arange(max(int(fs / FASTEST_HZ), 2) - 1, int(np.ceil(fs / SLOWEST_HZ)) + 2)
    correlation = _windowed_autocorrelation(
        np.ascontiguousarray(signal), hop, round(window_s * fs / 2), int(lags[0]), int(lags[-1])
    )
    best = 1 + np.argmax((correlation - _COST_PER_OCTAVE * np.log2(lags))[:, 1:-1], axis=1)
    frames = np.arange(len(best))
    before, peak, after = (correlation[frames, best + step] for step in (-1, 0, 1))
    vertex = (after - before) / (2 * np.maximum(2 * peak - before - after, 1e-9))
    periods = ndimage.median_filter(lags[best] + np.clip(vertex, -0.5, 0.5), 5, mode="mirror")
    return np.asarray(np.interp(np.arange(len(signal)), frames * hop, periods) / fs)


def compression_rate(signal: Floats, fs: float) -> float:
    """The compression rate in hertz over a few seconds of ECG, or of a reference channel.

    It is the rate from 1 to 3 Hz that holds the most power, with some credit for its second
    harmonic. It does not say whether there are compressions: over a clean ECG it may be the pulse.
    """
    centred = bridge_gaps(np.asarray(signal, float))
    centred = centred - centred.mean()
    size = fft.next_fast_len(max(4 * len(centred), round(60 * fs)), real=True)
    power = np.abs(fft.rfft(centred, size)) ** 2
    bins = np.arange(round(SLOWEST_HZ * size / fs), round(FASTEST_HZ * size / fs) + 1)
    fundamental = power.take(bins, mode="clip")
    # The cap keeps an empty subharmonic from winning on its harmonic's power alone.
    second = np.minimum(power.take(2 * bins, mode="clip"), 4 * fundamental)
    return float(bins[np.argmax(fundamental + 0.8 * second)] * fs / size)


def repetition(signal: Floats, fs: float, shortest_s: float, longest_s: float) -> float:
    """The highest correlation of a signal with itself, between two lags.

    >>> wave = np.sin(2 * np.pi * 2 * np.arange(500) / 125)
    >>> round(repetition(wave, 125, 0.4, 0.6), 1), round(repetition(wave, 125, 0.24, 0.26), 1)
    (1.0, -1.0)
    """
    lags = np.arange(round(shortest_s * fs), round(longest_s * fs) + 1)
    products = np.fft.irfft(np.abs(np.fft.rfft(signal - signal.mean(), 2 * len(signal))) ** 2)
    if not products[0] > 0:
        return 0.0
    return float(np.max(products[lags] / (1 - lags / len(signal))) / products[0])
