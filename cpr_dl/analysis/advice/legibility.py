"""Whether the cleaned ECG says enough: by the error that the network expects of it."""

import math
from collections import deque

from cpr_dl.arrays import Floats

# The steps that count, about 3 s: long enough to hold a complex of any beating heart.
_STEPS = 6


class Legibility:
    """Sets the size of the last seconds of cleaned ECG against their expected error.

    Attributes:
        error_mv: The mean error of those seconds; NaN for a network that does not estimate it.
    """

    def __init__(self) -> None:
        self._errors_mv: deque[float] = deque(maxlen=_STEPS)
        self._spans_mv: deque[float] = deque(maxlen=_STEPS)
        self.error_mv = math.nan

    def push(self, clean_mv: Floats, error_mv: float) -> float:
        """Take one step's samples and their RMS error. Returns their peak-to-peak amplitude."""
        self._spans_mv.append(float(clean_mv.max() - clean_mv.min()) if len(clean_mv) else 0.0)
        self._errors_mv.append(error_mv)
        self.error_mv = sum(self._errors_mv) / len(self._errors_mv)
        return self._spans_mv[-1]

    def is_buried(self, hiding_mv: float, clear_ratio: float) -> bool:
        """Whether the error is large enough to hide VF, and nothing stands clear of it."""
        return self.error_mv > hiding_mv and max(self._spans_mv) < clear_ratio * self.error_mv
