"""The random choices behind each training mixture.

A draw holds raw ingredients and every random number that its mixture needs, so the batched mixing
in `cpr_dl.training` is deterministic and can run on any device.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Bools, Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifact_bank import ArtifactBank
from cpr_dl.synthesis.ecg_bank import EcgBank
from cpr_dl.synthesis.ecg_sampler import SPEED_STEPS, EcgSampler, draw_speed, source_length
from cpr_dl.synthesis.randomness import Range, coloured_noise, log_uniform, unit_rms
from cpr_dl.synthesis.simulator import SimulatorSettings, simulate_artifact

_FADE = 0.15 * RATE_HZ


@dataclass(frozen=True)
class Recipe:
    """What training mixtures are made of. Shares are of all mixtures unless they say otherwise.

    Attributes:
        class_shares: Relative shares of the AHA classes.
        synthetic_share: Of the ECG, how much is synthetic when there is real ECG too.
        real_share: Of the artifacts, those recorded during asystole.
        harvested_share: Of the artifacts, those that a classical filter estimated.
        mechanical_share: Of the simulated artifacts, the mechanical ones.
        ending_share: Of the simulated artifacts, those that stop for good.
        snr_db: The mean and the spread of the input SNR.
        device_share: Mixtures passed through a random defibrillator's band limits.
        fault_share: Mixtures with a gap, and again those that are clipped.
        useless_reference_share: References that are flat, lost midway or unrelated.
        filtered_share: Mixtures that a classical filter has already cleaned in part.
    """

    duration_s: float = 14.336
    class_shares: Mapping[str, float] = field(
        default_factory=lambda: {
            "coarse_vf": 0.3,
            "fine_vf": 0.005,
            "rapid_vt": 0.11,
            "slow_vt": 0.045,
            "sinus": 0.12,
            "other": 0.28,
            "asystole": 0.14,
        }
    )
    synthetic_share: float = 0.2
    rhythm_change_share: float = 0.12
    no_artifact_share: float = 0.18
    real_share: float = 0.12
    harvested_share: float = 0.08
    mechanical_share: float = 0.35
    ending_share: float = 0.1
    snr_db: Range = (-3.5, 6.0)
    device_share: float = 0.55
    noise_share: float = 0.3
    fault_share: float = 0.03
    useless_reference_share: float = 0.2
    filtered_share: float = 0.0
    simulator: SimulatorSettings = field(default_factory=SimulatorSettings)


@dataclass(frozen=True)
class Ingredients:
    """Everything that the mixtures of one split are drawn from."""

    split: str
    synthetic: EcgBank
    ecg: EcgBank | None = None
    real: ArtifactBank = field(default_factory=ArtifactBank)
    harvested: ArtifactBank = field(default_factory=ArtifactBank)
    noise: Floats | None = None

    def __post_init__(self) -> None:
        segments = [*self.synthetic.segments, *(self.ecg.segments if self.ecg else ())]
        origins = [artifact.origin for artifact in (*self.real, *self.harvested)]
        found = {(s.patient, s.split) for s in segments} | {(o.patient, o.split) for o in origins}
        for patient, split in sorted(found):
            if split != self.split:
                raise InputError(f"{patient}: is {split} data, which cannot join {self.split}")


class Draw(TypedDict):
    """Ingredients of one mixture. `ecg`, `artifact` and `reference` are yet to change speed."""

    ecg: Floats
    ecg_speed: int
    artifact: Floats
    reference: Floats
    artifact_speed: int
    reference_kind: int
    rhythm: Ints
    active: Bools
    present: Bools
    noise: Floats
    wander: Floats
    snr_db: float
    least_ecg_rms_mv: float
    band_hz: Floats
    colour: Floats
    clip_share: float
    filtered: bool


class MixtureSampler:
    """Draws mixtures; the same (seed, epoch, index) always gives the same one."""

    def __init__(self, ingredients: Ingredients, recipe: Recipe, with_reference: bool) -> None:
        self.recipe = recipe
        self.length = round(recipe.duration_s * RATE_HZ)
        self._ingredients = ingredients
        self._with_reference = with_reference
        self._ecg = EcgSampler(
            ingredients.ecg, ingredients.synthetic, recipe.class_shares, recipe.synthetic_share
        )

    def draw(self, seed: int, epoch: int, index: int) -> Draw:
        rng = np.random.default_rng((seed, epoch, index))
        recipe, length = self.recipe, self.length
        ecg = self._ecg.draw(rng, length, rng.random() < recipe.rhythm_change_share)
        kind = int(rng.integers(len(REFERENCE_KINDS)))
        artifact, reference, speed, active = self._artifact(rng, kind)
        if rng.random() < recipe.no_artifact_share:
            artifact, active = np.zeros(length), np.zeros(length, bool)
            reference = coloured_noise(rng, len(reference), log_uniform(rng, 0.2, 20))
        present = np.ones(length, bool)
        if rng.random() < recipe.fault_share:
            start = rng.integers(1, length)
            present[start : start + round(log_uniform(rng, 0.01, 3) * RATE_HZ)] = False
        band_hz = (0.0, 0.0)
        if rng.random() < recipe.device_share:
            band_hz = (log_uniform(rng, 0.3, 1.8), rng.uniform(17, 45))
        noise, wander = self._noise(rng)
        return Draw(
            ecg=_padded(ecg.signal, length),
            ecg_speed=ecg.speed,
            artifact=_padded(artifact, length),
            artifact_speed=speed,
            reference_kind=kind,
            rhythm=ecg.rhythm,
            active=active,
            present=present,
            noise=noise.astype(np.float32),
            wander=wander.astype(np.float32),
            snr_db=rng.normal(*recipe.snr_db),
            # Asystole gets the artifact that a beating heart would: its size must not give it away.
            least_ecg_rms_mv=log_uniform(rng, 0.06, 0.8) if ecg.has_asystole else 0.0,
            band_hz=np.array(band_hz, np.float32),
            # A broad peak or dip for each source, as another lead would give: hertz and decibels.
            colour=np.array(
                [(log_uniform(rng, 1.5, 20), rng.normal(0, 3.5)) for _ in range(2)], np.float32
            ),
            clip_share=rng.uniform(0.5, 0.9) if rng.random() < recipe.fault_share else 1.0,
            filtered=rng.random() < recipe.filtered_share,
            reference=_padded(self._spoil(rng, reference, kind), length),
        )

    def _artifact(self, rng: Generator, kind: int) -> tuple[Floats, Floats, int, Bools]:
        recipe, choice = self.recipe, rng.random()
        if choice < recipe.real_share:
            bank = self._ingredients.real
        elif choice < recipe.real_share + recipe.harvested_share:
            bank = self._ingredients.harvested
        else:
            bank = ArtifactBank()
        if len(bank):
            return self._recorded(rng, bank, kind)
        kinds = [REFERENCE_KINDS[kind]] if self._with_reference else []
        mechanical = rng.random() < recipe.mechanical_share
        made = simulate_artifact(rng, self.length, mechanical, recipe.simulator, kinds)
        reference = made.references[kinds[0]] if kinds else np.zeros(self.length)
        if rng.random() >= recipe.ending_share:
            return made.signal, reference, SPEED_STEPS, made.active
        left = rng.uniform(0.2, 0.7) * self.length - np.arange(self.length)
        fade = np.clip(left / _FADE, 0, 1)
        at_rest = 0.02 * rng.standard_normal(self.length)
        reference = fade * (reference - reference.mean()) + (1 - fade) * at_rest * bool(kinds)
        active = made.active & (fade > 0)
        return made.signal * fade * active.any(), reference, SPEED_STEPS, active

    def _recorded(
        self, rng: Generator, bank: ArtifactBank, kind: int
    ) -> tuple[Floats, Floats, int, Bools]:
        lengths = np.array([len(artifact.signal) for artifact in bank])
        chosen = bank.artifacts[rng.choice(len(bank), p=lengths / lengths.sum())]
        channels = list(chosen.references.values()) or [np.zeros(len(chosen.signal))]
        reference = channels[kind % len(channels)]
        both = np.stack((chosen.signal, reference - reference.mean()))
        speed = draw_speed(rng, 0.85 if chosen.origin.compressions == "mechanical" else 0.75, 1.3)
        needed = source_length(self.length, speed)
        spare = both.shape[1] - needed
        start = rng.integers(max(spare, 0) + 1)
        both = both[:, start : start + needed][:, :: rng.choice((1, 1, -1))]
        # One that is too short, or now and then any, starts late or stops early.
        kept = both.shape[1]
        if rng.random() < self.recipe.simulator.onset_share:
            kept = min(kept, round(rng.uniform(0.4, 0.9) * needed))
        offset = (needed - kept) * rng.integers(2)
        place = np.arange(needed) - offset
        envelope = np.clip(np.minimum(place + 1, kept - place) / _FADE, 0, 1)
        both = envelope * both[:, np.clip(place, 0, kept - 1)]
        active = envelope[np.arange(self.length) * speed // SPEED_STEPS] > 0
        return both[0] * rng.choice((-1, 1)), both[1], speed, active

    def _spoil(self, rng: Generator, reference: Floats, kind: int) -> Floats:
        """Give the reference an unknown sign and lag, and sometimes make it useless."""
        if not self._with_reference:
            return reference
        if rng.random() < self.recipe.useless_reference_share:
            fault = rng.choice(4, p=(0.55, 0.15, 0.15, 0.15))
            if fault == 0:
                name = REFERENCE_KINDS[kind]
                other = simulate_artifact(rng, len(reference), rng.random() < 0.3, None, [name])
                reference = other.references[name]
            elif fault == 1:
                reference = coloured_noise(rng, len(reference), log_uniform(rng, 0.5, 40))
            else:
                lost_at = 0 if fault == 2 else rng.integers(len(reference))
                reference = reference[np.minimum(np.arange(len(reference)), lost_at)]
        lag = round(rng.normal(0, 0.06) * RATE_HZ)
        lagged = reference[np.clip(np.arange(len(reference)) - lag, 0, len(reference) - 1)]
        return np.asarray(rng.choice((-1, 1)) * unit_rms(lagged - lagged[0]))

    def _noise(self, rng: Generator) -> tuple[Floats, Floats]:
        """Noise that passes the device's filters, and wander and mains that come after them.

        Both are relative to the ECG's RMS and count as ECG: only compressions are to be removed.
        """
        length, records = self.length, self._ingredients.noise
        noise, wander = np.zeros((2, length))
        if rng.random() >= self.recipe.noise_share:
            return noise, wander
        if records is None:
            slow, motion, muscle = (coloured_noise(rng, length, hz) for hz in (0.15, 2.0, 30.0))
        else:
            start = rng.integers(records.shape[1] - length)
            slow, motion, muscle = records[:, start : start + length]
        noise = log_uniform(rng, 0.01, 0.15) * motion + log_uniform(rng, 0.01, 0.2) * muscle
        if rng.random() < 0.4:
            wander = log_uniform(rng, 0.1, 1.0) * (slow - slow.mean())
        if rng.random() < 0.15:
            cycles = rng.choice((50, 60)) * np.arange(length) / RATE_HZ + rng.random()
            wander = wander + log_uniform(rng, 0.02, 0.3) * np.sin(2 * np.pi * cycles)
        return noise, wander


def _padded(signal: Floats, length: int) -> Floats:
    """To one length for every speed, so that draws stack into a batch."""
    padded = np.zeros(source_length(length), np.float32)
    padded[: len(signal)] = signal
    return padded
