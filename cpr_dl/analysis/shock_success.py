"""What a shock achieved, and the AMSA before it with and without compressions.

After Verboom 2020, chapter 6. Times are on the file's own clock, and sets of time are arrays of
`[start_s, end_s]` rows.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis import intervals
from cpr_dl.analysis.vf.measures import amsa
from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import runs
from cpr_dl.recording.recording import Recording

SUCCESS_WITHIN_S = 60.0
ORGANISED_FOR_S = 5.0
SEGMENT_S = 3.0
SEARCH_S = 30.0
# A device may stamp a shock late, and the edge of a period of compressions is not sharp.
_SHOCK_MARGIN_S = 1.5
_EDGE_MARGIN_S = 1.0


class Segments(NamedTuple):
    """The ends of the last 3 s of VF before a shock, in a pause and under compressions, or NaN."""

    pause_end_s: float
    compressions_end_s: float


class AmsaBeforeShock(NamedTuple):
    """AMSA in a pause, and under compressions as recorded and as cleaned. NaN if not measured."""

    amsa_pause_mv_hz: float
    amsa_compressions_mv_hz: float
    amsa_cleaned_mv_hz: float


def shock_success(
    shock_s: float, rhythms_s: Mapping[str, ArrayLike], next_shock_s: float = np.inf
) -> bool | None:
    """Whether an organised rhythm held for 5 s within 60 s of the shock, and before the next.

    Args:
        shock_s: The shock's time.
        rhythms_s: The times of `shockable`, `organised` and `asystole`. Other time is unknown.
        next_shock_s: The next shock's time, if there is one.

    Returns:
        None where it cannot be told: there was no organised rhythm, but less than half of the
        time is known to be shockable or asystole.

    Example:
        >>> shock_success(100, {"asystole": [[105, 130]], "organised": [[130, 200]]})
        True
        >>> shock_success(100, {"shockable": [[105, 200]]})
        False
        >>> shock_success(100, {"shockable": [[105, 115]]}) is None
        True
    """
    end_s = min(shock_s + SUCCESS_WITHIN_S, next_shock_s)

    def lengths_s(rhythm: str) -> Floats:
        return np.diff(intervals.overlap(rhythms_s.get(rhythm, ()), [shock_s, end_s]))

    if lengths_s("organised").max(initial=0) >= ORGANISED_FOR_S:
        return True
    failed_s = lengths_s("shockable").sum() + lengths_s("asystole").sum()
    return False if failed_s >= (end_s - shock_s) / 2 else None


def segments_before_shock(
    recording: Recording,
    shock_s: float,
    vf_s: ArrayLike,
    compressions_s: ArrayLike,
    pauses_s: ArrayLike,
    previous_shock_s: float = -np.inf,
) -> Segments:
    """Find the last 3 s of VF of each kind, within 30 s of the shock and after the one before.

    Args:
        recording: A segment holds none of its gaps.
        shock_s: The shock's time.
        vf_s: The time with a shockable rhythm.
        compressions_s: The time known to be under compressions.
        pauses_s: The time known to be without.
        previous_shock_s: The previous shock's time, if there is one.

    Returns:
        Where the two segments end.

    Example:
        >>> recording = Recording(np.zeros(6000), fs=100)
        >>> segments_before_shock(recording, 50, [[0, 50]], [[0, 40]], [[40, 60]])
        Segments(pause_end_s=48.5, compressions_end_s=39.0)
    """
    searched_s = [max(shock_s - SEARCH_S, previous_shock_s), shock_s - _SHOCK_MARGIN_S]
    recorded_s = recording.start_s + runs(np.isfinite(recording.ecg)) / recording.fs
    usable_s = intervals.overlap(intervals.overlap(vf_s, searched_s), recorded_s)

    def last_end_s(kind_s: ArrayLike) -> float:
        inner_s = intervals.merged(kind_s) + np.array([_EDGE_MARGIN_S, -_EDGE_MARGIN_S])
        found = intervals.overlap(inner_s, usable_s)
        long_enough = found[found[:, 1] - found[:, 0] >= SEGMENT_S]
        return float(long_enough[-1, 1]) if len(long_enough) else np.nan

    return Segments(last_end_s(pauses_s), last_end_s(compressions_s))


def amsa_before_shock(recording: Recording, clean: Floats, segments: Segments) -> AmsaBeforeShock:
    """Measure the segments. The pause's is measured as recorded, and so is the yardstick.

    Args:
        recording: Gives the recorded ECG.
        clean: The cleaned ECG, on the same grid.
        segments: What `segments_before_shock` gives.

    Returns:
        The three values, in mV·Hz.

    Example:
        >>> vf = 0.5 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
        >>> found = amsa_before_shock(Recording(vf, fs=250), vf / 5, Segments(18, 9))
        >>> [round(value) for value in found]
        [5, 5, 1]
    """

    def measure(signal: Floats, end_s: float) -> float:
        if np.isnan(end_s):
            return np.nan
        return float(amsa(signal[recording.between(end_s - SEGMENT_S, end_s)], recording.fs))

    return AmsaBeforeShock(
        measure(recording.ecg, segments.pause_end_s),
        measure(recording.ecg, segments.compressions_end_s),
        measure(clean, segments.compressions_end_s),
    )
