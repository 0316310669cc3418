"""Finding QRS complexes, and rebuilding the heart's share of a signal from them."""

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from cpr_dl.arrays import Floats, Ints
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps

QRS_BAND_HZ = (7.0, 20.0)
_REFRACTORY_S = 0.28
_LEAST_OF_NEIGHBOURS = 0.45
_BEFORE_S, _AFTER_S = 0.12, 0.4
_NEIGHBOURS = 25
_ALIKE = 9
#: The `sharpness` from which complexes are narrow. That of VF is about 3.
NARROW_SHARPNESS = 6.0
_PULSE_WITHIN_S = 0.5


def find_beats(ecg: Floats, fs: float) -> Ints:
    """The sample of each sharp complex in a gapless ECG. A sharp artifact is counted too."""
    envelope = np.abs(scipy_signal.hilbert(band_limit(ecg, fs, *QRS_BAND_HZ)))
    tallest = ndimage.maximum_filter1d(envelope, round(2 * fs))
    usual = ndimage.median_filter(tallest, round(8 * fs), mode="mirror")
    found = scipy_signal.find_peaks(
        envelope, height=_LEAST_OF_NEIGHBOURS * usual, distance=_REFRACTORY_S * fs
    )
    return np.asarray(found[0])


def sharpness(strip: Floats, fs: float) -> float:
    """The kurtosis of the slope of a few seconds of ECG: high where it is steep in brief bursts."""
    if len(strip) < fs:
        return 0.0
    slope = np.diff(band_limit(bridge_gaps(strip), fs, 2.0, min(30.0, 0.4 * fs)))
    return float(np.mean(slope**4) / (np.mean(slope**2) ** 2 or 1.0))


def share_after_beats(channel: Floats, fs: float, beats: Ints) -> float:
    """The share of a channel's power that is the same after each beat; about 0 by chance."""
    length = round(_PULSE_WITHIN_S * fs)
    after = channel[beats[beats + length <= len(channel), None] + np.arange(length)]
    if len(after) < 3 or not after.any():
        return 0.0
    share = np.mean(after.mean(axis=0) ** 2) / np.mean(after**2)
    return float((share * len(after) - 1) / (len(after) - 1))


def beat_train(ecg: Floats, fs: float, beats: Ints) -> Floats:
    """Zero but at each beat, where it is the mean of the nearby beats that look most like it."""
    before, after = round(_BEFORE_S * fs), round(_AFTER_S * fs)
    padded = np.pad(ecg, (before, after))
    shapes = padded[beats[:, None] + np.arange(before + after)]
    # Likeness is judged on the sharp part, so that the artifact under a beat averages out.
    sharp = np.pad(band_limit(ecg, fs, *QRS_BAND_HZ), before)[
        beats[:, None] + np.arange(2 * before)
    ]
    taper = scipy_signal.windows.tukey(before + after, 0.25)
    train = np.zeros(len(padded))
    for i, beat in enumerate(beats):
        near = slice(max(i - _NEIGHBOURS, 0), i + _NEIGHBOURS)
        alike = np.argsort(np.sum((sharp[near] - sharp[i]) ** 2, axis=1))[:_ALIKE]
        shape = shapes[near][alike].mean(axis=0)
        # A later beat takes over where two overlap, since each mean already holds its neighbours.
        place = train[beat : beat + before + after]
        place += taper * (shape - place)
    return train[before:-after]
