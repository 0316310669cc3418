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
_NARROW_KURTOSIS = 6.0


def find_beats(ecg: Floats, fs: float) -> Ints:
    """The sample of each sharp complex in a gapless ECG. A sharp artifact is counted too."""
    envelope = np.abs(scipy_signal.hilbert(band_limit(ecg, fs, *QRS_BAND_HZ)))
    tallest = ndimage.maximum_filter1d(envelope, round(2 * fs))
    usual = ndimage.median_filter(tallest, round(8 * fs), mode="mirror")
    found = scipy_signal.find_peaks(
        envelope, height=_LEAST_OF_NEIGHBOURS * usual, distance=_REFRACTORY_S * fs
    )
    return np.asarray(found[0])


def narrow_complexes(strip: Floats, fs: float) -> bool:
    """Whether a few seconds of ECG have their steep slopes in brief bursts, as VF has not."""
    if len(strip) < fs:
        return False
    slope = np.diff(band_limit(bridge_gaps(strip), fs, 2.0, 30.0))
    return bool(np.mean(slope**4) > _NARROW_KURTOSIS * np.mean(slope**2) ** 2)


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
