"""When the heart pumped by itself: as somebody marked it, or as the signals suggest."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis import intervals
from cpr_dl.analysis.breaths import Ventilation
from cpr_dl.arrays import Floats

_RISE_MMHG = 10.0
# A body without circulation cannot keep up a normal EtCO2, so that needs no rise.
_NORMAL_MMHG = 35.0
_BASELINE_S = 300.0


class Circulation(NamedTuple):
    """A time with a pulse, from its return to a re-arrest or to the end of what can be seen.

    Attributes:
        source: "given", "corrected" or "device mark"; or, for a suggestion, "rhythm and EtCO2"
            or "rhythm alone".
        is_return: There was a sign of arrest between the last time with a pulse and this one.
        rearrested: There was one between this and the next, and it was not the first.
    """

    start_s: float
    end_s: float
    source: str
    is_return: bool = False
    rearrested: bool = False

    @property
    def suggested(self) -> bool:
        """Whether it is a guess from the signals, and nobody's word."""
        return self.source.startswith("rhythm")


def marked_circulation(
    marks: Sequence[tuple[float, bool]], periods_s: Floats, end_s: float
) -> list[Circulation]:
    """From each mark of a pulse until a mark denies it, or compressions start again."""
    stops_s = np.r_[[t for t, has_pulse in marks if not has_pulse], periods_s[:, 0], end_s]
    pulse_s = [(t, stops_s[stops_s > t].min(initial=end_s)) for t, has_pulse in marks if has_pulse]
    return [Circulation(a, b, "device mark") for a, b in intervals.merged(pulse_s).tolist()]


def suggested_circulation(
    organised_s: Iterable[Sequence[float]], periods_s: Floats, ventilation: Ventilation
) -> tuple[list[Circulation], list[list[float]]]:
    """Of the organised rhythms left alone: the likely pulses, and those that the EtCO2 denies."""
    found, denied_s = [], []
    for start_s, end_s in organised_s:
        level = ventilation.median_etco2_mmhg([start_s, end_s])
        compressed_s = intervals.overlap(periods_s, [start_s - _BASELINE_S, start_s])
        baseline = ventilation.median_etco2_mmhg(compressed_s)
        if level >= _NORMAL_MMHG or level - baseline >= _RISE_MMHG:
            found.append(Circulation(start_s, end_s, "rhythm and EtCO2"))
        elif np.isnan(level - baseline):
            found.append(Circulation(start_s, end_s, "rhythm alone"))
        else:
            denied_s.append([start_s, end_s])
    return found, denied_s


def with_sources(
    pulse_s: Floats, claims: Sequence[Circulation], arrest_s: Floats
) -> tuple[Circulation, ...]:
    """Each interval with the source of the claim that covers most of it, the first among equals.

    `arrest_s` is the time with a sign of arrest: compressions, VF, or somebody's word.
    """

    def shared_s(first_s: ArrayLike, second_s: ArrayLike) -> float:
        return intervals.total_s(intervals.overlap(first_s, second_s))

    is_arrest = [shared_s(between_s, arrest_s) > 0 for between_s in intervals.outside(pulse_s)]
    found = []
    for n, (start_s, end_s) in enumerate(pulse_s.tolist()):
        source = max(claims, key=lambda claim: shared_s(claim[:2], [start_s, end_s])).source
        rearrested = is_arrest[n + 1] and any(is_arrest[: n + 1])
        found.append(Circulation(start_s, end_s, source, is_arrest[n], rearrested))
    return tuple(found)
