"""Running the methods over recordings as they are, and scoring 10 s windows of labelled spans."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd

from cpr_dl.arrays import Floats
from cpr_dl.datasets.spans import Span
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps
from cpr_dl.dsp.resample import resample
from cpr_dl.evaluation import protocol, settings
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.judging import Entrant, Row
from cpr_dl.evaluation.material import reading
from cpr_dl.evaluation.protocol import PREFERRED_REFERENCES
from cpr_dl.evaluation.restoration import power_fall_db
from cpr_dl.recording import Recording
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.bank import BAND_HZ

_RUN_OUT_S = 2.0
# Keeps rounding from costing a span its last window.
_SLACK_S = 0.01


class _Window(NamedTuple):
    span: Span
    start_s: float


@dataclass(frozen=True, eq=False)
class Passage:
    """An unbroken stretch of a recording that a method runs over, and its windows."""

    recording: Recording
    windows: list[_Window]

    def cut(self, ecg: Floats, band_hz: tuple[float, float]) -> Floats:
        """The windows of a signal on this passage's grid, one a row, at `RATE_HZ`."""
        length = round(settings.RECORD_WINDOW_S * RATE_HZ)
        return np.array([signal[-length:] for signal in self.up_to_each(ecg, band_hz)])

    def up_to_each(self, ecg: Floats, band_hz: tuple[float, float]) -> list[Floats]:
        """That signal from the passage's start to the end of each window."""
        resampled = resample(bridge_gaps(ecg), self.recording.fs, RATE_HZ)
        starts_s = np.array([window.start_s for window in self.windows]) - self.recording.start_s
        stops = np.rint(starts_s * RATE_HZ).astype(int) + round(settings.RECORD_WINDOW_S * RATE_HZ)
        whole = band_limit(resampled, RATE_HZ, *band_hz).take(np.arange(stops.max()), mode="clip")
        return [whole[:stop] for stop in stops]


def score_record(
    entrants: Sequence[Entrant], spans: Sequence[Span], part: str, source: str
) -> list[pd.DataFrame]:
    """For each entrant, a row for each window of one lead's spans and each reference offered.

    Hearts are offered each of the recording's references in turn, and compressions its best.
    """
    with reading([source]):
        recording = spans[0].source.read()
    kinds = [kind for kind in PREFERRED_REFERENCES if kind in recording.references]
    valid_from_s = protocol.REFERENCE_VALID_FROM_S.get(spans[0].source.name, -np.inf)
    alone = list(passages(recording, spans, part, -np.inf))
    referenced = list(passages(recording, spans, part, valid_from_s)) if kinds else []
    tables = []
    for entrant in entrants:
        candidate = entrant.candidate
        unaided = [] if candidate.needs_reference else alone
        rows = [row for passage in unaided for row in _scored(entrant, passage, "")]
        offered = [row | {"reference": "none", "reference_kind": ""} for row in rows]
        for kind in kinds if part == "hearts" else kinds[:1]:
            if candidate.uses_reference or np.isfinite(valid_from_s):
                rows = [row for passage in referenced for row in _scored(entrant, passage, kind)]
            offered += [row | {"reference": "given", "reference_kind": kind} for row in rows]
        tables.append(pd.DataFrame(offered).assign(source=source))
    return tables


def record_digest(spans: Sequence[Span], source: str) -> str:
    """A hash of the signals and labels that `score_record` works on."""
    with reading([source]):
        one = spans[0].source.read()
    whose = source, spans[0].source.name, spans[0].source.lead
    labels = [(s.patient, s.start_s, s.end_s, s.rhythm, s.compressions) for s in spans]
    channels = {kind: one.references.get(kind) for kind in PREFERRED_REFERENCES}
    return str(
        joblib.hash([repr((whose, labels)), one.ecg, float(one.fs), float(one.start_s), channels])
    )


def passages(
    recording: Recording, spans: Sequence[Span], part: str, first_s: float
) -> Iterator[Passage]:
    """The passages that hold those spans which start at `first_s` or later."""
    lead_in_s = 0.0 if part == "hearts" else settings.COMPRESSIONS_LEAD_IN_S
    for members in _neighbours([span for span in spans if span.start_s >= first_s]):
        start_s = max(members[0].start_s - lead_in_s, first_s, recording.start_s)
        stretch = recording.excerpt(start_s, max(span.end_s for span in members) + _RUN_OUT_S)
        windows = [window for span in members for window in _windows(stretch, span, part)]
        if windows and part == "hearts":
            cut = Passage(stretch, windows).cut(stretch.ecg, settings.HEART_BAND_HZ)
            windows = list(compress(windows, np.ptp(cut, 1) >= settings.SMALLEST_HEART_MV))
        if windows:
            yield Passage(stretch, windows)


def offered_references(candidate: Candidate, recording: Recording, kind: str) -> dict[str, Floats]:
    """The channel of that kind, and the others too for a method that wants several; or none."""
    further = PREFERRED_REFERENCES if kind and candidate.wants_several_references else ()
    return {k: recording.references[k] for k in (kind, *further) if k in recording.references}


def _neighbours(spans: Sequence[Span]) -> list[list[Span]]:
    groups: list[list[Span]] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if not groups or span.start_s - groups[-1][-1].end_s > settings.LONGEST_RUN_THROUGH_S:
            groups.append([])
        groups[-1].append(span)
    return groups


def _windows(recording: Recording, span: Span, part: str) -> Iterator[_Window]:
    length_s = settings.RECORD_WINDOW_S
    step_s = length_s if part == "hearts" else protocol.CLASSICAL_DECISION_EVERY_S
    first_s = max(span.start_s, recording.start_s)
    last_s = min(span.end_s, recording.start_s + recording.duration_s) - length_s
    for start_s in np.arange(first_s, last_s + _SLACK_S, step_s).tolist():
        ecg = recording.ecg[recording.between(start_s, start_s + length_s)]
        if np.isnan(ecg).mean() <= settings.MOST_MISSING_SHARE:
            yield _Window(span, start_s)


def _scored(entrant: Entrant, passage: Passage, kind: str) -> Iterator[Row]:
    """A row for each window, from one run with that kind of reference, or with none."""
    recording = passage.recording
    references = offered_references(entrant.candidate, recording, kind)
    output = entrant.candidate.attempt(recording.ecg, recording.fs, references)
    before = passage.cut(recording.ecg, settings.HEART_BAND_HZ)
    cleaned = recording.ecg if output.ecg is None else output.ecg
    after = passage.cut(cleaned, settings.HEART_BAND_HZ)
    if output.ecg is None:
        # As on mixtures, a failure leaves the artifact in or, with none, erases the ECG.
        after[[window.span.compressions == "none" for window in passage.windows]] = 0
    counts_from_s = [max(s, span.start_s + settings.CARRIED_OVER_S) for span, s in passage.windows]
    ends_s = [window.start_s + settings.RECORD_WINDOW_S for window in passage.windows]
    times_s = list(np.c_[counts_from_s, ends_s] - recording.start_s)
    advice = entrant.advice([output] * len(times_s), passage.up_to_each(cleaned, BAND_HZ), times_s)
    falls_db = power_fall_db(before, after).tolist()
    for (span, start_s), fall_db, row in zip(passage.windows, falls_db, advice, strict=True):
        yield row | {
            "patient": span.patient,
            "record": span.source.name,
            "lead": span.source.lead or 0,
            "start_s": start_s,
            "rhythm": span.rhythm,
            "artifact": span.compressions,
            "failed": output.ecg is None,
            "error": output.error,
            "power_fall_db": fall_db,
        }
