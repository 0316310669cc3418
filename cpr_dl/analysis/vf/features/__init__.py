"""The twenty ECG features of Eilevstjønn 2004, chapter 5."""

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis.vf.features import rate, spectral, temporal
from cpr_dl.analysis.windows import measure_windows
from cpr_dl.arrays import Floats

_FAMILIES = (temporal, spectral, rate)
FEATURES: tuple[str, ...] = tuple(name for family in _FAMILIES for name in family.NAMES)


def feature_matrix(ecg: ArrayLike, fs: float) -> Floats:
    """The features of each window, along a last axis in the order of `FEATURES`.

    Windows are 3 to 5 s of band-limited ECG in millivolts, with time on the last axis. All of a
    window's features are NaN if it has a missing sample; a ratio is NaN on a flat line.
    """

    def measure(rows: Floats) -> Floats:
        centred = rows - rows.mean(axis=1, keepdims=True)
        centred[np.ptp(rows, axis=1) == 0] = 0
        return np.hstack([family.measure(centred, float(fs)) for family in _FAMILIES])

    return measure_windows(measure, ecg, fs, len(FEATURES))


def ecg_features(ecg: ArrayLike, fs: float) -> dict[str, Floats]:
    """`feature_matrix` by name: each feature has the shape of the leading axes."""
    return dict(zip(FEATURES, np.moveaxis(feature_matrix(ecg, fs), -1, 0), strict=True))
