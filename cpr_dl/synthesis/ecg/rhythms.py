"""The AHA rhythm classes, and the measurements that place a labelled span in one."""

import numpy as np
from scipy.signal import find_peaks

from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.synthesis import RATE_HZ

AHA_CLASSES = ("coarse_vf", "fine_vf", "rapid_vt", "slow_vt", "sinus", "other", "asystole")
COARSE_VF_MV = 0.2
RAPID_VT_PER_MIN = 150.0
# Wider than the AHA's 0.1 mV, as taped asystole carries noise and P waves; still under coarse VF.
ASYSTOLE_MV = 0.2


def amplitude_mv(ecg: Floats) -> float:
    """The median peak-to-peak amplitude of 2 s blocks."""
    block = min(round(2 * RATE_HZ), len(ecg))
    blocks = ecg[: len(ecg) // block * block].reshape(-1, block)
    return float(np.median(np.ptp(blocks, axis=1)))


def tachycardia_rate_per_min(ecg: Floats) -> float:
    """The rate of a fast regular rhythm: the median over 4 s blocks of the repetition period."""
    ecg = band_limit(ecg, RATE_HZ, 1.0, 15.0)
    block = min(round(4 * RATE_HZ), len(ecg))
    blocks = ecg[: len(ecg) // block * block].reshape(-1, block)
    correlation = np.fft.irfft(np.abs(np.fft.rfft(blocks, 2 * block)) ** 2)
    shortest, longest = round(RATE_HZ * 60 / 420), round(RATE_HZ * 60 / 70)
    before, middle, after = (correlation[:, shortest + n : longest + n] for n in (-1, 0, 1))
    peaks = np.where((middle >= before) & (middle >= after), middle, 0.0)
    # The first strong peak, since multiples of the period correlate about as well.
    period = shortest + np.argmax(peaks >= 0.7 * peaks.max(axis=1, keepdims=True), axis=1)
    # A polymorphic VT does not repeat; its complexes are counted instead.
    repeats = peaks.max(axis=1) > 0.45 * correlation[:, 0]
    counts = [len(find_peaks(x, prominence=0.3 * np.ptp(x))[0]) for x in blocks]
    counted_hz = np.array(counts) * RATE_HZ / block
    return float(60 * np.median(np.where(repeats, RATE_HZ / period, counted_hz)))


def is_swamped(ecg: Floats) -> bool:
    """Whether VF lies under something slower and larger, such as unmarked compressions."""
    power = np.abs(np.fft.rfft(ecg)) ** 2
    slow = np.fft.rfftfreq(len(ecg), 1 / RATE_HZ) < 2.2
    return bool(power[slow].sum() > 0.5 * power.sum())


def aha_class(rhythm: str, ecg: Floats) -> str | None:
    """The class of a stretch that a manifest calls `rhythm`; None if the signal belies it."""
    if rhythm == "asystole":
        is_flat = amplitude_mv(band_limit(ecg, RATE_HZ, 2.0, 30.0)) < ASYSTOLE_MV
        return "asystole" if is_flat else None
    if rhythm == "vf":
        is_coarse = amplitude_mv(band_limit(ecg, RATE_HZ, 1.0, 30.0)) > COARSE_VF_MV
        return "coarse_vf" if is_coarse else "fine_vf"
    if rhythm == "vt":
        return "rapid_vt" if tachycardia_rate_per_min(ecg) > RAPID_VT_PER_MIN else "slow_vt"
    return "sinus" if rhythm == "sinus" else "other"
