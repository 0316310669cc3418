"""Simulated compression artifacts with matching reference channels.

A bout of compressions has a phase that advances by one each compression. Its artifact is a few
periodic waveforms whose weights wander from one compression to the next, as they do when the hands
move or lean. The references follow the same phase and depth but not that wandering, so they explain
the artifact only in part, like real ones.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Bools, Floats
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.shapes import BEAT_LIKE, FAMILIES, HARMONIC, MODES, PHASE, POINTS
from cpr_dl.synthesis.randomness import (
    Range,
    check_weights,
    choose,
    coloured_noise,
    drift,
    log_uniform,
    rms,
    unit_rms,
)

HARMONICS = "harmonics"
# Any faster, and a machine's wave, or one shaped like a heartbeat, could not be told from VT.
_FASTEST_HEART_LIKE_PER_MIN = 145


@dataclass(frozen=True)
class Style:
    """How one kind of compression varies. Each range is drawn from once a bout.

    Attributes:
        usual_per_min: The rates most bouts keep; the rest span the simulator's whole range.
        jitter: The relative spread of compression periods.
        strength_change: The relative spread of the artifact's strength.
        shape_change: The size of the wandering waveforms beside the steady one.
        harmonic_slope: The power of the harmonic number by which amplitudes fall.
        spike_share: The share of waveforms with spikes at the press or the release.
        irregular: The RMS of the part that follows no compression, beside the part that does.
    """

    usual_per_min: tuple[Range, ...]
    jitter: Range
    strength_change: Range
    shape_change: Range
    harmonic_slope: Range
    spike_share: float
    irregular: Range


MANUAL = Style(
    ((95, 128),), (0.012, 0.07), (0.08, 0.35), (0.18, 0.95), (0.9, 2.3), 0.25, (0.06, 0.3)
)
MECHANICAL = Style(
    ((79, 81), (99, 104), (99, 112)),
    (0.0003, 0.006),
    (0.015, 0.15),
    (0.03, 0.45),
    (0.5, 2.0),
    0.55,
    (0.02, 0.15),
)


@dataclass(frozen=True)
class SimulatorSettings:
    """Shares are of bouts, but those of pauses, onsets and ventilation, which are of calls.

    Attributes:
        shapes: The weight of each family of waveforms: `HARMONICS`, or one of `shapes.FAMILIES`.
        stumble_share: Of a person's compressions, those that come early or late, and weak or hard.
    """

    manual: Style = field(default=MANUAL)
    mechanical: Style = field(default=MECHANICAL)
    rate_per_min: Range = (70, 140)
    unusual_rate_share: float = 0.25
    second_harmonic_share: float = 0.3
    pause_share: float = 0.3
    pause_s: Range = (2.0, 6.0)
    onset_share: float = 0.12
    new_rescuer_share: float = 0.25
    ventilation_share: float = 0.5
    shapes: Mapping[str, float] = field(default_factory=lambda: {HARMONICS: 1.0}, hash=False)
    stumble_share: float = 0.0

    def __post_init__(self) -> None:
        check_weights("artifact.simulator.shapes", self.shapes, (HARMONICS, *FAMILIES))


@dataclass(frozen=True, eq=False)
class SimulatedArtifact:
    """An artifact of unit RMS during compressions, at `RATE_HZ`, and the truth about it."""

    signal: Floats
    references: dict[str, Floats]
    active: Bools
    compressions_s: Floats
    family: str = HARMONICS


@dataclass(frozen=True, eq=False)
class _Rescuer:
    period_s: float
    jitter: float
    strength: float
    strength_change: float
    shape_change: float
    memory: float
    stroke: Floats
    modes: Floats


def simulate_artifact(
    rng: Generator,
    length: int,
    mechanical: bool,
    settings: SimulatorSettings | None = None,
    references: Collection[str] = REFERENCE_KINDS,
) -> SimulatedArtifact:
    """Simulate `length` samples. The artifact does not depend on which references are asked for."""
    settings = settings or SimulatorSettings()
    style = settings.mechanical if mechanical else settings.manual
    time_s = np.arange(length) / RATE_HZ
    signal, depth, envelope = np.zeros((3, length))
    compressions_s = [np.empty(0)]

    pauses = rng.random() < settings.pause_share
    starts_late = rng.random() < settings.onset_share
    start_s = rng.uniform(0, min(0.6 * time_s[-1], 8.0)) if starts_late else rng.uniform(-3, -2)
    family = choose(rng, settings.shapes)
    rescuer = _draw_rescuer(rng, style, settings, mechanical, family)
    count = 30 if starts_late else int(rng.integers(10, 36))
    while start_s < time_s[-1]:
        if not pauses:
            count = int((time_s[-1] - start_s) / rescuer.period_s * 1.3) + 3
        wobble = 0.7 * rng.standard_normal(count) + 1.2 * drift(rng, count, 0.95)
        periods_s = rescuer.period_s * np.exp(rescuer.jitter * wobble)
        stumbles = np.zeros((2, count + 1))
        if settings.stumble_share and not mechanical:
            stumbled = rng.random(count + 1) < 2 * rng.random() * settings.stumble_share
            stumbles = stumbled * rng.standard_normal(stumbles.shape)
        periods_s *= np.exp(0.17 * stumbles[0, 1:])
        edges_s = start_s + np.concatenate(([0], np.cumsum(periods_s)))
        inside = slice(*np.searchsorted(time_s, edges_s[[0, -1]]))
        phase = np.interp(time_s[inside], edges_s, np.arange(count + 1))
        bout = _bout(rng, rescuer, phase, count, stumbles[1])
        signal[inside], depth[inside], envelope[inside] = bout
        compressions_s.append(edges_s[:-1] + periods_s * PHASE[np.argmax(rescuer.stroke)])
        start_s, count = edges_s[-1] + rng.uniform(*settings.pause_s), 30
        if not mechanical and rng.random() < settings.new_rescuer_share:
            rescuer = _draw_rescuer(rng, style, settings, mechanical, family)

    active = envelope > 0
    signal /= rms(signal[active]) or 1.0
    irregular = coloured_noise(rng, length, log_uniform(rng, 0.8, 4.0), rng.uniform(1.5, 3.0))
    if family != HARMONICS:
        irregular *= _with_the_strokes(rng, depth)
    signal += log_uniform(rng, *style.irregular) * irregular * envelope
    breaths: Floats = np.zeros(length)
    if rng.random() < settings.ventilation_share:
        breaths = _breaths(rng, time_s, active if pauses else None)
        signal *= 1 + rng.uniform(-0.3, 0.3) * breaths
        signal += rng.normal(0, 0.6) * np.gradient(breaths) * RATE_HZ / 3
    seeds = dict(zip(REFERENCE_KINDS, rng.integers(2**32, size=4), strict=True))
    channels = {
        kind: _reference(np.random.default_rng(seeds[kind]), kind, depth, breaths, envelope)
        for kind in references
    }
    times_s = np.concatenate(compressions_s)
    times_s = times_s[(times_s >= 0) & (times_s <= time_s[-1])]
    signal /= rms(signal[active]) or 1.0
    return SimulatedArtifact(signal, channels, active, times_s, family)


def _draw_rescuer(
    rng: Generator, style: Style, settings: SimulatorSettings, mechanical: bool, family: str
) -> _Rescuer:
    usual = style.usual_per_min[rng.integers(len(style.usual_per_min))]
    is_unusual = rng.random() < settings.unusual_rate_share
    rate_per_min = rng.uniform(*(settings.rate_per_min if is_unusual else usual))
    if (mechanical or family == BEAT_LIKE) and rate_per_min > _FASTEST_HEART_LIKE_PER_MIN:
        rate_per_min = rng.uniform(*usual)
    # A machine ramps, holds and releases; a person's stroke is one smooth, skewed hump.
    duty = rng.uniform(0.55, 0.7) if mechanical else rng.uniform(0.65, 1.0)
    progress = np.minimum(PHASE / duty, 1) ** rng.uniform(0.7, 1.3)
    ramp = rng.uniform(0.18, 0.35) if mechanical else 0.5
    stroke = np.sin(np.pi / 2 * np.minimum(np.minimum(progress, 1 - progress) / ramp, 1)) ** 2
    steadiness = 1.0
    if family == HARMONICS:
        slope = rng.uniform(*style.harmonic_slope)
        has_spikes = rng.random() < style.spike_share
        share = settings.second_harmonic_share
        modes = np.stack([_waveform(rng, stroke, slope, has_spikes, share) for _ in range(MODES)])
    else:
        modes = FAMILIES[family](rng, stroke, 60 / rate_per_min)
        # A sharp waveform would be lost under as much change as a smooth one shows.
        steadiness = log_uniform(rng, 1.0, 4.0)
    return _Rescuer(
        period_s=60 / rate_per_min,
        jitter=log_uniform(rng, *style.jitter),
        strength=log_uniform(rng, 0.6, 1.6),
        strength_change=log_uniform(rng, *style.strength_change),
        shape_change=log_uniform(rng, *style.shape_change) / steadiness,
        memory=rng.uniform(0.5, 0.95),
        stroke=stroke,
        modes=modes,
    )


def _waveform(
    rng: Generator, stroke: Floats, slope: float, has_spikes: bool, second_harmonic_share: float
) -> Floats:
    """One compression's worth of artifact, of zero mean and unit RMS."""
    spectrum = rng.standard_normal(2 * len(HARMONIC)).view(complex)
    spectrum[1] += spectrum[1] / abs(spectrum[1])
    spectrum /= np.maximum(HARMONIC, 1) ** slope
    if rng.random() < 0.4:
        # The stroke itself, seen through the electrode: a blend of its depth and its speed.
        through = rng.standard_normal() + 0.5j * rng.standard_normal() * HARMONIC
        shaped = np.fft.rfft(stroke ** log_uniform(rng, 0.7, 3.0)) * through
        spectrum = 0.15 * spectrum + shaped / np.linalg.norm(shaped[1:])
    if rng.random() < second_harmonic_share:
        spectrum[2] *= abs(spectrum[1] / spectrum[2]) * log_uniform(rng, 0.7, 3.0)
        spectrum[3] *= log_uniform(rng, 1.0, 2.5)
    spectrum[0] = 0
    rolloff = 1 / (1 + (HARMONIC / rng.uniform(7, 18)) ** 4)
    waveform = unit_rms(np.fft.irfft(spectrum * rolloff))
    if has_spikes:
        speed = np.gradient(stroke)
        for moment in (np.argmax(speed), np.argmin(speed))[: rng.integers(1, 3)]:
            offset = (PHASE - PHASE[moment] - rng.normal(0, 0.03) + 0.5) % 1 - 0.5
            offset /= log_uniform(rng, 0.02, 0.07)
            ringing = np.cos(rng.uniform(0.5, 2.2) * offset + rng.uniform(0, 2 * np.pi))
            waveform += log_uniform(rng, 0.6, 4.5) * ringing * np.exp(-(offset**2) / 2)
    return unit_rms(waveform - waveform.mean())


