"""Two fast rhythms that are easily confused, and that the public recordings mostly lack.

Supraventricular tachycardia is narrow, and is not to be shocked. VT may have as sharp an edge, but
its complex fills the cycle.
"""

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats, Ints
from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.heartbeats import find_beats
from cpr_dl.synthesis.ecg.rhythms import amplitude_mv
from cpr_dl.synthesis.ecg.wide_rhythms import sum_of_waves
from cpr_dl.synthesis.randomness import coloured_noise, log_uniform, unit_rms

RATES_PER_MIN = (155.0, 270.0)
_VT_PER_MIN = (175.0, 290.0)
_AROUND_BEAT_S = np.arange(-0.24, 0.56, 1 / (4 * RATE_HZ))
# Half a narrow complex. What lies further from the beat shortens with the rate; it does not.
_HALF_QRS_S = 0.05


def narrow_tachycardia(rng: Generator, sinus: Floats, length: int, rate_per_min: float) -> Floats:
    """`length` samples of unit amplitude, from the mean beat of a sinus rhythm or a made-up one."""
    return _repeated(rng, sinus, length, rate_per_min, widening=rng.uniform(0.6, 1.15))


def widened_tachycardia(rng: Generator, sinus: Floats, length: int) -> Floats:
    """VT that differs from `narrow_tachycardia` by the width of its complexes alone."""
    return _repeated(rng, sinus, length, rng.uniform(*_VT_PER_MIN), log_uniform(rng, 1.55, 3.2))


def _repeated(
    rng: Generator, sinus: Floats, length: int, rate_per_min: float, widening: float
) -> Floats:
    beats = find_beats(sinus, RATE_HZ)
    beat = _mean_beat(sinus, beats) if len(beats) > 3 and rng.random() < 0.7 else None
    if beat is None or not _is_narrow(beat):
        beat = _made_up(rng)
    period_s = 60 / rate_per_min
    # Regular, or as irregular as atrial fibrillation.
    spread = log_uniform(rng, 0.001, 0.03) if rng.random() < 0.8 else rng.uniform(0.08, 0.2)
    count = round(1.5 * length / RATE_HZ / period_s) + 4
    beats_s = np.cumsum(period_s * np.exp(spread * rng.standard_normal(count))) - 1 - rng.random()
    qrs_s = np.clip(_AROUND_BEAT_S, -_HALF_QRS_S, _HALF_QRS_S)
    hurried_s = widening * qrs_s + rng.uniform(0.3, 1.0) * (_AROUND_BEAT_S - qrs_s)
    time_s, ecg = np.arange(length) / RATE_HZ, np.zeros(length)
    for beat_s in beats_s:
        near = slice(*np.searchsorted(time_s, beat_s + hurried_s[[0, -1]]))
        ecg[near] += np.interp(time_s[near] - beat_s, hurried_s, beat)
    return _as_recorded(rng, ecg, most_swell=0.15 * max(widening, 1))


def sharp_edged_vt(rng: Generator, length: int) -> Floats:
    """`length` samples of unit amplitude: one steep stroke, and a slow, notched way back."""
    rate_hz = rng.uniform(*_VT_PER_MIN) / 60
    wobble = log_uniform(rng, 0.005, 0.1) * coloured_noise(rng, length, log_uniform(rng, 0.2, 2.0))
    phase = (np.cumsum(rate_hz * np.exp(wobble)) / RATE_HZ + rng.random()) % 1
    edge = rate_hz * rng.uniform(0.016, 0.05)
    falling, rising = np.minimum(phase / edge, 1), np.maximum(phase - edge, 0) / (1 - edge)
    ecg = (1 + np.cos(np.pi * falling)) / 2 + rising ** log_uniform(rng, 0.55, 1.8)
    for harmonic in (2, 3):
        size = rng.normal(0, 0.22 / harmonic) * (1 + 0.4 * coloured_noise(rng, length, 0.4))
        ecg += size * np.sin(2 * np.pi * (harmonic * phase + rng.random()))
    return _as_recorded(rng, ecg, most_swell=0.45)


def _as_recorded(rng: Generator, ecg: Floats, most_swell: float) -> Floats:
    length = len(ecg)
    swell = np.exp(log_uniform(rng, most_swell / 30, most_swell) * coloured_noise(rng, length, 0.4))
    floor = log_uniform(rng, 0.005, 0.15) * coloured_noise(rng, length, log_uniform(rng, 0.5, 30))
    ecg = unit_rms(ecg - ecg.mean()) * swell + floor
    return np.asarray(rng.choice((-1, 1)) * ecg / amplitude_mv(ecg))


def _mean_beat(sinus: Floats, beats: Ints) -> Floats:
    places = beats[1:-1, None] + _AROUND_BEAT_S * RATE_HZ
    beat = np.median(np.interp(places, np.arange(len(sinus)), sinus), axis=0)
    edges = np.minimum(_AROUND_BEAT_S - _AROUND_BEAT_S[0], _AROUND_BEAT_S[-1] - _AROUND_BEAT_S)
    return np.asarray((beat - np.median(beat)) * np.minimum(edges / 0.08, 1))


def _is_narrow(beat: Floats) -> bool:
    """Whether nearly all its steepness lies within a narrow complex. A wide one would make VT."""
    steepness = np.diff(beat) ** 2
    steepest = np.argmax(steepness)
    near = np.abs(_AROUND_BEAT_S[1:] - _AROUND_BEAT_S[steepest]) < _HALF_QRS_S
    slope_per_s = np.sqrt(steepness[steepest]) / np.diff(_AROUND_BEAT_S[:2])[0] / np.ptp(beat)
    return bool(steepness[near].sum() > 0.88 * steepness.sum() and slope_per_s > 30)


def _made_up(rng: Generator) -> Floats:
    """P, Q, R, S and T as bell curves: each one's time, width and height."""
    width_s = rng.uniform(0.008, 0.017)
    waves = [
        (-rng.uniform(0.1, 0.18), 0.025, rng.uniform(-0.1, 0.2)),
        (-2 * width_s, width_s, rng.uniform(-0.25, 0)),
        (0.0, width_s, 1.0),
        (2.2 * width_s, width_s, -log_uniform(rng, 0.05, 1.0)),
        (rng.uniform(0.16, 0.3), rng.uniform(0.03, 0.07), rng.uniform(-0.35, 0.5)),
    ]
    return sum_of_waves(_AROUND_BEAT_S, waves)
