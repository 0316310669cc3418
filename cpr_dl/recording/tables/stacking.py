"""Several patients or channels below each other in one column, which would pass for one signal."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError

_FEWEST_TURNS = 4
_SHORTEST_RECORDING_ROWS = 100


def stacking_doubts(name: str, labels: Floats, times: Floats | None) -> list[str]:
    """Refuse rows that the column of `labels` tells apart. Where time runs on, only warn."""
    labels = labels[np.isfinite(labels)]
    changes = np.count_nonzero(labels[1:] != labels[:-1])
    if not changes or (count := len(np.unique(labels))) > len(labels) / _FEWEST_TURNS:
        return []
    if np.mean(labels[count:] == labels[:-count]) > 0.9 and changes > len(labels) / 2:
        raise InputError(
            f"its rows take turns among the channels in {name!r}; give each its own column"
        )
    if changes > 2 * count or len(labels) < _SHORTEST_RECORDING_ROWS * count:
        return []
    problem = f"holds {count} recordings or channels below each other, told apart by {name!r}"
    if times is not None and not (np.diff(times[np.isfinite(times)]) < 0).any():
        return [f"{problem}, and they are read as one; if they are not, save each in its own file"]
    raise InputError(f"{problem}; save each in a file of its own")


def unwrapped(counter: Floats) -> Floats:
    """A count that runs over at a power of two, as a recorder's does, counted on."""
    period = np.fmax.reduce(counter) + 1
    wraps = np.diff(counter, prepend=counter[0]) < 0
    if not 2 <= period < np.inf or np.log2(period) % 1 or not wraps.any():
        return counter
    # So large a count is more likely the length of each of several recordings.
    return counter + period * np.cumsum(wraps) if period <= 256 or period == 2**16 else counter