def _bout(
    rng: Generator, rescuer: _Rescuer, phase: Floats, count: int, stumbles: Floats
) -> tuple[Floats, Floats, Floats]:
    """The artifact, the depth and the fading envelope at each phase of one bout."""
    wander = drift(rng, (MODES + 1, count + 1), rescuer.memory)
    effort = np.exp(0.5 * rescuer.strength_change * wander[-1] + 0.35 * stumbles)
    weights = rescuer.shape_change * wander[:MODES]
    weights += 0.5 * stumbles
    weights[0] = np.exp(0.85 * rescuer.strength_change * wander[0])
    # No stroke repeats the last: each also gets a shape of its own.
    own = rng.standard_normal((count + 1, 2 * len(HARMONIC))).view(complex)
    own = unit_rms(np.fft.irfft(own * np.sqrt(np.mean(abs(np.fft.rfft(rescuer.modes)) ** 2, 0))))
    own *= 0.35 * rescuer.shape_change + 0.3 * np.abs(stumbles[:, None])
    shapes = effort[:, None] * (weights.T @ rescuer.modes + own)

    stroke = np.minimum(phase.astype(int), count - 1)
    within = phase - stroke
    grid = np.arange(shapes.size) / POINTS
    this = np.interp(phase, grid, shapes.ravel())
    following = np.interp(phase + 1, grid, shapes.ravel())
    blend = within**2 * (3 - 2 * within)
    envelope = np.clip(np.minimum(phase, count - phase) / 0.3, 1e-3, 1)
    artifact = rescuer.strength * envelope * (this + blend * (following - this))
    return artifact, effort[stroke] * _smooth_stroke(rescuer.stroke, within), envelope


