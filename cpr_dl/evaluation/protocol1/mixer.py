"""Draws protocol 1's windows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.mixtures import CleanWindow, Disturbance, Mixture, seeded, sensor_at_rest
from cpr_dl.evaluation.protocol import SCORED, WINDOW, Size
from cpr_dl.evaluation.rhythm_groups import INTERMEDIATE, SYNTHETIC_ASYSTOLE
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import Artifact, ArtifactBank
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.bank import BAND_HZ, EcgBank, Segment
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg
from cpr_dl.synthesis.randomness import rms


@dataclass(frozen=True)
class Mixer:
    """Draws one split's windows. Each has a seed of its own, so a smaller size gives a subset."""

    split: str
    ecg: EcgBank
    real: ArtifactBank

    def scored(self, size: Size) -> list[Mixture]:
        """Every condition. A draw keeps its ECG and its artifact at each input SNR."""
        mixtures = []
        for turn, windows in enumerate(self._windows(size.headline)):
            for draw in range(size.headline):
                clean = windows[draw % len(windows)]
                is_swept = draw < size.other_levels
                levels = size.input_snrs_db if is_swept else (protocol.HEADLINE_SNR_DB,)
                for kind in self._kinds():
                    disturbance = self._disturbance(kind, clean, draw, turn + draw)
                    mixtures += [Mixture(clean, disturbance, snr_db) for snr_db in levels]
                if draw < len(windows):
                    silence = self._disturbance("none", clean, draw, turn + draw)
                    mixtures.append(Mixture(clean, silence, np.inf))
        return mixtures

    def fitting(self, size: Size) -> tuple[list[CleanWindow], list[Mixture]]:
        """Clean windows and mixtures at random conditions, of rhythms with a right answer."""
        kinds, levels = self._kinds(), protocol.INPUT_SNRS_DB
        clean_windows, mixtures = [], []
        for windows in self._windows(size.fitting_clean):
            if windows[0].rhythm in INTERMEDIATE:
                continue
            clean_windows += windows
            rng = self._rng(windows[0].patient, windows[0].rhythm, "fitting")
            for draw in range(size.fitting):
                clean = windows[draw % len(windows)]
                kind, turn = kinds[rng.integers(len(kinds))], int(rng.integers(4))
                disturbance = self._disturbance(kind, clean, draw, turn)
                mixtures.append(Mixture(clean, disturbance, float(rng.choice(levels))))
        return clean_windows, mixtures

    def _rng(self, *names: object) -> Generator:
        return seeded(self.split, *names)

    def _long_artifacts(self) -> list[Artifact]:
        return [artifact for artifact in self.real if len(artifact.signal) >= WINDOW]

    def _kinds(self) -> list[str]:
        return [kind for kind in protocol.ARTIFACTS if kind != "real" or self._long_artifacts()]

    def _windows(self, most: int) -> Iterator[list[CleanWindow]]:
        """For each rhythm of each patient, up to `most` windows that do not overlap."""
        places: dict[tuple[str, str], list[tuple[Segment, int]]] = {}
        for segment in self.ecg.segments:
            for start in range(0, segment.length - WINDOW + 1, WINDOW):
                places.setdefault((segment.aha_class, segment.patient), []).append((segment, start))
        for (rhythm, patient), found in sorted(places.items()):
            order = self._rng(patient, rhythm).permutation(len(found))[:most]
            yield [CleanWindow.cut(self.ecg, *found[i]) for i in order]
        for number in range(protocol.SYNTHETIC_ASYSTOLE_SOURCES if places else 0):
            name = f"synthetic-{self.split}-{number}"
            flat = (synthetic_ecg(self._rng(name, i), "asystole", WINDOW) for i in range(most))
            yield [
                CleanWindow(name, SYNTHETIC_ASYSTOLE, name, i * protocol.WINDOW_S, ecg)
                for i, ecg in enumerate(flat)
            ]

    def _disturbance(self, kind: str, clean: CleanWindow, draw: int, turn: int) -> Disturbance:
        """`turn` takes the kinds of reference in rotation."""
        rng = self._rng(clean.patient, clean.rhythm, draw, kind)
        channel = protocol.REFERENCE_KINDS[turn % len(protocol.REFERENCE_KINDS)]
        if kind == "none":
            return Disturbance(kind, np.zeros(WINDOW), {channel: sensor_at_rest(rng, WINDOW)})
        if kind == "real":
            signal, references = self._real_stretch(rng, turn)
        else:
            is_machine = kind == "mechanical"
            made = simulate_artifact(rng, WINDOW, is_machine, protocol.SIMULATOR, [channel])
            signal, references = band_limit(made.signal, RATE_HZ, *BAND_HZ), made.references
        return Disturbance(kind, signal / (rms(signal[SCORED]) or 1.0), references)

    def _real_stretch(self, rng: Generator, turn: int) -> tuple[Floats, dict[str, Floats]]:
        artifacts = self._long_artifacts()
        artifact = artifacts[rng.integers(len(artifacts))]
        start = int(rng.integers(len(artifact.signal) - WINDOW + 1))
        inside, names = slice(start, start + WINDOW), sorted(artifact.references)
        chosen = [names[turn % len(names)]] if names else []
        return artifact.signal[inside], {name: artifact.references[name][inside] for name in chosen}
