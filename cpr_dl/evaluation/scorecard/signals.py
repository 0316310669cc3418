"""The seeded signals of each situation, at a monitor's rate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats
from cpr_dl.datasets.public_data import noise_records
from cpr_dl.datasets.sources.nstdb import noise_of_split
from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.resample import resample
from cpr_dl.evaluation import protocol, settings
from cpr_dl.evaluation.drawing import Drawer
from cpr_dl.evaluation.material import gather
from cpr_dl.evaluation.mixtures import CleanWindow, seeded
from cpr_dl.evaluation.scorecard.situations import (
    HELD_OUT_FAMILY,
    HELD_OUT_PATIENTS,
    SNR_DB,
    Situation,
)
from cpr_dl.files import PathName
from cpr_dl.synthesis.artifacts.bank import ArtifactBank, asystole_artifacts
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg import wide_rhythms
from cpr_dl.synthesis.ecg.bank import BAND_HZ
from cpr_dl.synthesis.ecg.rhythms import amplitude_mv
from cpr_dl.synthesis.ecg.tachycardias import narrow_tachycardia
from cpr_dl.synthesis.ecg.vf_lookalikes import like_vf
from cpr_dl.synthesis.interference import RAILWAY_HZ
from cpr_dl.synthesis.randomness import log_uniform, rms, unit_rms

#: Mains hum and pacing pulses are made at this rate, and pass the intake as real ones do.
MONITOR_RATE_HZ = 250.0
_WINDOWS_A_PATIENT = 12
_LONG = round(20 * RATE_HZ)
_ORGANISED = ("sinus", "other")
_UNSEEN = replace(protocol.SIMULATOR, shapes={HELD_OUT_FAMILY: 1.0})


class Heart(NamedTuple):
    """Windows of these `classes`, as `made` changes them. `rhythm` says what they then show."""

    rhythm: str
    classes: tuple[str, ...]
    made: Callable[[Generator, Floats], Floats] = lambda _, ecg: ecg
    source: str | None = None


def _hurried(change: Callable[[Generator, Floats, int], Floats]) -> Callable[..., Floats]:
    def made(rng: Generator, ecg: Floats) -> Floats:
        length = int((len(ecg) - 1) / wide_rhythms.MOST_HURRIED)
        return log_uniform(rng, 0.4, 2.0) * change(rng, ecg / amplitude_mv(ecg), length)

    return made


def _narrow(rng: Generator, sinus: Floats) -> Floats:
    return rng.uniform(0.5, 2.0) * narrow_tachycardia(rng, sinus, _LONG, rng.uniform(200, 250))


_FIELD_VF = Heart("vf", ("coarse_vf", "fine_vf"), source="cardially")
HEARTS = {
    "field_vf": _FIELD_VF,
    "fine_vf": _FIELD_VF._replace(made=lambda _, ecg: 0.17 * ecg / amplitude_mv(ecg)),
    "rapid_vt": Heart("vt", ("rapid_vt",)),
    "organised": Heart("organised", _ORGANISED),
    "asystole": Heart("asystole", ("asystole",)),
    "like_compressions": Heart("organised", _ORGANISED, _hurried(wide_rhythms.reshaped)),
    "like_vf": Heart("organised", _ORGANISED, _hurried(like_vf)),
    "narrow": Heart("organised", ("sinus",), _narrow),
    "absent": Heart("asystole", ("asystole",), lambda rng, _: rng.normal(0, 0.005, _LONG)),
}


def _sine(rng: Generator, ecg: Floats, frequency_hz: float) -> Floats:
    return np.sin(2 * np.pi * (frequency_hz * np.arange(len(ecg)) / MONITOR_RATE_HZ + rng.random()))


def _tone(rng: Generator, ecg: Floats) -> Floats:
    frequency_hz = rng.choice((RAILWAY_HZ, rng.uniform(3, 8), rng.uniform(8, 30)))
    return ecg + log_uniform(rng, 0.05, 2.0) * _sine(rng, ecg, frequency_hz)


def _broad_noise(rng: Generator, ecg: Floats) -> Floats:
    """White or pink, through a monitor's band."""
    spectrum = np.fft.rfft(rng.standard_normal(len(ecg)))
    tilted = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** rng.choice((0, 0.5)))
    return log_uniform(rng, 0.03, 1.0) * unit_rms(band_limit(tilted, MONITOR_RATE_HZ, *BAND_HZ))


def _paced(rng: Generator, ecg: Floats) -> Floats:
    period = round(60 / rng.uniform(60, 100) * MONITOR_RATE_HZ)
    since_s = (np.arange(len(ecg)) + rng.integers(period)) % period / MONITOR_RATE_HZ
    return np.asarray(
        ecg + rng.choice((-3, 3)) * (since_s < rng.choice((0.004, 0.008, 0.02, 0.04)))
    )


