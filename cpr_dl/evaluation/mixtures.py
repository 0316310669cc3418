"""The protocol's windows: clean ECG plus an artifact, with the truth kept beside them."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.candidates import Candidate, Output
from cpr_dl.evaluation.protocol import SCORED
from cpr_dl.evaluation.rhythm_groups import ASYSTOLES
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment
from cpr_dl.synthesis.randomness import coloured_noise, rms


@dataclass(frozen=True, eq=False)
class CleanWindow:
    patient: str
    rhythm: str
    record: str
    start_s: float
    ecg: Floats

    @staticmethod
    def cut(bank: EcgBank, segment: Segment, start: int) -> "CleanWindow":
        ecg = bank.signal(segment, start, protocol.WINDOW).astype(float)
        start_s = segment.start_s + start / RATE_HZ
        return CleanWindow(segment.patient, segment.aha_class, segment.record, start_s, ecg)


@dataclass(frozen=True, eq=False)
class Disturbance:
    """An artifact of unit RMS over the scored part, or silence, with at most one reference."""

    kind: str
    signal: Floats
    references: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Mixture:
    """`snr_db` is infinite where there is no artifact."""

    clean: CleanWindow
    disturbance: Disturbance
    snr_db: float

    @property
    def ecg(self) -> Floats:
        """What a method is given."""
        is_flat = self.clean.rhythm in ASYSTOLES
        level_mv = protocol.TYPICAL_ECG_RMS_MV if is_flat else rms(self.clean.ecg[SCORED])
        gain: float = level_mv * 10 ** (-self.snr_db / 20)
        return self.clean.ecg + gain * self.disturbance.signal


def seeded(*names: object) -> Generator:
    """A generator that depends on those names alone, and that no training run draws from."""
    keys = (zlib.crc32(str(name).encode()) for name in names)
    return np.random.default_rng((protocol.ENTROPY, *keys))


def sensor_at_rest(rng: Generator, length: int) -> Floats:
    """A reference channel with no compressions: a little drift and noise."""
    return 0.05 * coloured_noise(rng, length, 0.15) + 0.01 * rng.standard_normal(length)


class Strip(NamedTuple):
    """One window to look at. `rank` is "best", "median" or "worst"."""

    rank: str
    mixture: Mixture
    cleaned: Floats
    delta_snr_db: float


def filtered(candidate: Candidate, mixture: Mixture) -> tuple[Floats, Output]:
    """The ECG to score, and what the candidate gave.

    A failure is scored as if the artifact were left in or, with no artifact, the ECG were erased.
    """
    given = mixture.ecg
    output = candidate.attempt(given, RATE_HZ, mixture.disturbance.references)
    if output.ecg is not None:
        return output.ecg, output
    return given * np.isfinite(mixture.snr_db), output
