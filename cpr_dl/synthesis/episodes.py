"""Mixtures of a minute or more, in which compressions come and go as in a resuscitation."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Bools, Floats
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import ArtifactBank
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.compressions import FADE_SAMPLES, ArtifactSampler, DrawnArtifact
from cpr_dl.synthesis.ecg.sampler import SPEED_STEPS
from cpr_dl.synthesis.mixtures import MixtureSampler
from cpr_dl.synthesis.randomness import Range, coloured_noise, log_uniform, rms

# Lengths in seconds, each with its share: a few strokes, thirty, and minutes on end.
_BOUTS_S: dict[Range, float] = {(3.0, 12.0): 0.15, (13.0, 25.0): 0.45, (25.0, 200.0): 0.4}
# Two breaths, a look at the rhythm, and a pulse that has returned.
_PAUSES_S: dict[Range, float] = {(1.5, 6.0): 0.6, (6.0, 20.0): 0.3, (20.0, 90.0): 0.1}
_TAKE_OVER_SHARE = 0.25


class _BoutSampler(ArtifactSampler):
    """Cuts each artifact into bouts of changing size, with pauses that are not quiet."""

    def simulated(self, rng: Generator, kind: str | None, mechanical_share: float) -> DrawnArtifact:
        return self._in_bouts(rng, super().simulated(rng, None, mechanical_share))

    def recorded(self, rng: Generator, bank: ArtifactBank, kind: str | None) -> DrawnArtifact:
        return self._in_bouts(rng, super().recorded(rng, bank, None))

    def _in_bouts(self, rng: Generator, unbroken: DrawnArtifact) -> DrawnArtifact:
        # The artifact is yet to be played at its speed, and `active` is already on the final clock.
        length, speed = len(unbroken.artifact), unbroken.speed
        played = np.minimum(np.arange(length) * SPEED_STEPS // speed, self.length - 1)
        source = unbroken.artifact / (rms(unbroken.artifact) or 1.0)
        source_active = unbroken.active[played]
        artifact, active = np.zeros(length), np.zeros(length, bool)
        for start, stop in _bouts(rng, length):
            if start > 0 and rng.random() < _TAKE_OVER_SHARE:
                mechanical = rng.random() < 0.4
                other = simulate_artifact(rng, length, mechanical, self.recipe.simulator, ())
                source, source_active = log_uniform(rng, 0.3, 3.0) * other.signal, other.active
            inside = np.arange(max(start, 0), min(stop, length))
            fade = np.clip(np.minimum(inside - start + 1, stop - inside) / FADE_SAMPLES, 0, 1)
            # Each bout takes another part of the source, so no phase runs on through a pause.
            taken = inside - inside[0] + rng.integers(length - len(inside) + 1)
            artifact[inside] = np.exp(rng.normal(0, 0.3)) * fade * source[taken]
            active[inside] = source_active[taken]
        swell = coloured_noise(rng, length, log_uniform(rng, 0.02, 0.15), 3.0)
        artifact *= np.exp(rng.uniform(0, 0.6) * swell)
        artifact += rms(artifact[active]) * _handling(rng, ~active)
        on_final_clock = np.arange(self.length) * speed // SPEED_STEPS
        return unbroken._replace(artifact=artifact, active=active[on_final_clock])


class EpisodeSampler(MixtureSampler):
    """Mixtures in bouts, with no reference channel, for a network that finds compressions."""

    _artifact_sampler = _BoutSampler

    def _noise(self, rng: Generator) -> tuple[Floats, Floats]:
        """With movement under any rhythm, so that a disturbed ECG does not mean compressions."""
        noise, wander = super()._noise(rng)
        if rng.random() < self.recipe.movement_share:
            noise = noise + rng.uniform(0.1, 1.0) * self._movement(rng)
        return noise, wander


def _bouts(rng: Generator, length: int) -> Iterator[tuple[int, int]]:
    """The first and last samples of the bouts that reach into the window."""
    start = -round(rng.uniform(0, 100) * RATE_HZ)
    while start < length:
        stop = start + _drawn_length(rng, _BOUTS_S)
        if stop > 0:
            yield start, stop
        start = stop + _drawn_length(rng, _PAUSES_S)


def _drawn_length(rng: Generator, shares: dict[Range, float]) -> int:
    bounds_s = list(shares)[rng.choice(len(shares), p=list(shares.values()))]
    return round(log_uniform(rng, *bounds_s) * RATE_HZ)


def _handling(rng: Generator, paused: Bools) -> Floats:
    """What the pauses hold, beside an artifact of unit size: settling, breaths and knocks."""
    length = len(paused)
    signal = np.zeros(length)
    for edge in np.flatnonzero(np.diff(paused))[:: rng.integers(1, 3)]:
        since = np.arange(length - edge) / (log_uniform(rng, 0.1, 1.0) * RATE_HZ)
        signal[edge:] += rng.normal(0, 1.5) * since * np.exp(-since)
    if rng.random() < 0.5:
        size, corner_hz = log_uniform(rng, 0.05, 0.7), rng.uniform(0.3, 0.8)
        signal += size * coloured_noise(rng, length, corner_hz, 4)
    if rng.random() < 0.4:
        bursts = np.clip(coloured_noise(rng, length, 0.3, 3.0) - rng.uniform(0, 1.2), 0, 1)
        knocks = coloured_noise(rng, length, log_uniform(rng, 1.0, 6.0))
        signal += log_uniform(rng, 0.2, 2.0) * bursts * knocks * paused
    return signal