def _clipped(rng: Generator, ecg: Floats) -> Floats:
    rail_mv = log_uniform(rng, 1.0, 4.0)
    return np.asarray(rail_mv * np.clip(ecg / rms(ecg) * rng.uniform(1, 3), -1, 1))


#: Each takes an ECG at `MONITOR_RATE_HZ`, and gives it spoilt.
INTERFERENCE: dict[str, Callable[[Generator, Floats], Floats]] = {
    "nothing": lambda _, ecg: ecg,
    "tone": _tone,
    "broad_noise": _broad_noise,
    "mains": lambda rng, ecg: (
        ecg + 0.8 * _sine(rng, ecg, rng.choice((50, 60)) + rng.normal(0, 0.1))
    ),
    "pacing": _paced,
    "clipping": _clipped,
}


class Played(NamedTuple):
    """What a method is given, and what it should give back, at `MONITOR_RATE_HZ`."""

    ecg: Floats
    references: dict[str, Floats]
    truth: Floats
    patient: str
    artifact_patient: str = ""


@dataclass(frozen=True)
class Player:
    """Draws each situation's trials from one split's windows, artifacts and noise."""

    drawer: Drawer
    windows: dict[str, list[list[CleanWindow]]]
    noise: Floats

    @classmethod
    def of(cls, data: PathName | None, split: str) -> "Player":
        material = gather(data, None, True, split)
        assert material.folder
        drawer = Drawer.of(material)
        if split == "val":
            train = gather(data, None, True, "train").artifacts
            unseen = asystole_artifacts(s for s in train if s.patient in HELD_OUT_PATIENTS)
            drawer = replace(drawer, real=ArtifactBank([*drawer.real, *unseen]))
        by_patient = list(drawer.windows(_WINDOWS_A_PATIENT))
        windows = {
            name: [
                own
                for source, own in by_patient
                if own[0].rhythm in heart.classes and heart.source in (None, source)
            ]
            for name, heart in HEARTS.items()
        }
        return cls(drawer, windows, noise_of_split(noise_records(material.folder), split))

    def play(self, situation: Situation, number: int) -> Played:
        """A trial. Each size, with a reference and without, has the same ECG and artifact."""
        rng = seeded("scorecard", self.drawer.split, situation.heart, situation.over, number)
        patients = self.windows[situation.heart]
        turn, place = divmod(number, len(patients))
        clean = patients[place][rng.integers(len(patients[place]))]
        heart = HEARTS[situation.heart].made(rng, clean.ecg)
        patient = "" if situation.heart == "absent" else clean.patient
        if situation.over == "recorded_noise":
            start = rng.integers(self.noise.shape[1] - len(heart))
            noise = self.noise[1 + number % 2, start : start + len(heart)]
            heart = heart + log_uniform(rng, 0.03, 1.0) * unit_rms(noise - noise.mean())
            return Played(_at_monitor_rate(heart), {}, _at_monitor_rate(heart), patient)
        truth = _at_monitor_rate(heart)
        if situation.over in INTERFERENCE:
            spoilt = INTERFERENCE[situation.over](rng, truth)
            return Played(spoilt, {}, spoilt, patient)

        artifact, references, whose = self._artifact(rng, situation.over, len(heart), turn + place)
        level_mv = protocol.TYPICAL_ECG_RMS_MV if situation.heart == "asystole" else rms(heart)
        size_mv = situation.artifact_mv or level_mv * 10 ** (-SNR_DB / 20)
        given = list(references.items())[: situation.with_reference]
        channels = {kind: _at_monitor_rate(channel) for kind, channel in given}
        ecg = truth + size_mv * _at_monitor_rate(unit_rms(artifact))
        return Played(ecg, channels, truth, patient, whose)

    def _artifact(
        self, rng: Generator, kind: str, length: int, turn: int
    ) -> tuple[Floats, dict[str, Floats], str]:
        if kind == "unseen_family":
            made = simulate_artifact(rng, length, rng.random() < 0.25, _UNSEEN, ())
            return band_limit(made.signal, RATE_HZ, *BAND_HZ), {}, ""
        rate_per_min = rng.uniform(*settings.FAST_REAL_PER_MIN) if kind == "fast_real" else None
        played = self.drawer.played(rng, length, rate_per_min, turn)
        assert played, "the public data has real artifacts in each split"
        return played.signal, played.references, played.origin.patient


def _at_monitor_rate(signal: Floats) -> Floats:
    return resample(signal, RATE_HZ, MONITOR_RATE_HZ)
