"""The seeded mixtures: each patient's ECG under real and simulated artifacts at -3 dB."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.periodicity import compression_rate
from cpr_dl.dsp.resample import resample
from cpr_dl.evaluation import protocol, settings
from cpr_dl.evaluation.material import SYNTHETIC, Material, reading
from cpr_dl.evaluation.mixtures import CleanWindow, Disturbance, Mixture, seeded, sensor_at_rest
from cpr_dl.evaluation.protocol import SCORED, WINDOW
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import Artifact, ArtifactBank, asystole_artifacts
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.bank import BAND_HZ, EcgBank, Segment, prepare_ecg_bank
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg
from cpr_dl.synthesis.randomness import coloured_noise, rms

Channels = dict[str, Floats]


class Trial(NamedTuple):
    """A mixture, which holds one useful reference.

    Attributes:
        source: Where the ECG is from.
        artifact_patient: Whose artifact it is, if it is real.
        useless: For some trials, a reference that is of no use.
        further: The artifact's other references.
    """

    source: str
    mixture: Mixture
    artifact_patient: str = ""
    useless: Channels | None = None
    further: Channels | None = None


@dataclass(frozen=True)
class Drawer:
    """Draws one split's trials. Each has a seed of its own, so a quick run scores a subset."""

    split: str
    ecg: EcgBank
    real: ArtifactBank
    sources: Mapping[str, str]

    @classmethod
    def of(cls, material: Material) -> "Drawer":
        with reading(material.sources.values()):
            ecg, real = prepare_ecg_bank(material.ecg), asystole_artifacts(material.artifacts)
        return cls(material.split, ecg, real, material.sources)

    def real_seconds(self) -> dict[str, float]:
        """How much real artifact each patient gives."""
        seconds: defaultdict[str, float] = defaultdict(float)
        for artifact in self.real:
            seconds[artifact.origin.patient] += len(artifact.signal) / RATE_HZ
        return {patient: round(total_s, 1) for patient, total_s in sorted(seconds.items())}

    def trials(self, quick: bool = False) -> list[Trial]:
        """Every round of every patient's rhythm, or only the first."""
        trials: list[Trial] = []
        for place, (source, windows) in enumerate(self.windows()):
            for number in range(1 if quick else _rounds(source, windows[0].rhythm)):
                clean = windows[number % len(windows)]
                trials += self._round(source, clean, number, place + number)
                if number < len(windows):
                    trials.append(self._without_artifact(source, clean, number, place + number))
        return trials

    def fitting(self) -> list[Trial]:
        """For each patient's rhythm, one window with no artifact and under two drawn at random."""
        trials = []
        for place, (source, (clean, *_)) in enumerate(self.windows()):
            kinds = self._rng(clean, "fitting").choice(settings.ROUND, 2).tolist()
            mixed = (self._trial(source, clean, k, (0, i), place + i) for i, k in enumerate(kinds))
            trials += [self._without_artifact(source, clean, 0, place), *filter(None, mixed)]
        return trials

    def _rng(self, clean: CleanWindow, *names: object) -> Generator:
        return seeded(settings.PROTOCOL_VERSION, self.split, clean.patient, clean.rhythm, *names)

    def windows(self, most: int | None = None) -> Iterator[tuple[str, list[CleanWindow]]]:
        """For each rhythm of each patient, its source and a window for each round, or `most`."""
        grouped: dict[tuple[str, str, str], list[Segment]] = {}
        for segment in self.ecg.segments:
            key = (self.sources[segment.record], segment.aha_class, segment.patient)
            grouped.setdefault(key, []).append(segment)
        found_any = False
        for (source, rhythm, patient), segments in sorted(grouped.items()):
            places = _places(segments)
            rng = seeded(settings.PROTOCOL_VERSION, self.split, patient, rhythm)
            count = most or _rounds(source, rhythm)
            chosen = [places[i] for i in rng.permutation(len(places))[:count]]
            if chosen:
                found_any = True
                yield source, [CleanWindow.cut(self.ecg, *place) for place in chosen]
        for number in range(settings.SYNTHETIC_ASYSTOLE_SOURCES if found_any else 0):
            yield SYNTHETIC, list(self._synthetic_asystole(f"synthetic-{self.split}-{number}"))

    def _synthetic_asystole(self, name: str) -> Iterator[CleanWindow]:
        for number in range(_rounds(SYNTHETIC, "asystole")):
            ecg = synthetic_ecg(seeded(settings.PROTOCOL_VERSION, name, number), "asystole", WINDOW)
            yield CleanWindow(name, "asystole", name, number * protocol.WINDOW_S, ecg)

    def _round(self, source: str, clean: CleanWindow, number: int, turn: int) -> list[Trial]:
        more = settings.MORE_FAST_OVER_ASYSTOLE if clean.rhythm == "asystole" else 0
        kinds = enumerate((*settings.ROUND, *["fast_real"] * more))
        drawn = (self._trial(source, clean, k, (number, slot), turn + slot) for slot, k in kinds)
        first, *others = filter(None, drawn)
        useless = _useless(self._rng(clean, number, "useless"), first.mixture, turn)
        return [first._replace(useless=useless), *others]

    def _without_artifact(self, source: str, clean: CleanWindow, number: int, turn: int) -> Trial:
        length = len(clean.ecg)
        at_rest = {_reference_kind(turn): sensor_at_rest(self._rng(clean, number, "none"), length)}
        return Trial(source, Mixture(clean, Disturbance("none", np.zeros(length), at_rest), np.inf))

    def _trial(
        self, source: str, clean: CleanWindow, kind: str, draw: tuple[int, int], turn: int
    ) -> Trial | None:
        """None if the split has no real artifact that is long enough."""
        rng, length, patient = self._rng(clean, *draw, kind), len(clean.ecg), ""
        if kind in ("real", "fast_real"):
            rate_per_min = rng.uniform(*settings.FAST_REAL_PER_MIN) if kind == "fast_real" else None
            played = self.played(rng, length, rate_per_min, turn)
            if played is None:
                return None
            signal, references, patient = played.signal, played.references, played.origin.patient
        else:
            simulator = settings.FAST_SIMULATOR if kind == "fast_simulated" else protocol.SIMULATOR
            kinds = [_reference_kind(turn + i) for i in range(len(protocol.REFERENCE_KINDS))]
            made = simulate_artifact(rng, length, kind == "mechanical", simulator, kinds)
            signal, references = band_limit(made.signal, RATE_HZ, *BAND_HZ), made.references
        channels = list(references.items())
        disturbance = Disturbance(kind, signal / (rms(signal[SCORED]) or 1.0), dict(channels[:1]))
        mixture = Mixture(clean, disturbance, protocol.HEADLINE_SNR_DB)
        return Trial(source, mixture, patient, further=dict(channels[1:]))

    def played(
        self, rng: Generator, length: int, rate_per_min: float | None, turn: int
    ) -> Artifact | None:
        """A stretch of a real artifact and its references. `turn` rotates through the patients."""
        by_patient: dict[str, list[tuple[Artifact, float]]] = {}
        for artifact in self.real:
            speed = rate_per_min / _rate_per_min(artifact) if rate_per_min else 1.0
            if len(artifact.signal) >= math.ceil(length * speed):
                by_patient.setdefault(artifact.origin.patient, []).append((artifact, speed))
        if not by_patient:
            return None
        offered = by_patient[sorted(by_patient)[turn % len(by_patient)]]
        artifact, speed = offered[rng.integers(len(offered))]
        needed = math.ceil(length * speed)
        start = int(rng.integers(len(artifact.signal) - needed + 1))

        def play(channel: Floats) -> Floats:
            return resample(channel[start : start + needed], RATE_HZ * speed, RATE_HZ, length)

        kinds = rng.permutation(sorted(artifact.references)).tolist()
        references = {kind: play(artifact.references[kind]) for kind in kinds}
        return Artifact(play(artifact.signal), references, artifact.origin)