def _smooth_stroke(stroke: Floats, within: Floats) -> Floats:
    # Finely sampled, since the acceleration differentiates it twice.
    fine = np.fft.irfft(np.fft.rfft(stroke) * np.exp(-((HARMONIC / 14) ** 2)), 16 * POINTS) * 16
    return np.asarray(np.interp(within, np.arange(len(fine)) / len(fine), fine))


def _with_the_strokes(rng: Generator, depth: Floats) -> Floats:
    """A gain for noise that motion makes: it comes with one part of each stroke, and in spells."""
    moving = np.roll(depth / (depth.max() or 1.0), rng.integers(round(0.6 * RATE_HZ)))
    spells = np.exp(rng.uniform(0.2, 0.8) * coloured_noise(rng, len(depth), 0.2, 3.0))
    return log_uniform(rng, 0.35, 1.0) * unit_rms((moving.clip(0) + rng.uniform(0.1, 0.6)) * spells)


def _breaths(rng: Generator, time_s: Floats, active: Bools | None) -> Floats:
    """Lung volume: two breaths in each pause of `active`, or else about ten a minute."""
    if active is None:
        period_s = rng.uniform(4, 8)
        starts_s = np.arange(-rng.uniform(0, period_s), time_s[-1], period_s)
    else:
        stops_s = time_s[1:][active[:-1] & ~active[1:]]
        starts_s = np.concatenate((stops_s + 0.2, stops_s + 1.8))
    volume = np.zeros(len(time_s))
    for start_s in starts_s:
        duration_s = rng.uniform(1.2, 2.0)
        inside = slice(*np.searchsorted(time_s, (start_s, start_s + duration_s)))
        volume[inside] += np.sin(np.pi * (time_s[inside] - start_s) / duration_s) ** 2
    return volume


