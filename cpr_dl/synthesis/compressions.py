"""The artifact of a training mixture: recorded and varied, or simulated."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Bools, Floats
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import ArtifactBank
from cpr_dl.synthesis.artifacts.shapes import BEAT_LIKE
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.sampler import SPEED_STEPS, draw_speed, source_length
from cpr_dl.synthesis.ecg.variations import drifting, from_another_angle, through_other_electrodes
from cpr_dl.synthesis.randomness import happens
from cpr_dl.synthesis.recipe import Recipe

#: An artifact starts and stops over this many samples.
FADE_SAMPLES = 0.15 * RATE_HZ
_LOOPED_SHARE = 0.8
# From here on, compressions over asystole can pass for VT.
_FAST_PER_MIN = 140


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


class ArtifactSampler:
    """Draws artifacts as long as the recipe's mixtures, from two banks and from the simulator."""

    def __init__(self, real: ArtifactBank, harvested: ArtifactBank, recipe: Recipe) -> None:
        self._real, self._harvested, self.recipe = real, harvested, recipe
        self.length = round(recipe.duration_s * RATE_HZ)

    def draw(self, rng: Generator, kind: str | None) -> DrawnArtifact:
        """A recorded artifact or a simulated one, with a reference of `kind` if it has one."""
        recipe, choice = self.recipe, rng.random()
        bank = self._real if choice < recipe.real_share else self._harvested
        if len(bank) and choice < recipe.real_share + recipe.harvested_share:
            return self.recorded(rng, bank, kind)
        return self.simulated(rng, kind, recipe.mechanical_share)

    def simulated(self, rng: Generator, kind: str | None, mechanical_share: float) -> DrawnArtifact:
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

    def recorded(self, rng: Generator, bank: ArtifactBank, kind: str | None) -> DrawnArtifact:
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
