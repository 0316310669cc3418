"""Numbers that stand for a missing sample, such as -9999.

A value counts as a code only where the signal jumps to it. A real sample that happens to equal
-999 is reached smoothly, and so is the limit of an amplifier that clips.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cpr_dl.arrays import Bools, Floats
from cpr_dl.recording.contents import Channel

_NINES = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999, 9.999)
_INTEGER_LIMITS = (2**15 - 1, 2**15, 2**23 - 1, 2**23, 2**31 - 1, 2**31, 32.767, 32.768)
USUAL_CODES = (
    *(sign * size for size in (*_NINES, *_INTEGER_LIMITS) for sign in (-1, 1)),
    *(-99, 2**16 - 1, 2**32 - 1),
)
_MOST_EXAMINED = 50_000
# So many spans of the signal away from it, any value is a code: if it is repeated, and if not.
_FAR_SPANS, _FAR_SPANS_ONCE = 10, 1000
_FEWEST_LEVELS = 20
# Recorders also write the largest number that they can, even just once.
_ABSURD = 1e30


def without_codes(channel: Channel, codes: Sequence[float] = USUAL_CODES) -> Channel:
    """The channel with gaps in place of its missing-value codes, and a doubt that says so."""
    samples = channel.samples
    if not len(samples):
        return channel
    lowest, highest = np.fmin.reduce(samples), np.fmax.reduce(samples)
    suspects = dict.fromkeys([lowest, highest, *(c for c in codes if lowest < c < highest)])
    doubts = []
    for value in filter(np.isfinite, suspects):
        is_value = samples == value
        if is_value.any() and _is_code(samples, is_value, value, is_usual=value in codes):
            samples = np.where(is_value, np.nan, samples)
            doubts.append(
                f"{value:.10g} in {channel.name!r} is taken to mark missing samples, "
                f"so {np.count_nonzero(is_value):,} became gaps"
            )
    return replace(channel, samples=samples, doubts=(*channel.doubts, *doubts))


def _is_code(samples: Floats, is_value: Bools, value: float, is_usual: bool) -> bool:
    if abs(value) >= _ABSURD:
        return True
    rows = np.arange(0, len(samples) - 1, 1 + len(samples) // _MOST_EXAMINED)
    steps = np.abs(samples[rows + 1] - samples[rows])
    is_other = ~is_value[rows] & ~is_value[rows + 1] & np.isfinite(steps)
    others, steps = samples[rows[is_other]], steps[is_other]
    if len(np.unique(others)) < _FEWEST_LEVELS:  # a marker, or a channel that is all code
        is_unlikely = is_usual and (value <= -99 or value >= 999)
        return bool(is_unlikely and np.abs(others).max(initial=0) < abs(value) / 2)

    edges = np.flatnonzero(is_value[1:] != is_value[:-1])
    jumps = np.abs(samples[edges + 1] - samples[edges])
    jumps = jumps[np.isfinite(jumps)]
    if not len(jumps):
        jumps = np.abs(others - value).min(keepdims=True)
    # The smaller jumps decide, since a pacemaker's spike also has one steep side.
    jump = np.percentile(jumps, 25)
    low, high = np.percentile(others, [1, 99])
    if not is_usual:
        spans = _FAR_SPANS if np.count_nonzero(is_value) > 1 else _FAR_SPANS_ONCE
        return bool(jump > spans * (high - low) > 0)
    steep = np.percentile(steps, 99)
    stands_apart = np.abs(others - value).min() > steep and not low <= value <= high
    return bool(jump > (1 if stands_apart else 4) * steep)
