"""Training ECG, moved from what Holter tapes hold toward what rescuers meet in the field."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats, Ints
from cpr_dl.dsp.resample import resample
from cpr_dl.errors import InputError
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg import wide_rhythms
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment
from cpr_dl.synthesis.ecg.lead_blends import LeadBlender
from cpr_dl.synthesis.ecg.rhythms import AHA_CLASSES, amplitude_mv
from cpr_dl.synthesis.ecg.tachycardias import (
    RATES_PER_MIN,
    narrow_tachycardia,
    sharp_edged_vt,
    widened_tachycardia,
)
from cpr_dl.synthesis.ecg.variations import atrial_waves, traced, varied, warped
from cpr_dl.synthesis.ecg.vf_lookalikes import like_vf
from cpr_dl.synthesis.pulses import channel_at_rest
from cpr_dl.synthesis.randomness import happens, log_uniform, rms, unit_rms

SHOCKABLE, ORGANISED, ASYSTOLE, UNSCORED = 0, 1, 2, -1
# A speed is a whole number of twentieths, which keeps the resampling kernels few and short.
SPEED_STEPS = 20
_FASTEST = 1.5
# Holter tapes hold little asystole, few shapes of VT, and few wide, slow complexes of an arrest.
_LEAST_SYNTHETIC = {"asystole": 0.6, "other": 0.25, "rapid_vt": 0.4, "slow_vt": 0.5}
# No class of the AHA's, but made from them: see `wide_rhythms`.
_WIDE = "wide"
#: Likewise: see `vf_lookalikes`.
LIKE_VF = "like_vf"
_NARROW = "narrow_tachycardia"
#: What `class_shares` may name.
CLASSES = (*AHA_CLASSES, _NARROW)
_WIDE_SOURCES = {
    "reshaped": 0.45,
    "made_up": 0.13,
    "paced": 0.1,
    "rapid_vt": 0.13,
    "slow_vt": 0.06,
    "other": 0.13,
}
_TRACED_SHARE = 0.1
_SHARP_VT_SHARE = 0.42
# Human VF peaks at 3 to 7 Hz, and that of laboratory pigs and dogs at 7 to 14 Hz.
_FAST_VF_SPEEDS = (1.5, 1.75, 2.0, 2.25, 2.5, 2.75)
# A strip at least this long is repeated to fill a window; a shorter one is followed by another.
_REPEATED_FROM = round(8 * RATE_HZ)
_FADE = round(0.3 * RATE_HZ)
_TO_NOTICE_CHANGE = round(3 * RATE_HZ)


@dataclass(frozen=True)
class _Variation:
    label: int
    speeds: tuple[float, float]
    amplitude_mv: tuple[float, float]
    usual_mv: float | None = None

    def draw_amplitude_mv(self, rng: Generator) -> float:
        if self.usual_mv is None:
            return log_uniform(rng, *self.amplitude_mv)
        least, largest = np.log(self.amplitude_mv)
        return float(np.exp(rng.triangular(least, np.log(self.usual_mv), largest)))


_VARIATIONS = {
    "coarse_vf": _Variation(SHOCKABLE, (0.7, _FASTEST), (0.14, 4.0), usual_mv=0.4),
    "fine_vf": _Variation(SHOCKABLE, (0.8, 1.3), (0.14, 0.5)),
    "rapid_vt": _Variation(SHOCKABLE, (0.95, 1.3), (0.4, 4.0)),
    "slow_vt": _Variation(UNSCORED, (0.7, 1.0), (0.4, 4.0)),
    "sinus": _Variation(ORGANISED, (0.6, 1.3), (0.15, 4.0)),
    "other": _Variation(ORGANISED, (0.5, 1.25), (0.15, 4.0)),
    _WIDE: _Variation(ORGANISED, (0.9, 1.02), (0.25, 3.5)),
    LIKE_VF: _Variation(ORGANISED, (0.9, 1.02), (0.2, 2.5)),
    _NARROW: _Variation(ORGANISED, (0.95, 1.05), (0.3, 3.5)),
    "asystole": _Variation(ASYSTOLE, (0.7, 1.3), (0.01, 0.17)),
}


@dataclass(frozen=True, eq=False)
class DrawnEcg:
    """`signal` is to be played at `speed` twentieths; `rhythm` labels each sample after that.

    `at_rest` is what a reference channel shows of this patient, compressions apart.
    """

    signal: Floats
    speed: int
    rhythm: Ints
    has_asystole: bool
    at_rest: Floats | None = None


def draw_speed(rng: Generator, slowest: float, fastest: float) -> int:
    """A speed in twentieths, most often near the recorded one."""
    return round(SPEED_STEPS * rng.triangular(slowest, 1.0, fastest))


def source_length(length: int, speed: int = round(_FASTEST * SPEED_STEPS)) -> int:
    """The samples that make `length` samples when played at `speed`."""
    return -(-length * speed // SPEED_STEPS)


class _Pool:
    """The segments of one class. A patient's weight grows only slowly with their data."""

    def __init__(self, bank: EcgBank, segments: list[Segment], blender: LeadBlender) -> None:
        self.bank, self.segments, self._blender = bank, segments, blender
        lengths = np.array([segment.length for segment in segments], float)
        _, patient = np.unique([segment.patient for segment in segments], return_inverse=True)
        total = np.bincount(patient, lengths)[patient]
        weights = lengths / total * np.sqrt(np.minimum(total, 300 * RATE_HZ))
        self._cumulative = np.cumsum(weights / weights.sum())[:-1]

    def cut(self, rng: Generator, length: int, kind: str | None) -> tuple[Floats, Floats | None]:
        """`length` samples at unit amplitude, and a reference of `kind` if one was recorded."""
        signal: Floats = np.zeros(0)
        reference = None
        while len(signal) < length:
            if len(signal) < _REPEATED_FROM:
                segment = self.segments[np.searchsorted(self._cumulative, rng.random())]
                start = int(rng.integers(max(segment.length - length, 0) + 1))
                piece = self.bank.signal(segment, start, length)
                piece = self._blender.blend(rng, piece, segment, start)
                piece *= rng.choice((-1, 1)) / max(amplitude_mv(piece), 0.15 * np.ptp(piece), 1e-6)
            if not len(signal) and len(piece) == length and kind and kind in segment.references:
                reference = self.bank.reference(segment, kind, start, length)
            signal = _join(signal, piece) if len(signal) else piece
        return signal[:length], reference


