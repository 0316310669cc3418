"""Real artifacts for training, estimated by classical filters from under an organised rhythm.

A filter also takes whatever part of the heartbeats keeps time with the compressions, and a network
trained on that would learn to remove heartbeats. So the beats are taken out before the final fit,
and a stretch is rejected where they keep time, or where the filter, given the beats alone, mistakes
them for artifact.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from cpr_dl.arrays import Bools, Floats, Ints
from cpr_dl.datasets.spans import Span, by_recording
from cpr_dl.dsp.compressions import compression_phase, detect_compressions
from cpr_dl.dsp.gaps import runs
from cpr_dl.dsp.heartbeats import beat_train, find_beats
from cpr_dl.errors import InputError
from cpr_dl.filters import estimate_artifact
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import Artifact, ArtifactBank, cut_span

# Slower and wider in band than the defaults, since delay costs nothing here.
SETTINGS: Mapping[str, Mapping[str, object]] = {
    "mcramp": {
        "model_rate_hz": 50,
        "taps": 8,
        "advance_s": 0.08,
        "past_s": 2.5,
        "ahead_s": 2.5,
        "iterations": 4,
        "derive_depth": True,
        "energy_gate": 0.2,
        "correlation_gate": 0,
        "adaptive_window": False,
        "lowpass_hz": 15,
    },
    "kalman-alr": {
        "model_rate_hz": 40,
        "segment_s": 14,
        "earliest_lag_s": -0.1,
        "latest_lag_s": 0.1,
        "lag_step_s": 0.05,
        "ridge": 1e-3,
        "derive_depth": False,
        "fit": "fixed",
        "state_noise": 1e-4,
        "smoother_s": 3,
    },
    "kalman-harmonic": {"harmonics": 8, "bandwidth_hz": 0.2, "taper": 1, "smoother_s": 4},
}
_MOST_LEAKED_POWER = 0.3
_LEAST_FOUND_POWER = 0.02
_JUDGED_OVER_S = 4.0
_BEATS_IN_STEP = 8
_MOST_PHASE_LOCKING = 0.85
_SHORTEST_S = 8.0
_REFITS = 2


def harvestable(spans: Iterable[Span]) -> list[Span]:
    """The train and val spans with compressions over an organised rhythm. Never a test span."""
    return [
        span
        for span in spans
        if span.split in ("train", "val")
        and span.rhythm in ("organised", "sinus")
        and span.compressions != "none"
    ]


def harvest(
    spans: Iterable[Span],
    methods: Sequence[str] = tuple(SETTINGS),
    progress: Callable[[float], None] | None = None,
) -> ArtifactBank:
    """Each method's artifact estimates from the harvestable spans that have reference channels.

    `progress` is called with the seconds of each span as it is done.
    """
    for method in methods:
        if method not in SETTINGS:
            raise InputError(f"cannot harvest with {method!r}; choose from {', '.join(SETTINGS)}")
    artifacts: list[Artifact] = []
    for recording, members in by_recording(harvestable(spans)):
        for span in members:
            for mixture in cut_span(recording, span):
                for method in dict.fromkeys(methods):
                    artifacts += estimates_without_heartbeats(mixture, method)
            if progress:
                progress(span.end_s - span.start_s)
    return ArtifactBank(artifacts)


def summary_lines(bank: ArtifactBank, spans: Sequence[Span]) -> list[str]:
    """For each split and kind of compression, the seconds offered and those each method kept."""
    offered_s: defaultdict[tuple[str, str], float] = defaultdict(float)
    for span in spans:
        offered_s[span.split, span.compressions] += span.end_s - span.start_s
    lines = []
    for (split, compressions), total_s in sorted(offered_s.items()):
        kept_s: defaultdict[str, float] = defaultdict(float)
        for artifact in bank.select(split):
            if artifact.origin.compressions == compressions:
                kept_s[artifact.origin.method] += len(artifact.signal) / RATE_HZ
        kept = ", ".join(f"{method} {kept_s[method]:.0f} s" for method in sorted(kept_s))
        lines.append(f"{split}, {compressions}: of {total_s:.0f} s, kept {kept or 'nothing'}")
    return lines


def estimates_without_heartbeats(mixture: Artifact, method: str) -> Iterator[Artifact]:
    """The stretches of one method's estimate that can be trusted; `mixture` still holds the ECG."""
    references = {name: channel for name, channel in mixture.references.items() if np.ptp(channel)}
    if not references:
        return

    def run(ecg: Floats) -> Floats:
        return estimate_artifact(method, ecg, RATE_HZ, references, **SETTINGS[method])

    ecg = mixture.signal
    beats = find_beats(ecg, RATE_HZ)
    artifact = run(ecg)
    for _ in range(_REFITS):
        artifact = run(ecg - beat_train(ecg - artifact, RATE_HZ, beats))
    # Rebuilt from the mixture, since what the filter took is missing from the residual.
    leaked = run(beat_train(ecg, RATE_HZ, beats))
    phase = compression_phase(detect_compressions(references, RATE_HZ), len(ecg), RATE_HZ)
    if np.isnan(phase).all():
        return
    locked = _beats_keep_time(beats, phase)
    # Where the reference is dead, a filter returns next to nothing, which is no artifact.
    is_found = _power(artifact) > _LEAST_FOUND_POWER * _power(ecg)
    leaks_little = _power(leaked) < _MOST_LEAKED_POWER * _power(artifact)

    for start, stop in runs(is_found & leaks_little & ~locked).tolist():
        if stop - start >= _SHORTEST_S * RATE_HZ:
            start_s, end_s = (mixture.origin.start_s + i / RATE_HZ for i in (start, stop))
            yield Artifact(
                artifact[start:stop],
                {name: channel[start:stop] for name, channel in references.items()},
                replace(mixture.origin, start_s=start_s, end_s=end_s, method=method),
            )


def _power(signal: Floats) -> Floats:
    return np.asarray(ndimage.uniform_filter1d(signal**2, round(_JUDGED_OVER_S * RATE_HZ)))


def _beats_keep_time(beats: Ints, phase: Floats) -> Bools:
    """Where beat after beat falls on one phase of the compressions, which no filter can undo."""
    locked = np.zeros(len(phase), bool)
    for first in range(len(beats) - _BEATS_IN_STEP + 1):
        series = beats[first : first + _BEATS_IN_STEP]
        if abs(np.mean(np.exp(1j * phase[series]))) > _MOST_PHASE_LOCKING:
            locked[series[0] : series[-1]] = True
    return locked
