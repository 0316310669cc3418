"""The detector of artifacts that are too difficult to filter (Eilevstjønn 2004, 8.1.2).

It keeps the published traits: noise spikes, large compression peaks, peaks that are narrow for
their rate, and no flag above 180 waves a minute. The separated artifact stands in for the depth
channel, so that it needs the ECG alone.
"""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.jit import compiled

_WINDOW_S = 6.0
_SPIKE_MV = 2.0
_FAST_RHYTHM_HZ = 3.0
# The share of its period for which a sinusoid is above three quarters of its peak.
_SINUSOID_WIDTH = float(np.arccos(0.75) / np.pi)
# A narrow peak counts for up to this many times its height.
_SHARPNESS_LIMIT = 2.0


@compiled
def _append(window: Floats, raw_mv: Floats, clean_mv: Floats) -> None:
    """Shift new samples into the rows of `window`: the ECG and the artifact."""
    fresh = min(len(raw_mv), window.shape[1])
    kept = window.shape[1] - fresh
    for row in range(2):
        for n in range(kept):
            window[row, n] = window[row, n + fresh]
    for n in range(1, fresh + 1):
        window[0, -n] = clean_mv[-n]
        window[1, -n] = raw_mv[-n] - clean_mv[-n]


@compiled
def _peaks(signal: Floats, level: float) -> list[int]:
    """The top of each excursion that rises above `level` and falls back to a third of it."""
    found = []
    top = -1
    for n in range(len(signal)):
        if signal[n] > (level if top < 0 else signal[top]):
            top = n
        elif top >= 0 and signal[n] < level / 3:
            found.append(top)
            top = -1
    return found


@compiled
def _has_noise_spikes(ecg: Floats) -> bool:
    """More than two tall peaks that do not keep time as QRS complexes would."""
    peaks = _peaks(ecg, _SPIKE_MV)
    if len(peaks) < 3:
        return False
    intervals = [peaks[n] - peaks[n - 1] for n in range(1, len(peaks))]
    return max(intervals) > 2 * min(intervals)


@compiled
def _weighted_peak_mv(artifact: Floats) -> float:
    """The upper quartile of the peaks' heights, weighted by how narrow the peaks are."""
    peaks = _peaks(artifact, float(artifact.std()))
    if len(peaks) < 3:
        return 0.0
    heights = [float(artifact[n]) for n in peaks]
    heights.sort()
    height = heights[3 * (len(heights) - 1) // 4]
    near_top = 0
    for value in artifact:
        near_top += value > 0.75 * height
    sharpness = _SINUSOID_WIDTH * len(artifact) / near_top
    return height * min(max(sharpness, 1.0), _SHARPNESS_LIMIT)


@compiled
def _traits(window: Floats, rate_hz: float) -> tuple[bool, float]:
    ecg = window[0] - window[0].mean()
    if len(_peaks(ecg, float(ecg.std()) / 2)) > _FAST_RHYTHM_HZ * len(ecg) / rate_hz:
        return False, 0.0
    artifact = window[1] - window[1].mean()
    spikes = _has_noise_spikes(ecg) or _has_noise_spikes(-ecg)
    return spikes, max(_weighted_peak_mv(artifact), _weighted_peak_mv(-artifact))


class DifficultyDetector:
    """Judges the last six seconds of a separated ECG."""

    def __init__(self, rate_hz: float, limit_mv: float) -> None:
        self._rate_hz = float(rate_hz)
        self._limit_mv = limit_mv
        self._window = np.zeros((2, round(_WINDOW_S * rate_hz)))

    def push(self, raw_mv: Floats, clean_mv: Floats) -> None:
        """Take the newest samples."""
        _append(self._window, raw_mv, clean_mv)

    def is_difficult(self) -> bool:
        """Whether the ECG has noise spikes, or the artifact's peaks are over the limit."""
        spikes, peak_mv = _traits(self._window, self._rate_hz)
        return spikes or peak_mv > self._limit_mv
