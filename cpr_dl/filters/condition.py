"""The condition-based filter: Hajeb-Mohammadalipour et al. 2021, section 2.2."""

import math
from collections.abc import Sequence

import numpy as np
import pywt
from scipy import fft, ndimage
from scipy import signal as scipy_signal

from cpr_dl.arrays import Floats
from cpr_dl.dsp.periodicity import FASTEST_HZ, SLOWEST_HZ
from cpr_dl.filters.options import Condition
from cpr_dl.filters.signals import Signals
from cpr_dl.filters.stop_bands import stop_bands

_SHOCKABLE_BAND_HZ = (3.0, 6.0)
_QRS_BAND_HZ = (10.0, 15.0)
_SLOW_COMPRESSIONS_HZ = 1.5
_MAINS_WIDTH_HZ = 2.0
_WAVELET = "db3"  # Six taps.
_LEVELS_AT_125_HZ = 10
_ORDER = 2


def estimate(signals: Signals, options: Condition) -> Floats:
    """All that the filter takes away, the preprocessing's share included."""

    def removed(part: slice) -> Floats:
        ecg, peaks_hz, first_hz = after_first_stop_band(signals.ecg[part], signals.rate_hz, options)
        has_complexes = qrs_band_share(ecg, signals.rate_hz) > options.power_threshold
        second_hz = second_stop_band(peaks_hz, first_hz, has_complexes, options.tolerance)
        if second_hz is not None:
            ecg = stop_bands(ecg, signals.rate_hz, [second_hz], options.bandwidth_hz, _ORDER)
        return signals.ecg[part] - ecg

    return signals.by_segments(options.segment_s, removed)


def after_first_stop_band(
    ecg: Floats, rate_hz: float, options: Condition
) -> tuple[Floats, list[float], float | None]:
    """Steps 1 to 7: the filtered ECG, the three highest peaks, and the one taken as the rate."""
    ecg = _preprocess(ecg, rate_hz, options)
    width = min(round(options.welch_s * rate_hz), len(ecg))
    size = fft.next_fast_len(4 * width, real=True)
    frequencies, density = scipy_signal.welch(ecg, rate_hz, "hamming", width, nfft=size)
    peaks = scipy_signal.find_peaks(density)[0]
    peaks_hz = [float(peak) for peak in frequencies[peaks[np.argsort(-density[peaks])[:3]]]]
    first_hz = next((peak for peak in peaks_hz if SLOWEST_HZ <= peak <= FASTEST_HZ), None)
    if first_hz is not None:
        ecg = stop_bands(ecg, rate_hz, [first_hz], options.bandwidth_hz, _ORDER)
    return ecg, peaks_hz, first_hz


def qrs_band_share(ecg: Floats, rate_hz: float) -> float:
    """Step 8: the power from 10 to 15 Hz, as a share of all power so that no scale is assumed."""
    power = np.abs(fft.rfft(ecg - ecg.mean())) ** 2
    frequencies = fft.rfftfreq(len(ecg), 1 / rate_hz)
    inside = (frequencies >= _QRS_BAND_HZ[0]) & (frequencies <= _QRS_BAND_HZ[1])
    return float(power[inside].sum() / (power.sum() + 1e-300))


def second_stop_band(
    peaks_hz: Sequence[float], first_hz: float | None, has_complexes: bool, tolerance: float
) -> float | None:
    """Steps 9 to 11: where the second or third stop-band goes, if either is turned on."""
    if first_hz is None:
        return None
    multiples = [(peak, peak / first_hz) for peak in peaks_hz]
    harmonic_hz = next(
        (peak for peak, n in multiples if round(n) >= 2 and abs(n - round(n)) <= tolerance), None
    )
    low_hz, high_hz = _SHOCKABLE_BAND_HZ
    if harmonic_hz is not None and (has_complexes or not low_hz <= harmonic_hz <= high_hz):
        return harmonic_hz
    return 2 * first_hz if has_complexes or first_hz < _SLOW_COMPRESSIONS_HZ else None


def _preprocess(ecg: Floats, rate_hz: float, options: Condition) -> Floats:
    if options.mains_hz is not None and options.mains_hz < rate_hz / 2:
        ecg = stop_bands(ecg, rate_hz, [options.mains_hz], _MAINS_WIDTH_HZ)
    ecg = ecg - _wavelet_baseline(ecg, _LEVELS_AT_125_HZ + round(math.log2(rate_hz / 125)))
    width = 2 * round((options.averaging_s * rate_hz - 1) / 2) + 1
    return np.asarray(ndimage.uniform_filter1d(ecg, max(width, 1), mode="nearest"))


def _wavelet_baseline(ecg: Floats, levels: int) -> Floats:
    """The approximation alone, rebuilt. `wavedec` would warn that the segment is short for it."""
    lengths = []
    # Mirrored once and made periodic: extending the ends anew at each level tilts the baseline.
    approximation = np.concatenate((ecg, ecg[::-1]))
    for _ in range(levels):
        lengths.append(len(approximation))
        approximation = pywt.dwt(approximation, _WAVELET, "periodization")[0]
    for length in reversed(lengths):
        approximation = pywt.idwt(approximation, None, _WAVELET, "periodization")[:length]
    return approximation[: len(ecg)]
