"""Which reference channel a network gets at each sample, judged from the past alone."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpr_dl.arrays import Floats, Ints, References
from cpr_dl.dsp.jit import compiled
from cpr_dl.errors import InputError, warn
from cpr_dl.recording.names import REFERENCE_KINDS

#: The chest's motion comes first, since impedance and pressure carry the heartbeat too.
MOST_TRUSTED_FIRST = ("acceleration", "depth", "impedance", "pressure")
#: The index in a push at which the network's reference becomes another kind, or none.
Changes = list[tuple[int, str | None]]

# A sensor is dead once it has been still for this long. It is measured in stretches as long.
_PATIENCE_S = 2.0
# Still is within a few steps of its converter, or within a small share of the largest swing that it
# has kept up for several stretches, which a shock or a knock does not do.
_STILL_STEPS = 6.0
_STILL_SHARE = 0.03
_STRETCHES_KEPT_UP = 5

_SENSOR = np.dtype(
    [
        ("last", float),
        ("missing_for", int),
        # Where it last moved to, and the samples since then.
        ("anchor", float),
        ("still_for", int),
        ("has_moved", bool),
        ("samples", int),
        # Its smallest change in this stretch and in the one before: the converter's step.
        ("step", float),
        ("earlier_step", float),
        # Its range in this stretch, the least of the latest stretches, and the record of that.
        ("low", float),
        ("high", float),
        ("swing", float),
        ("largest_swing", float),
    ]
)
# Which sensor the output last came from, what is subtracted from it, and the last output.
_OUTPUT = np.dtype([("sensor", int), ("offset", float), ("last", float)])


def warn_of_unused(names: Collection[str]) -> None:
    """Say that "auto" was given these channels and can use none. Capnography is not expected to."""
    known = [name for name in names if name in REFERENCE_KINDS]
    if unused := known or [name for name in names if name != "co2"]:
        fault = "flat or missing" if known else f"not named {', '.join(REFERENCE_KINDS)}"
        warn(
            f"the references given ({', '.join(map(str, unused))}) are {fault}, "
            "so the network works from the ECG alone"
        )


class FixedReference:
    """For a model that was named: the first kind that it is given, just as it is."""

    def __init__(self) -> None:
        self._kind: str | None = None

    def kind_among(self, channels: References) -> str | None:
        if self._kind or not channels:
            return self._kind
        for kind in REFERENCE_KINDS:
            if kind in channels:
                return kind
        raise InputError(f"no reference is of a known kind; name one {', '.join(REFERENCE_KINDS)}")

    def push(self, channels: References, length: int) -> tuple[Floats, Changes]:
        kind = self.kind_among(channels)
        changes: Changes = [] if kind == self._kind else [(0, kind)]
        self._kind = kind
        if self._kind and self._kind in channels:
            return channels[self._kind], changes
        return np.full(length, np.nan), changes


class LiveReference:
    """For "auto": the most trusted channel that has shown life and is still there.

    It is passed on as a gap wherever it is dead, and the network then works from the ECG alone.
    """

    def __init__(self, fs: float) -> None:
        self._patience = round(_PATIENCE_S * fs)
        self._sensors = np.zeros(len(MOST_TRUSTED_FIRST), _SENSOR)
        self._sensors["last"] = self._sensors["anchor"] = np.nan
        self._sensors[["step", "earlier_step", "low", "swing"]] = np.inf
        self._sensors["high"] = -np.inf
        self._output = np.array([(-1, 0.0, 0.0)], _OUTPUT)
        self._chosen = -1

    def push(self, channels: References, length: int) -> tuple[Floats, Changes]:
        rows = np.full((len(MOST_TRUSTED_FIRST), length), np.nan)
        for row, kind in enumerate(MOST_TRUSTED_FIRST):
            if kind in channels:
                rows[row] = channels[kind]
        samples, found = _follow(rows, self._sensors, self._output, self._chosen, self._patience)
        changes: Changes = []
        for index, chosen in found.tolist():
            changes.append((index, MOST_TRUSTED_FIRST[chosen] if chosen >= 0 else None))
            self._chosen = chosen
        return samples, changes


@compiled
def _follow(
    rows: Floats, sensors: NDArray[Any], outputs: NDArray[Any], chosen: int, patience: int
) -> tuple[Floats, Ints]:
    """The chosen sensor's live samples, and (index, sensor) for each change of the choice."""
    length, output = rows.shape[1], outputs[0]
    samples = np.full(length, np.nan)
    changes, count = np.empty((length, 2), np.int64), 0
    for i in range(length):
        best = -1
        for row in range(len(rows) - 1, -1, -1):
            _watch(sensors[row], rows[row, i], patience)
            if sensors[row]["has_moved"] and sensors[row]["missing_for"] < patience:
                best = row
        if best != chosen:
            changes[count, 0], changes[count, 1] = i, best
            chosen, count = best, count + 1
        if best < 0 or sensors[best]["still_for"] >= patience:
            output["sensor"] = -1
        elif math.isfinite(rows[best, i]):
            if output["sensor"] != best:
                # It goes on from the value that was held, since a jump would look like motion.
                output["sensor"], output["offset"] = best, rows[best, i] - output["last"]
            samples[i] = output["last"] = rows[best, i] - output["offset"]
    return samples, changes[:count]


@compiled
def _watch(sensor: Any, sample: float, patience: int) -> None:
    sensor["still_for"] += 1
    if not math.isfinite(sample):
        sensor["missing_for"] += 1
        return
    sensor["missing_for"] = 0
    _measure(sensor, sample, patience)
    if math.isnan(sensor["anchor"]):
        sensor["anchor"] = sample
    step = min(sensor["step"], sensor["earlier_step"])
    still = max(_STILL_STEPS * step, _STILL_SHARE * sensor["largest_swing"])
    if abs(sample - sensor["anchor"]) > still:
        sensor["anchor"], sensor["still_for"], sensor["has_moved"] = sample, 0, True


@compiled
def _measure(sensor: Any, sample: float, stretch: int) -> None:
    """Keep up the sensor's own scale, since nothing is known of its unit."""
    change = abs(sample - sensor["last"])
    if change > 0:
        sensor["step"] = min(sensor["step"], change)
    sensor["last"] = sample
    sensor["low"], sensor["high"] = min(sensor["low"], sample), max(sensor["high"], sample)
    sensor["samples"] += 1
    if sensor["samples"] % stretch == 0:
        sensor["earlier_step"], sensor["step"] = sensor["step"], np.inf
        sensor["swing"] = min(sensor["swing"], sensor["high"] - sensor["low"])
        sensor["low"], sensor["high"] = np.inf, -np.inf
    if sensor["samples"] % (_STRETCHES_KEPT_UP * stretch) == 0:
        sensor["largest_swing"] = max(sensor["largest_swing"], sensor["swing"])
        sensor["swing"] = np.inf
