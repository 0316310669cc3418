"""What spoils an ECG and is neither a heart nor compressions, at `RATE_HZ`.

It all counts as part of the ECG: a network is taught to see through it, and to leave it in.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from cpr_dl.arrays import Bools, Floats
from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.resample import resample
from cpr_dl.synthesis.randomness import coloured_noise, log_uniform, unit_rms

KINDS = ("none", "noise", "tone", "mains", "pacing", "clipping")
#: The kinds that lie where VF does, and so can pass for it or hide it.
DROWNING_KINDS = ("noise", "tone")
RAILWAY_HZ = 16.7
_VF_BAND_HZ = (2.0, 20.0)
# Noise drowns a heart that it exceeds by this much. Under this many millivolts it hides no VF.
_DROWNS_AT, _HARMLESS_MV = 1.5, 0.04
_PULSE_RATE_HZ = 4 * RATE_HZ


def draw_interference(rng: Generator, kind: str, records: Floats) -> Floats:
    """One of `KINDS` in millivolts, as long as `records`: wander, motion and muscle noise."""
    length = records.shape[1]
    if kind == "noise":
        signal = log_uniform(rng, 0.02, 1.2) * noise(rng, records)
    elif kind == "tone":
        hertz = RAILWAY_HZ if rng.random() < 0.35 else log_uniform(rng, 2.7, 40.0)
        signal = log_uniform(rng, 0.02, 2.5) * tone(rng, length, hertz)
    elif kind == "mains":
        hertz = rng.choice((50, 60)) + rng.normal(0, 0.15)
        signal = log_uniform(rng, 0.1, 3.0) * tone(rng, length, hertz)
    elif kind == "pacing":
        signal = log_uniform(rng, 0.7, 8.0) * pacing_pulses(rng, length)
    else:
        return np.zeros(length)
    if rng.random() < 0.15:
        signal[: rng.integers(length // 2)] = 0
    return signal


def noise(rng: Generator, records: Floats) -> Floats:
    """Of unit RMS: recorded motion or muscle noise, or a broad spectrum of any slope."""
    length, choice = records.shape[1], rng.random()
    if choice < 0.55:
        weights = np.r_[rng.random() * 0.5, rng.dirichlet((0.3, 0.3))]
        recorded = band_limit(weights @ records, RATE_HZ, log_uniform(rng, 0.1, 2.0), None)
        return unit_rms(rng.choice((-1, 1)) * recorded[:: rng.choice((1, -1))])
    if choice < 0.75:
        return coloured_noise(rng, length, log_uniform(rng, 0.3, 3.0), rng.uniform(0.3, 1.1))
    broad = coloured_noise(rng, length, log_uniform(rng, 14.0, 90.0), rng.uniform(2.0, 6.0))
    return unit_rms(band_limit(broad, RATE_HZ, log_uniform(rng, 0.3, 12.0), None))


def tone(rng: Generator, length: int, frequency_hz: float) -> Floats:
    """A machine's wave of unit amplitude, steadier than any heart's flutter."""
    phase = 2 * np.pi * (frequency_hz * np.arange(length) / RATE_HZ + rng.random())
    has_overtone = 3 * frequency_hz < RATE_HZ / 2 and rng.random() < 0.25
    return np.asarray(np.sin(phase) + has_overtone * rng.uniform(-0.3, 0.3) * np.sin(3 * phase))


def pacing_pulses(rng: Generator, length: int) -> Floats:
    """Pulses of unit height that capture nothing: an implant's are brief, the pads' last 40 ms."""
    period_s, width_s = 60 / rng.uniform(45, 130), log_uniform(rng, 0.002, 0.045)
    time_s = np.arange(round(length * _PULSE_RATE_HZ / RATE_HZ)) / _PULSE_RATE_HZ
    number, since_s = np.divmod(time_s + rng.uniform(0, period_s), period_s)
    depth = rng.choice((0.0, rng.uniform(-0.05, 0.25)))
    recharge = depth * np.exp(-since_s / log_uniform(rng, 0.02, 0.15))
    pulses = np.where(since_s < width_s, 1.0, -recharge)
    if rng.random() < 0.2:
        # An atrial pulse before each ventricular one.
        pulses += rng.normal(0, 0.6) * ((since_s + rng.uniform(0.12, 0.22)) % period_s < width_s)
    # A monitor's samples catch a brief pulse differently each time.
    sizes = np.exp(log_uniform(rng, 0.005, 0.3) * rng.standard_normal(int(number[-1]) + 1))
    pulses *= rng.choice((-1, 1)) * sizes[number.astype(int)]
    return resample(pulses, _PULSE_RATE_HZ, RATE_HZ, length)


def drowns(noise_mv: Floats, heart_rms_mv: float) -> Bools:
    """Where the last second or so of noise is too large for the rhythm to be read through it."""
    in_band = band_limit(noise_mv, RATE_HZ, *_VF_BAND_HZ)
    width = round(2 * RATE_HZ)
    power = uniform_filter1d(in_band**2, width, origin=width // 3)
    return np.asarray(power > max(_DROWNS_AT * heart_rms_mv, _HARMLESS_MV) ** 2)
