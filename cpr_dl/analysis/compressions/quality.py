"""Each compression's depth and rate, and whether hands or a machine gave it."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from cpr_dl.analysis import intervals
from cpr_dl.analysis.compressions.periods import Compressions
from cpr_dl.arrays import Floats, no_intervals, no_values
from cpr_dl.dsp.compressions import LONGEST_CYCLE_S
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.units import m_s2_per, millimetres_per

#: For an adult, in the guidelines of the ERC and the AHA.
GUIDELINE_DEPTH_MM, GUIDELINE_RATE_PER_MIN = (50.0, 60.0), (100.0, 120.0)
# Over a minute, a machine's rate wanders by less than this share, and a rescuer's by more.
_MACHINE_WANDER = 0.003
_RATE_OVER, _WANDER_OVER = 8, 121
_FEWEST_JUDGED = 30


@dataclass(frozen=True, eq=False)
class Quality:
    """The single compressions, on the file's own clock. What is unknown is NaN.

    Attributes:
        manual_s: The intervals of manual compressions.
        mechanical_s: Those of a machine's. Some time may be in neither.
        depth_source: "device log", the kind of a reference channel, or empty.
    """

    time_s: Floats = field(default_factory=no_values)
    depth_mm: Floats = field(default_factory=no_values)
    rate_per_min: Floats = field(default_factory=no_values)
    manual_s: Floats = field(default_factory=no_intervals)
    mechanical_s: Floats = field(default_factory=no_intervals)
    depth_source: str = ""

    def median_depth_mm(self, within_s: ArrayLike) -> float:
        """The median depth within some intervals."""
        return self._median(self.depth_mm, within_s)

    def median_rate_per_min(self, within_s: ArrayLike) -> float:
        """The median rate within some intervals."""
        return self._median(self.rate_per_min, within_s)

    def guideline_shares(self, within_s: ArrayLike) -> tuple[float, float]:
        """The shares with the right depth and the right rate. A machine is not held to them."""

        def share(values: Floats, low: float, high: float) -> float:
            known = self._known(values, intervals.without(within_s, self.mechanical_s)).round(1)
            return float(np.mean((low <= known) & (known <= high))) if len(known) else np.nan

        return (
            share(self.depth_mm, *GUIDELINE_DEPTH_MM),
            share(self.rate_per_min, *GUIDELINE_RATE_PER_MIN),
        )

    def _known(self, values: Floats, within_s: ArrayLike) -> Floats:
        return values[intervals.contains(within_s, self.time_s) & np.isfinite(values)]

    def _median(self, values: Floats, within_s: ArrayLike) -> float:
        known = self._known(values, within_s)
        return float(np.median(known)) if len(known) else np.nan


def with_logged_times(compressions: Compressions, recording: Recording) -> Compressions:
    """With the device's own compressions where it logged depths, and the found ones between."""
    logged_s = recording.log.depth_mm.time_s
    logged_s = logged_s[intervals.contains(compressions.periods_s, logged_s)]
    near_s = logged_s[:, None] + np.array([-LONGEST_CYCLE_S, LONGEST_CYCLE_S])
    others_s = compressions.times_s[~intervals.contains(near_s, compressions.times_s)]
    return replace(compressions, times_s=np.sort(np.r_[logged_s, others_s]))


