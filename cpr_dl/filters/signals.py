"""The input as the filters take it: bridged, at a model's own rate, or cut into segments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cpr_dl.arrays import Bools, Floats, References
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.compressions import by_directness
from cpr_dl.dsp.gaps import bridge_gaps
from cpr_dl.dsp.resample import Resampler

WANDER_HZ = 0.3
_DRIFT_HZ = 0.7
_CROSSFADE_S = 1.0
# Resampling is most of a call's cost, and an artifact model needs no sharp band edge.
_LOBES = 5


@dataclass(frozen=True, eq=False)
class Signals:
    """An ECG and its references with every gap bridged, and where the ECG was really there.

    In a stream, `levels` holds the largest level that each reference has kept up. It outlives these
    signals, and `regressors.conditioned_channels` keeps it up to date.
    """

    ecg: Floats
    rate_hz: float
    references: dict[str, Floats]
    present: Bools
    levels: dict[str, float] | None = None

    @classmethod
    def of(cls, ecg: Floats, rate_hz: float, references: References) -> "Signals":
        """Bridge the gaps of signals that share one time grid."""
        bridged = {name: bridge_gaps(channel) for name, channel in references.items()}
        return cls(bridge_gaps(ecg), rate_hz, bridged, np.isfinite(ecg))

    def rhythm_guide(self) -> Floats:
        """The signal that shows the compression rate best: a reference, or else the ECG."""
        if not self.references:
            return self.ecg
        name = by_directness(self.references)[0]
        if name == "acceleration":
            # Its harmonics outweigh its fundamental.
            return depth_from_acceleration(self.references[name], self.rate_hz)
        return self.references[name]

    def for_model(self, rate_hz: float) -> "Signals":
        """At a model's rate, and without the ECG's offset, which no artifact model explains."""
        ecg = band_limit(_resample(self.ecg, self.rate_hz, rate_hz), rate_hz, WANDER_HZ, None)
        nearest = np.round(np.arange(len(ecg)) * self.rate_hz / rate_hz).astype(int)
        references = {
            name: _resample(channel, self.rate_hz, rate_hz)
            for name, channel in self.references.items()
        }
        present = self.present.take(nearest, mode="clip")
        return Signals(np.ascontiguousarray(ecg), rate_hz, references, present, self.levels)

    def from_model(self, artifact: Floats, rate_hz: float) -> Floats:
        """Bring a model's estimate back to this rate and length."""
        return _resample(artifact, rate_hz, self.rate_hz)[: len(self.ecg)]

    def by_segments(self, segment_s: float, estimate: Callable[[slice], Floats]) -> Floats:
        """Join estimates of equal, overlapping segments that last `segment_s` at most."""
        length = len(self.ecg)
        longest = math.ceil(segment_s * self.rate_hz)
        if length <= longest:
            return estimate(slice(0, length))
        overlap = round(_CROSSFADE_S * self.rate_hz)
        count = math.ceil((length - overlap) / (longest - overlap))
        starts = np.linspace(0, length - overlap, count + 1).round().astype(int)
        total, weights = np.zeros(length), np.zeros(length)
        for first, following in pairwise(starts):
            part = slice(first, following + overlap)
            from_start = np.arange(part.stop - first) + 0.5
            weight = np.minimum(np.minimum(from_start, from_start[::-1]), overlap)
            total[part] += weight * estimate(part)
            weights[part] += weight
        return total / weights


def _resample(signal: Floats, from_hz: float, to_hz: float) -> Floats:
    resampler = Resampler(from_hz, to_hz, _LOBES)
    return np.concatenate((resampler.push(signal), resampler.flush()))


def depth_from_acceleration(acceleration: Floats, rate_hz: float) -> Floats:
    """Integrate twice without drift. The result has the depth's shape, not its unit."""
    motion: Floats = acceleration - acceleration.mean()
    for _ in range(2):
        motion = band_limit(np.cumsum(motion) - motion / 2, rate_hz, _DRIFT_HZ, None)
    return motion
