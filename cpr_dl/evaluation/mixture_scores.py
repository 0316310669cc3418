"""Running the methods on mixtures, from the ECG alone and with each reference."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cpr_dl.arrays import Floats
from cpr_dl.evaluation import restoration
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.drawing import Channels, Trial
from cpr_dl.evaluation.judging import Entrant, Row, given_references, offering
from cpr_dl.evaluation.mixtures import Mixture, filtered
from cpr_dl.evaluation.protocol import SCORED, UNSCORED_S


def score_trials(
    entrants: Sequence[Entrant], trials: Sequence[tuple[int, Trial]]
) -> list[pd.DataFrame]:
    """For each entrant, a row for each numbered trial and each reference that it offers."""
    return [_scores(entrant, trials) for entrant in entrants]


def _scores(entrant: Entrant, trials: Sequence[tuple[int, Trial]]) -> pd.DataFrame:
    candidate = entrant.candidate
    mixtures: list[Mixture] = []
    labels: list[tuple[Row, int]] = []
    for number, trial in trials:
        for place, (offer, references) in enumerate(_offers(candidate, trial)):
            # To a method that takes no reference, all offers are one and the same run.
            if candidate.uses_reference or place == 0:
                mixtures.append(offering(trial.mixture, references))
            offered = {"reference": offer, "reference_kind": next(iter(references), "")}
            labels.append((_labels(trial) | offered | {"trial": number}, len(mixtures) - 1))
    if not mixtures:
        return pd.DataFrame()
    cleaned, outputs = zip(*(filtered(candidate, mixture) for mixture in mixtures), strict=True)
    advice = entrant.advice(outputs, cleaned, [np.array([UNSCORED_S, np.inf])] * len(outputs))
    scores = [
        {"failed": output.ecg is None, "error": output.error} | _restoration(mixture, ecg) | row
        for mixture, ecg, output, row in zip(mixtures, cleaned, outputs, advice, strict=True)
    ]
    return pd.DataFrame(label | scores[run] for label, run in labels)


def _offers(candidate: Candidate, trial: Trial) -> Iterator[tuple[str, Channels]]:
    if not candidate.needs_reference:
        yield "none", {}
    if trial.mixture.disturbance.references:
        yield "given", given_references(candidate, trial)
    if trial.useless is not None:
        yield "useless", trial.useless


def _labels(trial: Trial) -> Row:
    clean = trial.mixture.clean
    return {
        "source": trial.source,
        "patient": clean.patient,
        "record": clean.record,
        "lead": 0,
        "start_s": clean.start_s,
        "rhythm": clean.rhythm,
        "artifact": trial.mixture.disturbance.kind,
        "artifact_patient": trial.artifact_patient,
    }


def _restoration(mixture: Mixture, cleaned: Floats) -> Row:
    truth, given, estimate = (x[SCORED] for x in (mixture.clean.ecg, mixture.ecg, cleaned))
    is_mixed = np.isfinite(mixture.snr_db)
    if mixture.clean.rhythm == "asystole":
        fall_db = float(restoration.power_fall_db(given, estimate)) if is_mixed else np.nan
        return {"output_snr_db": np.nan, "delta_snr_db": np.nan, "power_fall_db": fall_db}
    snr_db = float(restoration.snr_db(estimate, truth))
    gain_db = snr_db - float(restoration.snr_db(given, truth)) if is_mixed else np.nan
    return {"output_snr_db": snr_db, "delta_snr_db": gain_db, "power_fall_db": np.nan}
