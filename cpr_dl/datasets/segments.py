"""Labelled segments: spans in pieces that a model hears from a cold start, and decides on once."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cpr_dl.datasets.spans import SHOCKABLE_RHYTHMS, Span, by_recording
from cpr_dl.recording import Recording

#: The advisor needs 3.5 s to advise a shock, and the output trails by half a second.
SHORTEST_S = 4.5
LONGEST_S = 20.0
#: Of each kind, shockable and not, for val to set thresholds or to choose among models.
FEWEST_PATIENTS = 5
_MOST_MISSING_SHARE = 0.1


def cut_segments(spans: Iterable[Span]) -> list[Span]:
    """Each span in the fewest equal pieces of up to `LONGEST_S`. One too short gives none."""
    segments = []
    for span in spans:
        if span.duration_s >= SHORTEST_S:
            count = math.ceil(span.duration_s / LONGEST_S)
            edges_s = np.linspace(span.start_s, span.end_s, count + 1).tolist()
            segments += [replace(span, start_s=a, end_s=b) for a, b in pairwise(edges_s)]
    return segments


def read_segments(segments: Iterable[Span]) -> Iterator[tuple[Span, Recording]]:
    """Each segment with its signals, unless they are flat, or over a tenth of them is missing."""
    for whole, members in by_recording(segments):
        for segment in members:
            own = whole.excerpt(segment.start_s, segment.end_s)
            present, expected = own.ecg[np.isfinite(own.ecg)], segment.duration_s * whole.fs
            if len(present) >= (1 - _MOST_MISSING_SHARE) * expected and np.ptp(present):
                yield segment, Recording(own.ecg, own.fs, references=own.references)


def too_few_patients(labelled: Iterable[tuple[str, str]]) -> str | None:
    """Why segments, each given as (patient, rhythm), cannot stand for val; None if they can.

    >>> too_few_patients([("p1", "vf"), ("p1", "vt"), ("p2", "asystole")])
    'val has shockable segments of 1 patient(s), and 5 are needed'
    """
    pairs = {(patient, rhythm in SHOCKABLE_RHYTHMS) for patient, rhythm in labelled}
    for kind, is_shockable in (("shockable", True), ("non-shockable", False)):
        if (found := sum(pair[1] == is_shockable for pair in pairs)) < FEWEST_PATIENTS:
            needed = f"{FEWEST_PATIENTS} are needed"
            return f"val has {kind} segments of {found} patient(s), and {needed}"
    return None