def _reference(
    rng: Generator, kind: str, depth: Floats, breaths: Floats, envelope: Floats
) -> Floats:
    """A channel in arbitrary units that lags, distorts and adds noise to the depth."""
    length = len(depth)
    index = np.arange(length)
    lagged = np.interp(index - rng.uniform(-0.04, 0.06) * RATE_HZ, index, depth)
    speed = np.gradient(lagged)
    if kind == "acceleration":
        core = unit_rms(np.gradient(speed))
        core += rng.uniform(0, 0.35) * core * np.abs(core) * (core * rng.choice((-1, 1)) > 0)
        rattle, wander = coloured_noise(rng, length, 15.0) * envelope, 0.0
    else:
        core = unit_rms(np.maximum(lagged, 0) ** rng.uniform(0.7, 1.0 if kind == "depth" else 2.0))
        rattle, wander = coloured_noise(rng, length, 3.0) * envelope, 0.05
        if kind != "depth":
            core += rng.normal(0, 0.2) * unit_rms(speed)
        if kind == "impedance":
            core += rng.uniform(0, 0.8) * unit_rms(lagged * (lagged.max() - lagged)) * rng.random()
            core *= np.exp(0.15 * coloured_noise(rng, length, 0.3))
            core += rng.uniform(0.3, 2.5) * breaths
            wander = 0.3
    return np.asarray(
        core
        + log_uniform(rng, 0.03, 0.2) * rattle
        + wander * coloured_noise(rng, length, 0.15)
        + log_uniform(rng, 0.003, 0.03) * rng.standard_normal(length)
    )