def measure_quality(recording: Recording, compressions: Compressions) -> Quality:
    """Measure each compression.

    Args:
        recording: Depths come from its log, or else from a channel of depth or acceleration whose
            unit is known.
        compressions: What `with_logged_times` gives.

    Returns:
        The depths, rates and kinds.

    Example:
        >>> time_s = np.arange(0, 60, 1 / 250)
        >>> in_g = 0.025 * (4 * np.pi) ** 2 * np.sin(4 * np.pi * time_s) / 9.80665
        >>> channel, unit = {"acceleration": in_g}, {"acceleration": "g"}
        >>> recording = Recording(0 * in_g, 250, references=channel, reference_units=unit)
        >>> minute_s = np.array([[0.0, 60]])
        >>> found = measure_quality(recording, Compressions(time_s[250::125], minute_s, minute_s))
        >>> round(found.median_depth_mm(minute_s)), found.mechanical_s.tolist()
        (50, [[0.0, 60.0]])
    """
    time_s = compressions.times_s
    apart_s = np.diff(np.r_[-np.inf, time_s, np.inf])
    apart_s[(apart_s <= 0) | (apart_s > LONGEST_CYCLE_S)] = np.nan
    # The first of a series has no cycle behind it, and takes the one ahead.
    cycles_s = np.where(np.isnan(apart_s[:-1]), apart_s[1:], apart_s[:-1])
    depth_mm, source = _depths_mm(recording, time_s, cycles_s)
    return Quality(time_s, depth_mm, 60 / cycles_s, *_kinds_s(recording, compressions), source)


def _depths_mm(recording: Recording, time_s: Floats, cycles_s: Floats) -> tuple[Floats, str]:
    logged = dict(zip(*recording.log.depth_mm, strict=True))
    if logged.keys() & set(time_s):
        return np.array([logged.get(one_s, np.nan) for one_s in time_s]), "device log"
    for kind, per_unit in (("depth", millimetres_per), ("acceleration", m_s2_per)):
        scale = per_unit(recording.reference_units.get(kind, ""))
        if not scale or kind not in recording.references:
            continue
        depth_mm = np.full(len(time_s), np.nan)
        for n in np.flatnonzero(np.isfinite(cycles_s)):
            samples = recording.between(time_s[n] - cycles_s[n] / 2, time_s[n] + cycles_s[n] / 2)
            if len(cycle := scale * recording.references[kind][samples]) > 1:
                depth_mm[n] = np.ptp(cycle if kind == "depth" else _travel_mm(cycle, recording.fs))
        if np.isfinite(depth_mm).any():
            return depth_mm, kind
    return np.full(len(time_s), np.nan), ""


def _travel_mm(cycle_m_s2: Floats, fs: float) -> Floats:
    """Integrated twice as one period of a cycle, so that neither gravity nor drift builds up."""
    radians_per_s = 2 * np.pi * fft.rfftfreq(len(cycle_m_s2), 1 / fs)
    radians_per_s[0] = np.inf
    return np.asarray(1000 * fft.irfft(fft.rfft(cycle_m_s2) / radians_per_s**2, len(cycle_m_s2)))


def _kinds_s(recording: Recording, compressions: Compressions) -> tuple[Floats, Floats]:
    """The manual periods and the mechanical ones, each by the most of its compressions."""
    time_s, periods_s = compressions.times_s, compressions.periods_s
    is_unbroken = np.diff(time_s) <= LONGEST_CYCLE_S
    firsts = np.flatnonzero(
        ndimage.minimum_filter1d(is_unbroken, _RATE_OVER, mode="constant", origin=-_RATE_OVER // 2)
    )
    judged_s, is_machine = no_values(), np.empty(0, bool)
    if np.isin(time_s, recording.log.mechanical_s).any():
        judged_s, is_machine = time_s, np.isin(time_s, recording.log.mechanical_s)
    elif len(firsts) >= _FEWEST_JUDGED:
        length_s = time_s[firsts + _RATE_OVER] - time_s[firsts]
        usual_s = ndimage.median_filter(length_s, _WANDER_OVER, mode="mirror")
        wander = ndimage.median_filter(np.abs(length_s / usual_s - 1), _WANDER_OVER, mode="mirror")
        judged_s, is_machine = time_s[firsts], wander < _MACHINE_WANDER
    votes = [is_machine[first:stop] for first, stop in np.searchsorted(judged_s, periods_s)]
    share = np.array([one.mean() if len(one) else np.nan for one in votes])
    # The ECG times a machine's strokes so roughly that they may look like a rescuer's.
    is_manual = (share <= 0.5) & (compressions.sources != ("ECG",))
    return periods_s[is_manual], periods_s[share > 0.5]
