"""New leads from recorded ones. A weighted sum of two is what a third pair of pads would show."""

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats
from cpr_dl.dsp import RATE_HZ
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment
from cpr_dl.synthesis.randomness import happens, rms, unit_rms

# Two leads that cancel to less than this are nearly the same lead, and leave only their noise.
_LEAST_LEFT = 0.25


class LeadBlender:
    """Blends `share` of the stretches for which `bank` has another lead of the same class."""

    def __init__(self, bank: EcgBank, share: float) -> None:
        self._bank, self._share = bank, share
        self._by_record: dict[tuple[str, str, str], list[Segment]] = {}
        for segment in bank.segments:
            self._by_record.setdefault(_identity(segment), []).append(segment)

    def blend(self, rng: Generator, ecg: Floats, segment: Segment, start: int) -> Floats:
        """`ecg`, cut from `segment` at `start`, or a blend of it in no particular unit."""
        if not happens(rng, self._share):
            return ecg
        others = self._other_leads(segment, start, len(ecg))
        if not others:
            return ecg
        other = self._bank.signal(*others[rng.integers(len(others))], len(ecg))
        angle = rng.uniform(0, np.pi)
        blended = np.cos(angle) * unit_rms(ecg) + np.sin(angle) * unit_rms(other)
        return np.asarray(blended) if rms(blended) > _LEAST_LEFT else ecg

    def _other_leads(self, segment: Segment, start: int, length: int) -> list[tuple[Segment, int]]:
        """The segments that hold the same time in other samples, each with where it starts."""
        found = []
        for other in self._by_record.get(_identity(segment), ()):
            at = start + round((segment.start_s - other.start_s) * RATE_HZ)
            if 0 <= at <= other.length - length and other.offset + at != segment.offset + start:
                found.append((other, at))
        return found


def _identity(segment: Segment) -> tuple[str, str, str]:
    return segment.patient, segment.record, segment.aha_class
