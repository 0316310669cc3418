"""Finding each chest compression in impedance, acceleration, depth or pressure.

Nothing here depends on a channel's unit or sign. A compression is one cycle of the channel's
fundamental that resembles a neighbouring cycle, stands out from what else the channel holds,
and is not far smaller than the recording's strongest compressions.
"""

from collections.abc import Collection

import numpy as np
from scipy import ndimage

from cpr_dl.arrays import Bools, Floats, References
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps, runs
from cpr_dl.dsp.jit import compiled
from cpr_dl.dsp.periodicity import compression_rate, track_period
from cpr_dl.dsp.resample import resample

__all__ = ["by_directness", "compression_phase", "compression_rate", "detect_compressions"]

LONGEST_CYCLE_S = 1.2
_RATE_HZ = 25.0
_MOST_DIRECT_FIRST = ("depth", "acceleration", "impedance", "pressure")
_OF_THE_BREATH = ("co2",)
# Likeness, share of power, and cycles in a row: a piston puts less of its acceleration in band.
_BEYOND_DOUBT = ((0.95, 0.4, 4), (0.95, 0.18, 8))
_LEAST_LIKENESS = 0.82
_LEAST_OF_STRONGEST = 0.15
_LEAST_OF_NEIGHBOURS = 0.4
_FEWEST_IN_SERIES = 4


def detect_compressions(references: References, fs: float) -> Floats:
    """The time of each compression, in seconds from the first sample.

    The most direct channel is heard first, and the others add what it missed. Times mark the same
    point of each cycle, which need not be the deepest.
    """
    found: Floats = np.empty(0)
    for name in by_directness(references):
        times_s = _detect_in_channel(np.asarray(references[name], float), fs)
        if len(found):
            fenced = np.concatenate(([-np.inf], found, [np.inf]))
            after = np.searchsorted(fenced, times_s)
            distance_s = np.minimum(times_s - fenced[after - 1], fenced[after] - times_s)
            times_s = times_s[distance_s > LONGEST_CYCLE_S]
            times_s = times_s[_in_series(times_s, np.ones(len(times_s), bool))]
        found = np.sort(np.concatenate((found, times_s)))
    return found


def by_directness(references: Collection[str]) -> list[str]:
    """The names of the channels that follow the chest, the most direct first."""
    known = [name for name in _MOST_DIRECT_FIRST if name in references]
    return known + [name for name in references if name not in (*known, *_OF_THE_BREATH)]


def compression_phase(times_s: Floats, length: int, fs: float) -> Floats:
    """At each sample, a phase that gains 2π from one compression to the next; NaN in pauses."""
    phase = np.full(length, np.nan)
    for first, stop in runs(np.diff(times_s) <= LONGEST_CYCLE_S):
        series = times_s[first : stop + 1]
        knots = np.concatenate(([2 * series[0] - series[1]], series, [2 * series[-1] - series[-2]]))
        # A series lasts from half a cycle before its first mark to half a cycle after its last,
        # but a recording that starts or ends inside one has no pause there.
        start_s = 0.0 if knots[0] < knots[1] - knots[0] else knots[:2].mean()
        end_s = np.inf if 2 * knots[-1] - knots[-2] > length / fs else knots[-2:].mean()
        samples = np.arange(int(np.ceil(start_s * fs)), int(min(end_s * fs, length)))
        cycle = np.clip(np.searchsorted(knots, samples / fs) - 1, 0, len(knots) - 2)
        phase[samples] = 2 * np.pi * (cycle + (samples / fs - knots[cycle]) / np.diff(knots)[cycle])
    return phase


