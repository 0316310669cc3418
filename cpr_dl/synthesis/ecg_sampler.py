"""Training ECG, moved from what Holter tapes hold toward what rescuers meet in the field."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg_bank import EcgBank, Segment
from cpr_dl.synthesis.ecg_variations import atrial_waves, varied
from cpr_dl.synthesis.randomness import log_uniform, rms
from cpr_dl.synthesis.rhythms import AHA_CLASSES, ASYSTOLE_MV, amplitude_mv

SHOCKABLE, ORGANISED, ASYSTOLE, UNSCORED = 0, 1, 2, -1
# A speed is a whole number of twentieths, which keeps the resampling kernels few and short.
SPEED_STEPS = 20
_FASTEST = 1.5
# Holter tapes hold little asystole, few shapes of VT, and few wide, slow complexes of an arrest.
_LEAST_SYNTHETIC = {"asystole": 0.6, "other": 0.35, "rapid_vt": 0.4, "slow_vt": 0.5}
_FADE = round(0.3 * RATE_HZ)
_TO_NOTICE_CHANGE = round(3 * RATE_HZ)


@dataclass(frozen=True)
class _Variation:
    label: int
    speeds: tuple[float, float]
    amplitude_mv: tuple[float, float]


_VARIATIONS = {
    "coarse_vf": _Variation(SHOCKABLE, (0.7, _FASTEST), (0.2, 3.5)),
    "fine_vf": _Variation(UNSCORED, (0.7, 1.2), (0.1, 0.2)),
    "rapid_vt": _Variation(SHOCKABLE, (0.95, 1.3), (0.4, 4.0)),
    "slow_vt": _Variation(UNSCORED, (0.7, 1.0), (0.4, 4.0)),
    "sinus": _Variation(ORGANISED, (0.6, 1.3), (0.3, 4.0)),
    "other": _Variation(ORGANISED, (0.5, 1.25), (0.3, 4.0)),
    "asystole": _Variation(ASYSTOLE, (0.7, 1.3), (0.015, ASYSTOLE_MV)),
}


@dataclass(frozen=True, eq=False)
class DrawnEcg:
    """`signal` is to be played at `speed` twentieths; `rhythm` labels each sample after that."""

    signal: Floats
    speed: int
    rhythm: Ints
    has_asystole: bool


def draw_speed(rng: Generator, slowest: float, fastest: float) -> int:
    """A speed in twentieths, most often near the recorded one."""
    return round(SPEED_STEPS * rng.triangular(slowest, 1.0, fastest))


def source_length(length: int, speed: int = round(_FASTEST * SPEED_STEPS)) -> int:
    """The samples that make `length` samples when played at `speed`."""
    return -(-length * speed // SPEED_STEPS)


class _Pool:
    """The segments of one class. A patient's weight grows only slowly with their data."""

    def __init__(self, bank: EcgBank, segments: list[Segment]) -> None:
        self.bank, self.segments = bank, segments
        lengths = np.array([segment.length for segment in segments], float)
        _, patient = np.unique([segment.patient for segment in segments], return_inverse=True)
        total = np.bincount(patient, lengths)[patient]
        weights = lengths / total * np.sqrt(np.minimum(total, 300 * RATE_HZ))
        self._cumulative = np.cumsum(weights / weights.sum())[:-1]

    def cut(self, rng: Generator, length: int) -> Floats:
        """`length` samples at unit amplitude, joined from several segments if need be."""
        signal: Floats = np.zeros(0)
        while len(signal) < length:
            segment = self.segments[np.searchsorted(self._cumulative, rng.random())]
            start = int(rng.integers(max(segment.length - length, 0) + 1))
            piece = self.bank.signal(segment, start, length)
            piece *= rng.choice((-1, 1)) / max(amplitude_mv(piece), 0.15 * np.ptp(piece), 1e-6)
            signal = _join(signal, piece) if len(signal) else piece
        return signal[:length]


class EcgSampler:
    def __init__(
        self,
        real: EcgBank | None,
        synthetic: EcgBank,
        class_shares: Mapping[str, float],
        synthetic_share: float,
    ) -> None:
        if unknown := set(class_shares) - set(AHA_CLASSES):
            raise InputError(f"no class {min(unknown)!r}; the classes are {', '.join(AHA_CLASSES)}")
        self._real, self._synthetic = _pools(real), _pools(synthetic)
        self._classes = [c for c in class_shares if c in self._real or c in self._synthetic]
        shares = np.array([class_shares[name] for name in self._classes])
        self._shares = shares / shares.sum()
        self._synthetic_share = synthetic_share

    def draw(self, rng: Generator, length: int, changes: bool) -> DrawnEcg:
        """ECG for a window of `length` samples, whose rhythm `changes` once or not at all."""
        names = [
            self._classes[i] for i in rng.choice(len(self._classes), 1 + changes, p=self._shares)
        ]
        slowest = max(_VARIATIONS[name].speeds[0] for name in names)
        speed = draw_speed(rng, slowest, min(_VARIATIONS[name].speeds[1] for name in names))
        needed = source_length(length, speed)
        signal = self._rhythm(rng, names[0], needed)
        rhythm = np.full(length, _VARIATIONS[names[0]].label)
        if changes:
            at = int(rng.uniform(0.15, 0.7) * length)
            later = self._rhythm(rng, names[1], needed)
            signal = _join(signal[: source_length(at, speed) + _FADE], later)[:needed]
            rhythm[at:] = _VARIATIONS[names[1]].label
            rhythm[at : at + _TO_NOTICE_CHANGE] = UNSCORED
        return DrawnEcg(signal, speed, rhythm, "asystole" in names)

    def _rhythm(self, rng: Generator, name: str, length: int) -> Floats:
        share = self._synthetic_share and max(self._synthetic_share, _LEAST_SYNTHETIC.get(name, 0))
        is_synthetic = name not in self._real or (name in self._synthetic and rng.random() < share)
        pool = (self._synthetic if is_synthetic else self._real)[name]
        signal = pool.cut(rng, length)
        if name == "coarse_vf" and rng.random() < 0.15:
            other = pool.cut(rng, length)
            signal = 0.8 * (signal + rng.uniform(0.4, 1.0) * other * rms(signal) / rms(other))
        if name in ("coarse_vf", "rapid_vt") and rng.random() < 0.25:
            signal = signal[::-1]
        if name == "asystole" and rng.random() < 0.2:
            share = rng.uniform(0.3, 0.9)
            signal = (1 - share) * signal + share * atrial_waves(rng, length)
        signal = varied(rng, signal, can_be_paced=not name.endswith("_vt"))
        return signal * log_uniform(rng, *_VARIATIONS[name].amplitude_mv)


def _pools(bank: EcgBank | None) -> dict[str, _Pool]:
    if bank is None:
        return {}
    grouped: dict[str, list[Segment]] = {}
    for segment in bank.segments:
        grouped.setdefault(segment.aha_class, []).append(segment)
    return {name: _Pool(bank, segments) for name, segments in grouped.items()}


def _join(first: Floats, second: Floats) -> Floats:
    fade = np.linspace(0, 1, _FADE)
    overlap = first[-_FADE:] * (1 - fade) + second[:_FADE] * fade
    return np.concatenate((first[:-_FADE], overlap, second[_FADE:]))
