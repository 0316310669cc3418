"""The random choices behind each training mixture.

A draw holds raw ingredients and every random number that its mixture needs, so the batched mixing
in `cpr_dl.training` is deterministic and can run on any device.
"""

from dataclasses import dataclass, field, replace
from typing import TypedDict

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Bools, Floats, Ints
from cpr_dl.errors import InputError
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import ArtifactBank
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.compressions import ArtifactSampler, DrawnArtifact
from cpr_dl.synthesis.ecg.bank import EcgBank
from cpr_dl.synthesis.ecg.sampler import (
    ASYSTOLE,
    LIKE_VF,
    ORGANISED,
    SPEED_STEPS,
    DrawnEcg,
    EcgSampler,
    source_length,
)
from cpr_dl.synthesis.interference import DROWNING_KINDS, draw_interference, drowns
from cpr_dl.synthesis.pulses import PULSING_KINDS, sensor_noise, through_a_monitor
from cpr_dl.synthesis.randomness import choose, coloured_noise, happens, log_uniform, rms, unit_rms
from cpr_dl.synthesis.recipe import Recipe

__all__ = ["Draw", "Ingredients", "MixtureSampler", "Recipe"]

# In the order of `REFERENCE_KINDS`. Those that carry the heartbeat are the hard ones.
_KIND_SHARES = (0.33, 0.24, 0.12, 0.31)
_KIND_KNOWN_SHARE = 0.9
_MOST_REDRAWS = 12
_OPENING = round(3 * RATE_HZ)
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


class MixtureSampler:
    """Draws mixtures; the same (seed, epoch, index) always gives the same one."""

    _artifact_sampler = ArtifactSampler

    def __init__(self, ingredients: Ingredients, recipe: Recipe, with_reference: bool) -> None:
        self.recipe = recipe
        self.length = round(recipe.duration_s * RATE_HZ)
        self._ingredients = ingredients
        self._with_reference = with_reference
        self._artifacts = self._artifact_sampler(ingredients.real, ingredients.harvested, recipe)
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
            compressions = self._artifacts.draw(rng, kind)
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
            compressions = self._artifacts.simulated(rng, kind, recipe.mechanical_share)
        is_undecidable = recipe.leave_undecidable and _could_be_a_heart(compressions, ecg)
        for _ in range(_MOST_REDRAWS):
            if not is_undecidable or compressions.active.all():
                break
            # A later pause settles it, and a loss over the whole window would teach a guess.
            compressions = self._artifacts.simulated(rng, kind, mechanical_share=0.0)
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
        # VF and VT grow too, or size would become a sign of an organised rhythm.
        may_grow = not (compressions.active.any() or ecg.has_asystole)
        if may_grow and happens(rng, recipe.large_heart_share):
            largest_mv = recipe.artifact_mv[1]
            size_mv = log_uniform(rng, largest_mv / 3, largest_mv)
            ecg = replace(ecg, signal=size_mv * unit_rms(ecg.signal))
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
        is_busy = compressions.active.any() or spoilt_by != "none"
        return LIKE_VF if happens(rng, recipe.lookalike_share * (0.2 if is_busy else 1)) else None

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
        if kind in PULSING_KINDS and happens(rng, self.recipe.monitored_share):
            reference = through_a_monitor(rng, reference)
            # Breaths can then outweigh the compressions.
            at_rest = through_a_monitor(rng, at_rest) * log_uniform(rng, 1.0, 6.0)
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
        signal_mv: Floats = np.zeros(self.length)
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
