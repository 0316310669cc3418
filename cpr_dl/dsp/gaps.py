"""Finding and bridging missing samples."""

import numpy as np

from cpr_dl.arrays import Bools, Floats, Ints


def runs(mask: Bools) -> Ints:
    """The `[start, stop)` indices of each run of true values, one run a row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def bridge_gaps(signal: Floats) -> Floats:
    """Join the ends of each gap with a straight line. A signal that is all gap becomes zero."""
    present = np.isfinite(signal)
    if present.all():
        return signal
    if not present.any():
        return np.zeros(len(signal))
    index = np.arange(len(signal))
    return np.asarray(np.interp(index, index[present], signal[present]))
