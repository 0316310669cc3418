"""Synthetic rhythms, for work without data and for the field rhythms that Holter tapes lack."""

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats
from cpr_dl.datasets.spans import SPLITS
from cpr_dl.dsp.bands import band_limit
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.bank import BAND_HZ, EcgBank, Segment
from cpr_dl.synthesis.ecg.rhythms import amplitude_mv
from cpr_dl.synthesis.ecg.wide_rhythms import sum_of_waves
from cpr_dl.synthesis.randomness import coloured_noise, drift, log_uniform, unit_rms

SYNTHETIC_CLASSES = ("coarse_vf", "rapid_vt", "sinus", "other", "asystole", "slow_vt")


def synthetic_ecg(rng: Generator, aha_class: str, length: int) -> Floats:
    """`length` samples of one of `SYNTHETIC_CLASSES`, in millivolts at `RATE_HZ`."""
    floor = coloured_noise(rng, length, log_uniform(rng, 0.3, 3.0), rng.uniform(0.6, 2.0))
    floor = band_limit(floor, RATE_HZ, *BAND_HZ)
    if aha_class == "asystole":
        # Sometimes the atria still beat.
        atria = _beats(rng, length, rng.uniform(25, 90), 0.05, [(0.0, 0.03, 1.0)])
        ecg = unit_rms(floor) + rng.uniform(0, 6) * (rng.random() < 0.25) * atria
        return ecg * log_uniform(rng, 0.01, 0.1) / amplitude_mv(ecg)
    if aha_class == "coarse_vf":
        ecg = _fibrillation(rng, length)
    elif aha_class == "rapid_vt":
        ecg = _tachycardia(rng, length, log_uniform(rng, 160, 280))
    elif aha_class == "slow_vt":
        ecg = _tachycardia(rng, length, rng.uniform(110, 150))
    elif aha_class == "sinus":
        waves = [*_complex(rng, 0.008, 0.016, 0.26), (-0.16, 0.022, rng.uniform(0.03, 0.15))]
        ecg = _beats(rng, length, rng.uniform(55, 120), log_uniform(rng, 0.005, 0.05), waves)
    elif rng.random() < 0.1:
        # As fast as VT but narrow, so from above the ventricles: not to be shocked.
        waves = _complex(rng, 0.006, 0.011, 0.19)
        ecg = _beats(rng, length, rng.uniform(120, 190), log_uniform(rng, 0.005, 0.2), waves)
    else:
        waves = _complex(rng, 0.014, 0.06, rng.uniform(0.25, 0.42))
        if rng.random() < 0.55:
            # In ischaemia and hyperkalaemia the ST segment and the T wave rival the QRS.
            height = rng.choice((-1, 1)) * rng.uniform(0.3, 1.3)
            waves.append((rng.uniform(0.15, 0.36), rng.uniform(0.045, 0.1), height))
            waves.append((rng.uniform(0.08, 0.2), rng.uniform(0.04, 0.09), rng.normal(0, 0.4)))
        ecg = _beats(rng, length, rng.uniform(20, 128), log_uniform(rng, 0.003, 0.25), waves)
    ecg = band_limit(ecg, RATE_HZ, *BAND_HZ)
    ecg *= log_uniform(rng, 0.4, 2.0) / np.ptp(ecg)
    return ecg + log_uniform(rng, 0.002, 0.015) * unit_rms(floor)


def synthetic_bank(split: str, patients: int, duration_s: float = 24.0) -> EcgBank:
    """A bank with that many made-up patients in each class; no two splits share one."""
    length = round(duration_s * RATE_HZ)
    segments: list[Segment] = []
    signals = []
    for kind, name in enumerate(SYNTHETIC_CLASSES):
        for number in range(patients):
            rng = np.random.default_rng((SPLITS.index(split), kind, number))
            patient = f"synthetic-{split}-{name}-{number}"
            offset = len(segments) * length
            segments.append(Segment(name, patient, split, "synthetic", 0.0, offset, length))
            signals.append(synthetic_ecg(rng, name, length).astype(np.float32))
    return EcgBank(segments, np.concatenate(signals))