class EcgSampler:
    """Draws ECG of each class from real patients, from their `hard` stretches, or made up."""

    def __init__(
        self,
        real: EcgBank | None,
        synthetic: EcgBank,
        class_shares: Mapping[str, float],
        synthetic_share: float,
        hard: EcgBank | None = None,
        hard_share: float = 0.0,
        fast_vf_share: float = 0.0,
        blended_share: float = 0.0,
    ) -> None:
        if unknown := set(class_shares) - set(CLASSES):
            raise InputError(f"no class {min(unknown)!r}; the classes are {', '.join(CLASSES)}")
        blender = LeadBlender(real or synthetic, blended_share)
        self._real, self._synthetic, self._hard = (
            _pools(bank, blender) for bank in (real, synthetic, hard)
        )
        self._classes = [c for c in class_shares if c in (*self._real, *self._synthetic, _NARROW)]
        shares = np.array([class_shares[name] for name in self._classes])
        self._shares = shares / shares.sum()
        self._synthetic_share, self._hard_share = synthetic_share, hard_share
        self._fast_vf_share = fast_vf_share
        # A network that learns narrow tachycardia alone takes any sharp edge for it.
        self._sharp_vt_share = _SHARP_VT_SHARE if class_shares.get(_NARROW) else 0.0

    def draw(
        self,
        rng: Generator,
        length: int,
        changes: bool,
        reference_kind: str | None = None,
        wide: bool = False,
        last_class: str | None = None,
    ) -> DrawnEcg:
        """ECG for a window of `length` samples, whose rhythm `changes` once or not at all.

        With `wide`, it is or becomes a heart that looks like compressions. Otherwise it is or
        becomes `last_class`, if that is given.
        """
        chosen = rng.choice(len(self._classes), 1 + changes, p=self._shares)
        names = [self._classes[i] for i in chosen]
        if wide:
            names[-1] = _WIDE
        elif last_class in (*self._classes, LIKE_VF):
            names[-1] = last_class
        slowest = max(_VARIATIONS[name].speeds[0] for name in names)
        speed = draw_speed(rng, slowest, min(_VARIATIONS[name].speeds[1] for name in names))
        needed = source_length(length, speed)
        channels = self._rhythm(rng, names[0], needed, reference_kind)
        rhythm = np.full(length, _VARIATIONS[names[0]].label)
        if changes:
            at = int(rng.uniform(0.15, 0.7) * length)
            later = self._rhythm(rng, names[1], needed, reference_kind)
            channels = _join(channels[:, : source_length(at, speed) + _FADE], later)[:, :needed]
            rhythm[at:] = _VARIATIONS[names[1]].label
            rhythm[at : at + _TO_NOTICE_CHANGE] = UNSCORED
        return DrawnEcg(channels[0], speed, rhythm, "asystole" in names, channels[1])

    def _pool(self, rng: Generator, name: str) -> _Pool:
        share = self._synthetic_share and max(self._synthetic_share, _LEAST_SYNTHETIC.get(name, 0))
        if name not in self._real or (name in self._synthetic and rng.random() < share):
            return self._synthetic[name]
        is_hard = name in self._hard and rng.random() < self._hard_share
        return (self._hard if is_hard else self._real)[name]

    def _wide(self, rng: Generator, length: int) -> Floats:
        source = rng.choice(list(_WIDE_SOURCES), p=list(_WIDE_SOURCES.values()))
        if source == "paced":
            return wide_rhythms.paced(rng, length)
        if source == "made_up":
            return wide_rhythms.steady_wave(rng, length)
        if source == "reshaped":
            return wide_rhythms.reshaped(rng, self._enough_to_hurry(rng, length), length)
        signal, _ = self._pool(rng, source).cut(rng, length, None)
        return (wide_rhythms.blunted if source == "other" else wide_rhythms.slowed)(rng, signal)

    def _enough_to_hurry(self, rng: Generator, length: int) -> Floats:
        needed = round(wide_rhythms.MOST_HURRIED * length) + 1
        return self._pool(rng, "other").cut(rng, needed, None)[0]

    def _fast_vf(self, rng: Generator, length: int) -> Floats:
        speed = rng.choice(_FAST_VF_SPEEDS)
        signal, _ = self._pool(rng, "coarse_vf").cut(rng, round(speed * length), None)
        return resample(signal, speed * RATE_HZ, RATE_HZ, length)

    def _sharp_vt(self, rng: Generator, length: int) -> Floats:
        if rng.random() < 0.4:
            return sharp_edged_vt(rng, length)
        return widened_tachycardia(rng, self._sinus(rng), length)

    def _sinus(self, rng: Generator) -> Floats:
        return self._pool(rng, "sinus").cut(rng, _REPEATED_FROM, None)[0]

    def _rhythm(self, rng: Generator, name: str, length: int, kind: str | None) -> Floats:
        """[2, length]: the ECG in millivolts, and the reference channel at rest."""
        recorded = None
        if name == _WIDE:
            signal = self._wide(rng, length)
        elif name == LIKE_VF:
            signal = like_vf(rng, self._enough_to_hurry(rng, length), length)
        elif name == _NARROW:
            signal = narrow_tachycardia(rng, self._sinus(rng), length, rng.uniform(*RATES_PER_MIN))
        elif name == "rapid_vt" and happens(rng, self._sharp_vt_share):
            signal = self._sharp_vt(rng, length)
        elif name == "coarse_vf" and happens(rng, self._fast_vf_share):
            signal = self._fast_vf(rng, length)
        else:
            signal, recorded = self._pool(rng, name).cut(rng, length, kind)
        if name == "coarse_vf" and rng.random() < 0.15:
            other, _ = self._pool(rng, name).cut(rng, length, None)
            signal = 0.8 * (signal + rng.uniform(0.4, 1.0) * other * rms(signal) / rms(other))
        if name in ("coarse_vf", "fine_vf", "rapid_vt") and rng.random() < 0.25:
            signal, recorded = signal[::-1], None
        if name.endswith("_vf") and recorded is None and rng.random() < 0.5:
            signal = warped(rng, signal)
        if name == "asystole" and rng.random() < 0.2:
            share = rng.uniform(0.3, 0.9)
            signal = (1 - share) * signal + share * atrial_waves(rng, length)
        if recorded is not None:
            at_rest = unit_rms(recorded - recorded.mean())
        elif kind:
            has_beats = name not in ("coarse_vf", "fine_vf", "asystole")
            at_rest = channel_at_rest(rng, kind, signal, has_beats)
        else:
            at_rest = np.zeros(length)
        signal = varied(rng, signal, can_be_paced=not name.endswith("_vt"))
        ecg_mv = signal * _VARIATIONS[name].draw_amplitude_mv(rng)
        return np.stack((traced(rng, ecg_mv) if rng.random() < _TRACED_SHARE else ecg_mv, at_rest))


def _pools(bank: EcgBank | None, blender: LeadBlender) -> dict[str, _Pool]:
    if bank is None:
        return {}
    grouped: dict[str, list[Segment]] = {}
    for segment in bank.segments:
        grouped.setdefault(segment.aha_class, []).append(segment)
    return {name: _Pool(bank, segments, blender) for name, segments in grouped.items()}


def _join(first: Floats, second: Floats) -> Floats:
    fade = np.linspace(0, 1, _FADE)
    overlap = first[..., -_FADE:] * (1 - fade) + second[..., :_FADE] * fade
    return np.concatenate((first[..., :-_FADE], overlap, second[..., _FADE:]), -1)
