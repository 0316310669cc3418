"""The rows of a manifest, and what they say once they are laid over each other."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.arrays import Floats
from cpr_dl.datasets.spans import ANY_COMPRESSIONS, ANY_RHYTHM, Source, Span

EVENTS = ("shock", "no_shock", "pulse", "no_pulse")
LABELLERS = ("model", "person")
UNKNOWN = "unknown"
# A shock blanks the ECG, which then takes a few seconds to settle.
_AROUND_SHOCK_S = (-1.0, 5.0)


@dataclass(frozen=True)
class Label:
    """One row of a manifest, in seconds on the file's own clock.

    Attributes:
        rhythm: One of `ANY_RHYTHM`, "unknown", or empty to say nothing about it.
        compressions: One of `ANY_COMPRESSIONS`, "unknown", or empty to say nothing about them.
        event: Empty, or one of `EVENTS`. A shock is at `start_s`.
        labelled_by: "model" or "person".
    """

    source: Source
    patient: str
    split: str
    start_s: float
    end_s: float
    rhythm: str = ""
    compressions: str = ""
    event: str = ""
    labelled_by: str = "person"

    @staticmethod
    def of(span: Span, labelled_by: str = "model") -> "Label":
        """The row that stands for a span."""
        return Label(**vars(span), labelled_by=labelled_by)

    def span(self) -> Span:
        """The span that the row stands for, if no other row corrects it."""
        times_s = self.start_s, self.end_s
        return Span(self.source, self.patient, self.split, *times_s, self.rhythm, self.compressions)


def by_precedence(labels: Iterable[Label]) -> list[Label]:
    """Weakest first: a person's row beats a model's, and a later row an earlier one."""
    return sorted(labels, key=lambda label: LABELLERS.index(label.labelled_by))


def time_labelled(labels: Iterable[Label], column: str, values: Sequence[str]) -> Floats:
    """The intervals in which the last word on "rhythm" or "compressions" is one of `values`."""
    time_s = intervals.merged([])
    for label in by_precedence(labels):
        if value := getattr(label, column):
            change = intervals.union if value in values else intervals.without
            time_s = change(time_s, [label.start_s, label.end_s])
    return time_s


def shocks_labelled(labels: Iterable[Label], found_s: Iterable[float] = ()) -> Floats:
    """The shocks found, less those that the rows strike out or move, and with those they add."""
    shocks_s = list(found_s)
    for label in by_precedence(labels):
        if label.event == "no_shock":
            shocks_s = [t for t in shocks_s if not label.start_s <= t <= label.end_s]
        elif label.event == "shock":
            # No defibrillator charges again this fast, so a shock this near is the same one.
            shocks_s = [t for t in shocks_s if abs(t - label.start_s) > _AROUND_SHOCK_S[1]]
            shocks_s.append(label.start_s)
    return np.sort(np.array(shocks_s, float))


def spans_of(labels: Iterable[Label]) -> list[Span]:
    """The time of which both the rhythm and the compressions are known, away from shocks."""
    leads: dict[tuple[str, str | None], list[Label]] = {}
    for label in labels:
        leads.setdefault((label.source.place, label.source.ecg), []).append(label)
    return [span for rows in leads.values() for span in _spans_of_one_lead(rows)]


def _spans_of_one_lead(labels: list[Label]) -> list[Span]:
    first = labels[0]
    if len(labels) == 1 and not first.event:  # as each of the thousands of rows of an array is
        is_known = first.rhythm in ANY_RHYTHM and first.compressions in ANY_COMPRESSIONS
        return [first.span()] * is_known
    shocked_s = shocks_labelled(labels)[:, None] + _AROUND_SHOCK_S
    rhythms = {kind: time_labelled(labels, "rhythm", [kind]) for kind in ANY_RHYTHM}
    compressions = {k: time_labelled(labels, "compressions", [k]) for k in ANY_COMPRESSIONS}
    spans = [
        Span(first.source, first.patient, first.split, start_s, end_s, rhythm, kind)
        for rhythm, rhythm_s in rhythms.items()
        for kind, kind_s in compressions.items()
        for start_s, end_s in intervals.without(
            intervals.overlap(rhythm_s, kind_s), shocked_s
        ).tolist()
    ]
    return sorted(spans, key=lambda span: span.start_s)