@lru_cache(maxsize=1024)
def _rate_per_min(artifact: Artifact) -> float:
    return 60 * compression_rate(artifact.signal, RATE_HZ)


def _rounds(source: str, rhythm: str) -> int:
    rounds = settings.ROUNDS.get(rhythm, settings.ORGANISED_ROUNDS)
    return rounds if rhythm == "asystole" else min(rounds, settings.MOST_ROUNDS.get(source, rounds))


def _places(segments: list[Segment]) -> list[tuple[Segment, int]]:
    """Where whole windows start, or failing those, the segments that make a shorter one."""
    whole = [(s, start) for s in segments for start in range(0, s.length - WINDOW + 1, WINDOW)]
    return whole or [(s, 0) for s in segments if s.length >= settings.SHORTEST_WINDOW_S * RATE_HZ]


def _reference_kind(turn: int) -> str:
    return protocol.REFERENCE_KINDS[turn % len(protocol.REFERENCE_KINDS)]


def _useless(rng: Generator, mixture: Mixture, turn: int) -> Channels:
    """The mixture's reference, spoilt in one of the ways of `USELESS_REFERENCES`."""
    length = len(mixture.clean.ecg)
    given = mixture.disturbance.references or {_reference_kind(turn): np.zeros(length)}
    ((kind, channel),) = given.items()
    fault = rng.choice(settings.USELESS_REFERENCES)
    if fault == "flat":
        return {kind: np.zeros(length)}
    if fault == "noise":
        return {kind: coloured_noise(rng, length, 3.0)}
    if fault == "other_compressions":
        return simulate_artifact(rng, length, False, protocol.SIMULATOR, [kind]).references
    return {kind: channel[np.minimum(np.arange(length), length // 2)]}
