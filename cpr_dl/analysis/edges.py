"""Band-limiting a short window as if the recording went on beyond it."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.jit import compiled

_MEMORY_S = 0.15
_CONTINUED_S = 1.5


def band_limit_window(rows: Floats, fs: float, low_hz: float, high_hz: float, order: int) -> Floats:
    """Filter each row with both ends continued by linear prediction.

    Mirroring the ends, as is usual, leaves a transient at each. An untapered spectrum sees that as
    a step, which can triple the AMSA of a steady tone.
    """
    length, pad = rows.shape[1], round(_CONTINUED_S * fs)
    memory = max(min(round(_MEMORY_S * fs), length // 3), 2)
    centred = rows - rows.mean(axis=1, keepdims=True)
    longer = np.stack([_continued(row, memory, pad) for row in centred])
    return band_limit(longer, fs, low_hz, high_hz, order)[:, pad : pad + length]


@compiled
def _continued(row: Floats, memory: int, pad: int) -> Floats:
    """Burg's predictor, which is stable and is the same in both directions."""
    forward, backward = row.copy(), row.copy()
    taps = np.zeros(memory + 1)
    taps[0] = 1.0
    floor = 1e-12 * (row * row).sum() + 1e-300
    for stage in range(1, memory + 1):
        cross, power = 0.0, floor
        for n in range(stage, len(row)):
            cross += forward[n] * backward[n - stage]
            power += forward[n] ** 2 + backward[n - stage] ** 2
        reflection = -2 * cross / power
        for n in range(stage, len(row)):
            ahead = forward[n]
            forward[n] += reflection * backward[n - stage]
            backward[n - stage] += reflection * ahead
        previous = taps.copy()
        for k in range(1, stage + 1):
            taps[k] += reflection * previous[stage - k]

    out = np.zeros(len(row) + 2 * pad)
    for n in range(len(row)):
        out[pad + n] = row[n]
    for step in range(pad):
        early, late = pad - 1 - step, pad + len(row) + step
        for k in range(1, memory + 1):
            out[early] -= taps[k] * out[early + k]
            out[late] -= taps[k] * out[late - k]
    return out
