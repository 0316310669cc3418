"""Total-variation spectral filtering: Verboom 2020, section 4.3.

With `u(τ)` the minimiser of 4.17, the spectrum `τ u''` above a scale integrates by parts to
`u − τ u'`. In one dimension `u` is linear in `τ` while its flat pieces last, so that is the mean of
the signal over each piece, and a band of the spectrum costs just two exact solutions.
"""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.jit import compiled
from cpr_dl.filters.options import TotalVariation
from cpr_dl.filters.signals import Signals


def estimate(signals: Signals, options: TotalVariation) -> Floats:
    """The band of scales taken as artifact, at the input's rate."""

    def band(part: slice) -> Floats:
        ecg = np.array(signals.ecg[part])
        # A bump one deviation high and 2 s wide vanishes at the scale 1 s.
        per_second = float(ecg.std()) * signals.rate_hz
        above_finest = coarser_than(ecg, options.finest_s * per_second)
        return options.gain * (above_finest - coarser_than(ecg, options.coarsest_s * per_second))

    return signals.by_segments(options.segment_s, band)


def coarser_than(signal: Floats, scale: float) -> Floats:
    """The spectrum from `scale` upwards, with the signal's mean (4.25)."""
    if scale <= 0:
        return signal
    firsts = np.flatnonzero(np.diff(denoise(signal, scale), prepend=np.inf))
    lengths = np.diff(firsts, append=len(signal))
    return np.repeat(np.add.reduceat(signal, firsts) / lengths, lengths)


@compiled
def denoise(signal: Floats, scale: float) -> Floats:
    """Minimise `‖u − signal‖² / 2 + scale · Σ|Δu|` exactly, by dynamic programming in linear time.

    The cost so far, as a function of the newest value, has a rising piecewise linear derivative.
    Each step clips it to ±scale, and the two places where it is clipped bound that value, given
    the next.
    """
    length = len(signal)
    # The derivative's knots, and how its slope and intercept change at each.
    knots, slopes, intercepts = np.empty(2 * length), np.empty(2 * length), np.empty(2 * length)
    lower, upper = np.empty(length), np.empty(length)
    first, stop = length, length
    for n in range(length):
        outer = scale if n > 0 else 0.0
        target = -scale if n < length - 1 else 0.0
        slope, intercept = 1.0, -signal[n] - outer
        while first < stop and slope * knots[first] + intercept < target:
            slope, intercept = slope + slopes[first], intercept + intercepts[first]
            first += 1
        lower[n] = (target - intercept) / slope
        if n == length - 1:
            break
        first -= 1
        knots[first], slopes[first], intercepts[first] = lower[n], slope, intercept + scale

        slope, intercept = 1.0, -signal[n] + outer
        while stop - 1 > first and slope * knots[stop - 1] + intercept > scale:
            stop -= 1
            slope, intercept = slope - slopes[stop], intercept - intercepts[stop]
        upper[n] = (scale - intercept) / slope
        knots[stop], slopes[stop], intercepts[stop] = upper[n], -slope, scale - intercept
        stop += 1

    out = lower.copy()
    for n in range(length - 2, -1, -1):
        out[n] = min(max(out[n + 1], lower[n]), upper[n])
    return out
