"""Running the candidates over recordings with real compressions, where only the rhythm is known."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpr_dl.analysis.classical_advice import ANALYSIS_S, describe_segments
from cpr_dl.arrays import Floats
from cpr_dl.datasets.spans import Span, longest_of_each
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps
from cpr_dl.dsp.resample import resample
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.candidates import Candidate, Output
from cpr_dl.evaluation.protocol import PREFERRED_REFERENCES
from cpr_dl.evaluation.protocol1.window_scores import Scores, joined
from cpr_dl.evaluation.restoration import power_fall_db
from cpr_dl.recording import Recording
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.bank import BAND_HZ

DEVICE = "device's own filter"
_RUN_OUT_S = 5.0
_QUICK_LEAD_IN_S = 15.0
_QUICK_SPAN_S = 55.0


class RecordingScores(NamedTuple):
    """One candidate on real spans.

    Attributes:
        moments: A row for each moment at which classical advice is asked.
        head: A row for each of the candidate's own decisions.
        falls: A row for each span of asystole under compressions, with its fall in power.
    """

    moments: Scores
    head: pd.DataFrame
    falls: pd.DataFrame


def combined(parts: Sequence[RecordingScores]) -> RecordingScores:
    return RecordingScores(
        joined(part.moments for part in parts),
        pd.concat([pd.DataFrame(), *(part.head for part in parts)], ignore_index=True),
        pd.concat([pd.DataFrame(), *(part.falls for part in parts)], ignore_index=True),
    )


def score_recording(
    candidates: Sequence[Candidate], spans: Sequence[Span], quick: bool
) -> list[RecordingScores]:
    """Each candidate's scores on the spans of one recording, which is run from its start."""
    recording = spans[0].source.read()
    valid_from_s = protocol.REFERENCE_VALID_FROM_S.get(spans[0].source.name, -np.inf)
    scores = []
    for candidate in candidates:
        first_s = valid_from_s if quick or candidate.uses_reference else -np.inf
        usable = [
            span
            for span in spans
            if span.start_s >= first_s and _decision_times_s(recording, span).size
        ]
        if quick:
            compressed = (span for span in usable if span.compressions != "none")
            samples = longest_of_each(compressed, lambda span: span.rhythm, _QUICK_SPAN_S)
            runs = [(max(s.start_s - _QUICK_LEAD_IN_S, first_s), [s]) for s in samples]
        else:
            runs = [(first_s, usable)] if usable else []
        scores.append(combined([_run(candidate, recording, *run) for run in runs]))
    return scores


def _decision_times_s(recording: Recording, span: Span) -> Floats:
    first_s = max(span.start_s, recording.start_s) + protocol.SETTLED_AFTER_S
    last_s = min(span.end_s, recording.start_s + recording.duration_s)
    return np.arange(first_s, last_s, protocol.CLASSICAL_DECISION_EVERY_S)


def _run(
    candidate: Candidate, whole: Recording, start_s: float, spans: Sequence[Span]
) -> RecordingScores:
    end_s = max(span.end_s for span in spans) + _RUN_OUT_S
    recording = whole.excerpt(max(start_s, whole.start_s), end_s)
    kinds = [kind for kind in PREFERRED_REFERENCES if kind in whole.references][:1]
    output = candidate.attempt(recording.ecg, whole.fs, {k: recording.references[k] for k in kinds})
    return combined([_score_span(recording, output, span) for span in spans])


def _score_span(recording: Recording, output: Output, span: Span) -> RecordingScores:
    cleaned = recording.ecg if output.ecg is None else output.ecg
    labels: dict[str, Any] = {
        "recording": span.source.name,
        "patient": span.patient,
        "rhythm": span.rhythm,
        "artifact": span.compressions,
        "failed": output.ecg is None,
        "error": output.error,
    }
    times_s = _decision_times_s(recording, span)
    ecg = bridge_gaps(cleaned[recording.between(span.start_s, span.end_s)])
    ecg = band_limit(resample(ecg, recording.fs, RATE_HZ), RATE_HZ, *BAND_HZ)
    starts = np.rint((times_s - times_s[0]) * RATE_HZ).astype(int)
    judged = ecg.take(starts[:, None] + np.arange(round(ANALYSIS_S * RATE_HZ)), mode="clip")
    moments = Scores(pd.DataFrame(labels | {"time_s": times_s}), describe_segments(judged, RATE_HZ))

    head = falls = pd.DataFrame()
    if (advice := output.advice) is not None:
        at_s = recording.start_s + advice.time_s
        rows = {"time_s": at_s, "p_shockable": advice.p_shockable, "decision": advice.decision}
        head = pd.DataFrame(labels | rows)[(at_s >= times_s[0]) & (at_s <= span.end_s)]
    if span.rhythm == "asystole" and span.compressions != "none":
        scored = recording.between(span.start_s + protocol.UNSCORED_S, span.end_s)
        after = {"power_fall_db": cleaned, "device_fall_db": recording.device_clean}
        falls = pd.DataFrame(
            [labels | {name: _fall_db(recording.ecg, x, scored) for name, x in after.items()}]
        )
    return RecordingScores(moments, head, falls)


def _fall_db(before: Floats, after: Floats | None, scored: slice) -> float:
    if after is None:
        return np.nan
    pair = np.stack([before[scored], after[scored]])
    present = pair[:, np.isfinite(pair).all(axis=0)]
    return float(power_fall_db(*present)) if present.size else np.nan