def _fibrillation(rng: Generator, length: int) -> Floats:
    """A few rotors near one frequency, each wandering in rate and strength."""
    # Late human VF is near 3 Hz; early VF, and that of pigs, reaches 10 Hz and more.
    centre_hz = log_uniform(rng, 2.8, 11.0)
    disorder = rng.uniform(0.06, 0.22)
    ecg = np.zeros(length)
    for rotor in range(rng.integers(2, 5)):
        rate_hz = centre_hz * np.exp(
            rng.normal(0, disorder) + disorder * coloured_noise(rng, length, rng.uniform(0.4, 2.0))
        )
        phase = 2 * np.pi * (np.cumsum(rate_hz) / RATE_HZ + rng.random())
        wave = np.sin(phase + rng.uniform(0, 0.7) * np.sin(phase + rng.uniform(0, 2 * np.pi)))
        ecg += 0.7**rotor * np.exp(0.4 * coloured_noise(rng, length, 0.6)) * wave
    return unit_rms(ecg) + rng.uniform(0.1, 0.4) * coloured_noise(rng, length, 1.5 * centre_hz, 3.0)


def _tachycardia(rng: Generator, length: int, rate_per_min: float) -> Floats:
    """Wide complexes that run into their T waves: some smooth, some with a sharp edge."""
    period_s = 60 / rate_per_min
    waves = _complex(rng, 0.02, 0.065, rng.uniform(0.5, 0.7) * period_s)
    waves.append((rng.uniform(0.35, 0.65) * period_s, 0.17 * period_s, rng.uniform(-0.7, 0.1)))
    if rng.random() < 0.5:
        waves.append((rng.normal(0, 0.03), rng.uniform(0.008, 0.018), rng.normal(0, 0.6)))
    return _beats(rng, length, rate_per_min, log_uniform(rng, 0.005, 0.06), waves)


def _complex(
    rng: Generator, narrowest_s: float, widest_s: float, t_wave_at_s: float
) -> list[tuple[float, float, float]]:
    """Q, R, S and T as Gaussian waves: (time, width, height)."""
    width_s = log_uniform(rng, narrowest_s, widest_s)
    t_height = rng.uniform(-0.6, 0.15) if width_s > 0.02 else rng.uniform(-0.2, 0.4)
    return [
        (-1.8 * width_s, 0.8 * width_s, rng.uniform(-0.3, 0.1)),
        (0.0, width_s, 1.0),
        (rng.uniform(0.5, 1.5) * width_s, 0.4 * width_s, rng.uniform(-0.3, 0.3)),
        (2 * width_s, rng.uniform(0.8, 1.5) * width_s, rng.uniform(-1.0, 0.2)),
        (0.6 * t_wave_at_s, 0.07, rng.uniform(-0.15, 0.15)),
        (t_wave_at_s, rng.uniform(0.04, 0.08), t_height),
    ]


def _beats(
    rng: Generator,
    length: int,
    rate_per_min: float,
    irregularity: float,
    waves: list[tuple[float, float, float]],
) -> Floats:
    time_s = np.arange(length) / RATE_HZ
    count = int(time_s[-1] * rate_per_min / 60 * 1.5) + 4
    intervals_s = 60 / rate_per_min * np.exp(irregularity * drift(rng, count, 0.5))
    beats_s = np.cumsum(intervals_s) - (1 + rng.random()) * intervals_s[0]
    sizes = np.exp(rng.uniform(0.02, 0.12) * drift(rng, count, 0.6))
    ecg = np.zeros(length)
    for beat_s, size in zip(beats_s, sizes, strict=True):
        near = slice(*np.searchsorted(time_s, (beat_s - 0.4, beat_s + 0.8)))
        ecg[near] += size * sum_of_waves(time_s[near] - beat_s, waves)
    return ecg
