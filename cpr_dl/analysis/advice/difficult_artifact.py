"""The detector of artifacts that are too difficult to filter (Eilevstjønn 2004, 8.1.2).

It keeps the published traits: noise spikes, large compression peaks, peaks that are narrow for
their rate, and no flag above 180 waves a minute. The separated artifact stands in for the depth
channel, so that it needs the ECG alone.
"""

import numpy as np

from cpr_dl.arrays import Floats, Ints

_WINDOW_S = 6.0
_SPIKE_MV = 2.0
_FAST_RHYTHM_HZ = 3.0
# The share of its period for which a sinusoid is above three quarters of its peak.
_SINUSOID_WIDTH = float(np.arccos(0.75) / np.pi)
# A narrow peak counts for up to this many times its height.
_SHARPNESS_LIMIT = 2.0


class DifficultyDetector:
    """Judges the last six seconds of a separated ECG."""

    def __init__(self, rate_hz: float, limit_mv: float) -> None:
        self._limit_mv = limit_mv
        self.recent_ecg_mv: Floats = np.zeros(round(_WINDOW_S * rate_hz))
        self._artifact: Floats = np.zeros_like(self.recent_ecg_mv)

    def push(self, raw_mv: Floats, clean_mv: Floats) -> None:
        """Take the newest samples."""
        self.recent_ecg_mv = np.concatenate((self.recent_ecg_mv, clean_mv))[len(clean_mv) :]
        self._artifact = np.concatenate((self._artifact, raw_mv - clean_mv))[len(clean_mv) :]

    def is_difficult(self) -> bool:
        """Whether the ECG has noise spikes, or the artifact's peaks are over the limit."""
        ecg = self.recent_ecg_mv - self.recent_ecg_mv.mean()
        artifact = self._artifact - self._artifact.mean()
        troubled = any(
            _has_noise_spikes(sign * ecg) or _has_large_peaks(sign * artifact, self._limit_mv)
            for sign in (1.0, -1.0)
        )
        return troubled and len(_rises(ecg, float(ecg.std()) / 2)) <= _FAST_RHYTHM_HZ * _WINDOW_S


def _rises(signal: Floats, level: float) -> Ints:
    """Where the signal climbs past `level`, having been under a third of it."""
    decisive = np.flatnonzero((signal > level) | (signal < level / 3))
    high = signal[decisive] > level
    return decisive[1:][high[1:] & ~high[:-1]]


def _has_noise_spikes(ecg: Floats) -> bool:
    """More than two tall peaks that do not keep time as QRS complexes would."""
    if ecg.max() <= _SPIKE_MV:
        return False
    intervals = np.diff(_rises(ecg, _SPIKE_MV))
    return len(intervals) >= 2 and bool(intervals.max() > 2 * intervals.min())


def _has_large_peaks(artifact: Floats, limit_mv: float) -> bool:
    """Whether the upper quartile of the peaks, weighted by their sharpness, is over the limit."""
    if artifact.max() * _SHARPNESS_LIMIT <= limit_mv:
        return False
    rises = _rises(artifact, float(artifact.std()))
    if len(rises) < 3:
        return False
    height_mv = np.sort(np.maximum.reduceat(artifact, rises))[3 * (len(rises) - 1) // 4]
    sharpness = _SINUSOID_WIDTH * len(artifact) / np.count_nonzero(artifact > 0.75 * height_mv)
    return bool(height_mv * min(max(sharpness, 1.0), _SHARPNESS_LIMIT) > limit_mv)
