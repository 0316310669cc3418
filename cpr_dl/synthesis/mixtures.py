"""The random choices behind each training mixture.

A draw holds raw ingredients and every random number that its mixture needs, so the batched mixing
in `cpr_dl.training` is deterministic and can run on any device.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Bools, Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import ArtifactBank
from cpr_dl.synthesis.artifacts.shapes import BEAT_LIKE
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.bank import EcgBank
from cpr_dl.synthesis.ecg.sampler import (
    ASYSTOLE,
    LIKE_VF,
    ORGANISED,
    SPEED_STEPS,
    DrawnEcg,
    EcgSampler,
    draw_speed,
    source_length,
)
from cpr_dl.synthesis.ecg.variations import drifting, from_another_angle, through_other_electrodes
from cpr_dl.synthesis.interference import DROWNING_KINDS, draw_interference, drowns
from cpr_dl.synthesis.pulses import PULSING_KINDS, sensor_noise
from cpr_dl.synthesis.randomness import choose, coloured_noise, happens, log_uniform, rms, unit_rms
from cpr_dl.synthesis.recipe import Recipe

__all__ = ["Draw", "Ingredients", "MixtureSampler", "Recipe"]

#: An artifact starts and stops over this many samples.
FADE_SAMPLES = 0.15 * RATE_HZ
# In the order of `REFERENCE_KINDS`. Those that carry the heartbeat are the hard ones.
_KIND_SHARES = (0.33, 0.24, 0.12, 0.31)
_KIND_KNOWN_SHARE = 0.9
_OPENING = round(3 * RATE_HZ)
_LOOPED_SHARE = 0.8
# From here on, compressions over asystole can pass for VT.
_FAST_PER_MIN = 140
# Noise or a tone passes for VF where no heart beats. Over VF, pacing pulses pass for a heart.
_HARDEST_UNDER = {"noise": "asystole", "tone": "asystole", "pacing": "coarse_vf"}
_HARDEST_SHARE = 0.4


@dataclass(frozen=True)
class Ingredients:
    """Everything that the mixtures of one split are drawn from."""

    split: str
    synthetic: EcgBank
    ecg: EcgBank | None = None
    real: ArtifactBank = field(default_factory=ArtifactBank)
    harvested: ArtifactBank = field(default_factory=ArtifactBank)
    noise: Floats | None = None
    hard: EcgBank | None = None

    def __post_init__(self) -> None:
        segments = [*self.synthetic.segments, *(self.ecg.segments if self.ecg else ())]
        origins = [artifact.origin for artifact in (*self.real, *self.harvested)]
        found = {(s.patient, s.split) for s in segments} | {(o.patient, o.split) for o in origins}
        for patient, split in sorted(found):
            if split != self.split:
                raise InputError(f"{patient}: is {split} data, which cannot join {self.split}")


class Draw(TypedDict):
    """Ingredients of one mixture, in float32, since not every device has float64.

    `ecg` and `at_rest` are yet to be played at `ecg_speed`, and `artifact` and `reference` at
    `artifact_speed`. The reference channel is `reference + at_rest`, held outside `reference_live`.
    The artifact's RMS is `artifact_mv`, or where that is zero, follows from `snr_db`.
    """

    ecg: Floats
    at_rest: Floats
    ecg_speed: int
    artifact: Floats
    reference: Floats
    artifact_speed: int
    reference_kind: int
    kind_known: bool
    reference_live: Bools
    rhythm: Ints
    undecidable: bool
    active: Bools
    present: Bools
    noise: Floats
    wander: Floats
    interference_mv: Floats
    drowned: Bools
    snr_db: np.float32
    artifact_mv: np.float32
    least_ecg_rms_mv: np.float32
    band_hz: Floats
    colour: Floats
    clip_share: np.float32
    filtered: bool


class DrawnArtifact(NamedTuple):
    """An artifact and its reference channel of `kind`, both to be played at `speed`."""

    artifact: Floats
    reference: Floats
    kind: str | None
    speed: int
    active: Bools
    is_estimated: bool = False
    is_mechanical: bool = False
    is_real: bool = False
    is_fast: bool = False
    is_beat_like: bool = False


class MixtureSampler:
    """Draws mixtures; the same (seed, epoch, index) always gives the same one."""

    def __init__(self, ingredients: Ingredients, recipe: Recipe, with_reference: bool) -> None:
        self.recipe = recipe
        self.length = round(recipe.duration_s * RATE_HZ)
        self._ingredients = ingredients
        self._with_reference = with_reference
        self._ecg = EcgSampler(
            ingredients.ecg,
            ingredients.synthetic,
            recipe.class_shares,
            recipe.synthetic_share,
            ingredients.hard,
            recipe.hard_share,
            recipe.fast_vf_share,
            recipe.blended_share,
        )

    def draw(self, seed: int, epoch: int, index: int) -> Draw:
        rng = np.random.default_rng((seed, epoch, index))
        recipe, length = self.recipe, self.length
        kind = None
        if self._with_reference and rng.random() >= recipe.absent_reference_share:
            kind = REFERENCE_KINDS[rng.choice(len(REFERENCE_KINDS), p=_KIND_SHARES)]
        if rng.random() < recipe.no_artifact_share:
            silence = np.zeros(length)
            compressions = DrawnArtifact(silence, silence, kind, SPEED_STEPS, silence > 0)
        else:
            compressions = self._compressions(rng, kind)
        kind = compressions.kind
        spoilt_by = choose(rng, recipe.interference)
        if compressions.active.any() and happens(rng, 2 / 3 * (spoilt_by != "none")):
            spoilt_by = "none"
        is_busy = compressions.active.any() or spoilt_by != "none"
        is_wide = rng.random() < recipe.wide_share * (0.1 if is_busy else 1)
        changes = rng.random() < recipe.rhythm_change_share
        last_class = self._last_class(rng, compressions, spoilt_by)
        ecg = self._ecg.draw(rng, length, changes, kind, is_wide, last_class)
        if ecg.has_asystole and compressions.is_estimated:
            # A filter's estimate is steadier than any rescuer. Alone, it looks like a heart.
            compressions = self._simulated(rng, kind, recipe.mechanical_share)
        is_undecidable = recipe.leave_undecidable and _could_be_a_heart(compressions, ecg)
        while is_undecidable and not compressions.active.all():
            # A later pause settles it, and a loss over the whole window would teach a guess.
            compressions = self._simulated(rng, kind, mechanical_share=0.0)
            is_undecidable = _could_be_a_heart(compressions, ecg)
        reference, at_rest, live = self._reference(rng, compressions, ecg)
        present = np.ones(length, bool)
        if rng.random() < recipe.fault_share:
            start = rng.integers(1, length)
            present[start : start + round(log_uniform(rng, 0.01, 3) * RATE_HZ)] = False
        band_hz = (0.0, 0.0)
        if rng.random() < recipe.device_share:
            band_hz = (log_uniform(rng, 0.3, 1.8), rng.uniform(17, 45))
        noise, wander = self._noise(rng)
        is_heart_alone = not compressions.active.any() and (ecg.rhythm == ORGANISED).all()
        if is_heart_alone and rng.random() < recipe.movement_share:
            noise = noise + self._movement(rng)
        # Asystole gets the artifact that a beating heart would: its size must not give it away.
        least_ecg_rms_mv = log_uniform(rng, 0.06, 0.8) if ecg.has_asystole else 0.0
        clip_share = rng.uniform(0.5, 0.9) if rng.random() < recipe.fault_share else 1.0
        if spoilt_by == "clipping" and (compressions.active.any() or not ecg.has_asystole):
            clip_share = log_uniform(rng, 0.1, 0.6)
        interference_mv, drowned = self._interference(rng, spoilt_by, ecg, noise)
        is_sized = happens(rng, recipe.sized_share)
        return Draw(
            ecg=_padded(ecg.signal, length),
            at_rest=_padded(at_rest, length),
            ecg_speed=ecg.speed,
            artifact=_padded(compressions.artifact, length),
            reference=_padded(reference, length),
            artifact_speed=compressions.speed,
            reference_kind=REFERENCE_KINDS.index(kind) if kind else 0,
            kind_known=bool(kind) and rng.random() < _KIND_KNOWN_SHARE,
            reference_live=live,
            rhythm=ecg.rhythm,
            undecidable=is_undecidable,
            active=compressions.active,
            present=present,
            noise=noise.astype(np.float32),
            wander=wander.astype(np.float32),
            interference_mv=interference_mv.astype(np.float32),
            drowned=drowned,
            snr_db=np.float32(rng.normal(*recipe.snr_db)),
            artifact_mv=np.float32(log_uniform(rng, *recipe.artifact_mv) if is_sized else 0.0),
            least_ecg_rms_mv=np.float32(least_ecg_rms_mv),
            band_hz=np.array(band_hz, np.float32),
            # A broad peak or dip for each source, as another lead would give: hertz and decibels.
            colour=np.array(
                [(log_uniform(rng, 1.5, 20), rng.normal(0, 3.5)) for _ in range(2)], np.float32
            ),
            clip_share=np.float32(clip_share),
            filtered=rng.random() < recipe.filtered_share,
        )

    def _last_class(
        self, rng: Generator, compressions: DrawnArtifact, spoilt_by: str
    ) -> str | None:
        """A rhythm that is easily taken for a shockable one, or None to leave it to chance."""
        recipe = self.recipe
        if spoilt_by in _HARDEST_UNDER and rng.random() < _HARDEST_SHARE:
            return _HARDEST_UNDER[spoilt_by]
        if compressions.is_real and rng.random() < recipe.real_over_asystole_share:
            return "asystole"
        if compressions.is_fast and happens(rng, recipe.fast_over_asystole_share):
            return "asystole"
        share = recipe.lookalike_share * (
            0.2 if compressions.active.any() or spoilt_by != "none" else 1
        )
        return LIKE_VF if happens(rng, share) else None

    def _compressions(self, rng: Generator, kind: str | None) -> DrawnArtifact:
        recipe, choice = self.recipe, rng.random()
        if choice < recipe.real_share:
            bank = self._ingredients.real
        elif choice < recipe.real_share + recipe.harvested_share:
            bank = self._ingredients.harvested
        else:
            bank = ArtifactBank()
        if len(bank):
            return self._recorded(rng, bank, kind)
        return self._simulated(rng, kind, recipe.mechanical_share)

    def _simulated(
        self, rng: Generator, kind: str | None, mechanical_share: float
    ) -> DrawnArtifact:
        recipe, kinds = self.recipe, [kind] if kind else []
        mechanical = rng.random() < mechanical_share
        made = simulate_artifact(rng, self.length, mechanical, recipe.simulator, kinds)
        reference = made.references[kind] if kind else np.zeros(self.length)
        is_fast = len(made.compressions_s) > _FAST_PER_MIN / 60 * made.active.sum() / RATE_HZ
        artifact, active = made.signal, made.active
        if rng.random() < recipe.ending_share:
            left = rng.uniform(0.2, 0.7) * self.length - np.arange(self.length)
            fade = np.clip(left / FADE_SAMPLES, 0, 1)
            active = active & (fade > 0)
            artifact = artifact * fade * active.any()
            reference = fade * (reference - reference.mean())
        return DrawnArtifact(
            artifact,
            reference,
            kind,
            SPEED_STEPS,
            active,
            is_mechanical=mechanical,
            is_fast=is_fast,
            is_beat_like=made.family == BEAT_LIKE,
        )

    def _recorded(self, rng: Generator, bank: ArtifactBank, kind: str | None) -> DrawnArtifact:
        chosen = bank.artifacts[rng.choice(len(bank), p=bank.shares_of_time)]
        is_mechanical = chosen.origin.compressions == "mechanical"
        if kind and kind not in chosen.references:
            kind = str(rng.choice(list(chosen.references))) if chosen.references else None
        reference = chosen.references[kind] if kind else np.zeros(len(chosen.signal))
        both = np.stack((chosen.signal, reference - reference.mean()))
        is_fast = not is_mechanical and rng.random() < self.recipe.fast_share
        if is_mechanical:
            speed = draw_speed(rng, 0.85, 1.3)
        elif is_fast:
            speed = round(SPEED_STEPS * rng.uniform(1.15, 1.5))
        else:
            speed = draw_speed(rng, 0.75, 1.3)
        needed = source_length(self.length, speed)
        if both.shape[1] < needed and rng.random() < _LOOPED_SHARE:
            both = np.pad(both, ((0, 0), (needed - both.shape[1],) * 2), "reflect")
        start = rng.integers(max(both.shape[1] - needed, 0) + 1)
        both = both[:, start : start + needed][:, :: rng.choice((1, 1, -1))].astype(float)
        # The few recorded patients stand for many more.
        if rng.random() < 0.5:
            both[0] = from_another_angle(rng, both[0])
        if rng.random() < self.recipe.drift_share:
            both[0] = drifting(rng, both[0])
        if happens(rng, self.recipe.reshaped_share):
            both[0] = through_other_electrodes(rng, both[0])
        # One that is too short, or now and then any, starts late or stops early.
        kept = both.shape[1]
        if rng.random() < self.recipe.simulator.onset_share:
            kept = min(kept, round(rng.uniform(0.4, 0.9) * needed))
        offset = (needed - kept) * rng.integers(2)
        place = np.arange(needed) - offset
        envelope = np.clip(np.minimum(place + 1, kept - place) / FADE_SAMPLES, 0, 1)
        both = envelope * both[:, np.clip(place, 0, kept - 1)]
        active = envelope[np.arange(self.length) * speed // SPEED_STEPS] > 0
        is_estimated = chosen.origin.method != "asystole"
        artifact = both[0] * rng.choice((-1, 1))
        return DrawnArtifact(
            artifact,
            both[1],
            kind,
            speed,
            active,
            is_estimated,
            is_mechanical,
            is_real=not is_estimated,
            is_fast=is_fast,
        )

    def _reference(
        self, rng: Generator, compressions: DrawnArtifact, ecg: DrawnEcg
    ) -> tuple[Floats, Floats, Bools]:
        """The channel's two parts and when it is live. Some are made useless."""
        reference, kind = compressions.reference, compressions.kind
        live = np.full(self.length, bool(kind))
        if kind is None or ecg.at_rest is None:
            return reference, np.zeros(self.length), live
        at_rest = ecg.at_rest
        if compressions.active.any():
            at_rest = at_rest * log_uniform(rng, 0.01, 0.7 if kind in PULSING_KINDS else 0.05)
        if compressions.active.any() and happens(rng, self.recipe.detached_share):
            reference = sensor_noise(rng, len(reference))
        elif rng.random() < self.recipe.useless_reference_share:
            fault = rng.choice(("unrelated", "noise", "late", "lost"), p=(0.45, 0.25, 0.1, 0.2))
            if fault == "unrelated":
                other = simulate_artifact(rng, len(reference), rng.random() < 0.3, None, [kind])
                reference = other.references[kind]
            elif fault == "noise":
                reference = coloured_noise(rng, len(reference), log_uniform(rng, 0.5, 40))
            else:
                live = (np.arange(self.length) < rng.integers(self.length)) == (fault == "lost")
        lag = round(rng.normal(0, 0.06) * RATE_HZ)
        lagged = reference[np.clip(np.arange(len(reference)) - lag, 0, len(reference) - 1)]
        sign = rng.choice((-1, 1))
        return sign * unit_rms(lagged - lagged.mean()), sign * at_rest, live

    def _noise(self, rng: Generator) -> tuple[Floats, Floats]:
        """Noise that passes the device's filters, and wander and mains that come after them.

        Both are relative to the ECG's RMS and count as ECG: only compressions are to be removed.
        """
        length = self.length
        noise, wander = np.zeros((2, length))
        if rng.random() >= self.recipe.noise_share:
            return noise, wander
        slow, motion, muscle = self._noise_records(rng)
        noise = log_uniform(rng, 0.01, 0.15) * motion + log_uniform(rng, 0.01, 0.2) * muscle
        if rng.random() < 0.4:
            wander = log_uniform(rng, 0.1, 1.0) * (slow - slow.mean())
        if rng.random() < 0.15:
            cycles = rng.choice((50, 60)) * np.arange(length) / RATE_HZ + rng.random()
            wander = wander + log_uniform(rng, 0.02, 0.3) * np.sin(2 * np.pi * cycles)
        return noise, wander

    def _interference(
        self, rng: Generator, kind: str, ecg: DrawnEcg, noise: Floats
    ) -> tuple[Floats, Bools]:
        """In millivolts, and where it drowns the ECG together with the mixture's other noise."""
        signal_mv = np.zeros(self.length)
        if kind != "none":
            signal_mv = draw_interference(rng, kind, self._noise_records(rng))
        noise_mv = rms(ecg.signal) * noise + (kind in DROWNING_KINDS) * signal_mv
        return signal_mv, drowns(noise_mv, rms(ecg.signal)) if noise_mv.any() else noise_mv > 0

    def _movement(self, rng: Generator) -> Floats:
        """Bursts of electrode motion that bury a heart, and yet are no compressions."""
        _, motion, _ = self._noise_records(rng)
        bursts = np.clip(coloured_noise(rng, self.length, 0.12, 3.0) + rng.uniform(-0.5, 1), 0, 1)
        return np.asarray(log_uniform(rng, 0.4, 3.0) * bursts * unit_rms(motion - motion.mean()))

    def _noise_records(self, rng: Generator) -> Floats:
        """[3, length]: baseline wander, electrode motion and muscle noise."""
        length, records = self.length, self._ingredients.noise
        if records is None:
            return np.stack([coloured_noise(rng, length, hz) for hz in (0.15, 2.0, 30.0)])
        start = rng.integers(records.shape[1] - length)
        return records[:, start : start + length]


def _could_be_a_heart(compressions: DrawnArtifact, ecg: DrawnEcg) -> bool:
    """Whether all there is to see is a machine's steady wave, or one shaped like a heartbeat."""
    start = slice(_OPENING)
    is_alone = compressions.kind is None and (ecg.rhythm == ASYSTOLE).all()
    is_like_heart = compressions.is_mechanical or compressions.is_beat_like
    return bool(is_like_heart and is_alone and compressions.active[start].all())


def _padded(signal: Floats, length: int) -> Floats:
    """To one length for every speed, so that draws stack into a batch."""
    padded = np.zeros(source_length(length), np.float32)
    padded[: len(signal)] = signal
    return padded
