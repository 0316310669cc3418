"""Windows to look at, since averages hide harm: the worst, and a typical one."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cpr_dl.datasets.spans import Span
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.drawing import Trial
from cpr_dl.evaluation.judging import given_references, offering
from cpr_dl.evaluation.material import reading
from cpr_dl.evaluation.measures import Question
from cpr_dl.evaluation.mixtures import CleanWindow, Disturbance, Mixture, Strip, filtered
from cpr_dl.evaluation.record_scores import offered_references, passages
from cpr_dl.evaluation.run_results import Results
from cpr_dl.synthesis.ecg.bank import BAND_HZ

_WORST_HEARTS = 2


def worst_and_typical(
    results: Results, candidate: Candidate, trials: Sequence[Trial], hearts: Sequence[Span]
) -> list[Strip]:
    """The hearts that lose most, each of another patient, then the worst and median mixtures."""
    reference = "given" if candidate.uses_reference else "none"
    falls = results.select(
        candidate.name, Question("mean_power_fall_db", "hearts", reference=reference)
    )
    worst = falls[~falls.failed].sort_values("value", ascending=False, kind="stable")
    strips = [
        strip
        for _, row in worst.drop_duplicates("patient")[:_WORST_HEARTS].iterrows()
        for strip in _heart(candidate, row, hearts)
    ]
    gains = results.select(candidate.name, Question("mean_delta_snr_db", reference=reference))
    gains = gains.dropna(subset="value").sort_values("value", kind="stable")
    for rank, place in {"worst": 0, "median": len(gains) // 2}.items() if len(gains) else ():
        row = gains.iloc[place]
        trial = trials[row.trial]
        mixture = offering(trial.mixture, given_references(candidate, trial))
        strips.append(Strip(rank, mixture, filtered(candidate, mixture)[0], row.value))
    return strips


def _heart(candidate: Candidate, row: pd.Series, hearts: Sequence[Span]) -> Iterator[Strip]:
    """That window again, from a run over the same passage. Its figure is the change in power."""
    spans = [s for s in hearts if (s.source.name, s.source.lead or 0) == (row.record, row.lead)]
    with reading([row.source]):
        whole = spans[0].source.read()
    for passage in passages(whole, spans, "hearts", -np.inf):
        starts_s, recording = [window.start_s for window in passage.windows], passage.recording
        if row.start_s not in starts_s:
            continue
        references = offered_references(candidate, recording, row.reference_kind)
        cleaned = candidate.attempt(recording.ecg, recording.fs, references).ecg
        if cleaned is not None:
            place = starts_s.index(row.start_s)
            before, after = (passage.cut(x, BAND_HZ)[place] for x in (recording.ecg, cleaned))
            where = f"{row.record} at {row.start_s:.0f} s"
            heart = CleanWindow(where, row.rhythm, row.record, row.start_s, before)
            mixture = Mixture(heart, Disturbance("none", np.zeros(len(before)), {}), np.inf)
            yield Strip("heart that loses most", mixture, after, -row.value)