def _detect_in_channel(channel: Floats, fs: float) -> Floats:
    channel = bridge_gaps(channel)
    if len(channel) < fs or np.ptp(channel) == 0:
        return np.empty(0)
    whole = resample((channel - channel.mean()) / np.ptp(channel), fs, _RATE_HZ)
    motion = band_limit(whole, _RATE_HZ, 0.8, 6.0)
    if np.dot(motion * motion, motion) < 0:
        motion, whole = -motion, -whole
    periods = track_period(motion, _RATE_HZ) * _RATE_HZ
    positions, sizes, likeness, share = _cycles(motion, whole, periods).T

    times_s = positions / _RATE_HZ
    # The pulse and noise repeat too, so the scale is taken only from a series beyond doubt.
    plain = np.zeros(len(times_s), bool)
    for least_likeness, least_share, fewest in _BEYOND_DOUBT:
        plain |= _in_series(times_s, (likeness > least_likeness) & (share > least_share), fewest)
    if not plain.any():
        return np.empty(0)
    strongest = ndimage.median_filter(np.where(plain, sizes, 0), 7, mode="mirror").max()
    sure = _in_series(
        times_s, (likeness > _LEAST_LIKENESS) & (sizes > _LEAST_OF_STRONGEST * strongest)
    )
    # An odd cycle counts when it is as large as the sure ones around it.
    nearby = ndimage.maximum_filter1d(np.where(sure, sizes, 0), 7)
    kept = (nearby > 0) & (sizes > _LEAST_OF_NEIGHBOURS * nearby) & (sure | _between(sure))
    return np.asarray(times_s[_in_series(times_s, kept)])


def _between(sure: Bools) -> Bools:
    """Cycles next to a sure one, or in a short break between two."""
    closed = ndimage.binary_closing(np.pad(sure, 7), np.ones(7, bool))
    return np.asarray(ndimage.binary_dilation(closed)[7:-7])


def _in_series(times_s: Floats, chosen: Bools, fewest: int = _FEWEST_IN_SERIES) -> Bools:
    """Those of the chosen cycles that belong to an unbroken series of several."""
    linked = chosen[:-1] & chosen[1:] & (np.diff(times_s) <= LONGEST_CYCLE_S)
    out = np.zeros(len(chosen), bool)
    for first, stop in runs(linked):
        out[first : stop + 1] = stop + 1 - first >= fewest
    return out


@compiled
def _cycles(motion: Floats, whole: Floats, periods: Floats) -> Floats:
    """A row for each crest of the fundamental: position, size, likeness and share of power."""
    rows = np.empty((len(motion), 4))
    count = 0
    previous = 0.0
    for n in range(len(motion)):
        fundamental = _fundamental(motion, n, periods[n])
        angle = np.arctan2(fundamental.imag, fundamental.real)
        if previous < 0 <= angle and angle - previous < np.pi:
            position = n - angle / (angle - previous)
            if count == 0 or position - rows[count - 1, 0] > 0.5 * periods[n]:
                rows[count, 0] = position
                rows[count, 1] = abs(fundamental)
                rows[count, 2] = _likeness(motion, n, periods[n])
                rows[count, 3] = _power(motion, n, 100) / (_power(whole, n, 100) + 1e-14)
                count += 1
        previous = angle
    return rows[:count]


@compiled
def _fundamental(motion: Floats, centre: int, period: float) -> complex:
    """Demodulate under a Hann window of two periods, whose nulls fall on the other harmonics."""
    half_turn = np.exp(-1j * np.pi / period)
    rotor = 1 + 0j
    total = motion[centre] + 0j
    for step in range(1, int(period) + 1):
        rotor *= half_turn
        after = motion[centre + step] if centre + step < len(motion) else 0.0
        before = motion[centre - step] if step <= centre else 0.0
        wave = rotor * rotor * (0.5 + 0.5 * rotor.real)
        total += complex(wave.real * (after + before), wave.imag * (after - before))
    return complex(total / period)


@compiled
def _likeness(motion: Floats, centre: int, period: float) -> float:
    """How well a cycle matches the one before or after it, in shape and in size; 1 is the same."""
    best = 0.0
    half = int(period / 2)
    # In thirds of a sample, since a machine's sharp strokes match only when closely aligned.
    for thirds in range(int(2.6 * period), int(3.4 * period) + 1):
        for signed in (-thirds, thirds):
            shift, part = signed // 3, signed % 3 / 3
            first = max(centre - half, -shift, 0)
            stop = min(centre + half + 1, len(motion) - shift - 1, len(motion))
            product = energy = 0.0
            for i in range(first, stop):
                other = (1 - part) * motion[i + shift] + part * motion[i + shift + 1]
                product += motion[i] * other
                energy += motion[i] ** 2 + other**2
            if stop - first > half and energy > 0:
                best = max(best, 2 * product / energy)
    return best


@compiled
def _power(signal: Floats, centre: int, reach: int) -> float:
    return float(signal[max(centre - reach, 0) : centre + reach].var())
