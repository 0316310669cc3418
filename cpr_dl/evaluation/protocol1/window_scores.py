"""Running the candidates on mixtures and scoring each window."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpr_dl.analysis import amsa, mean_frequency
from cpr_dl.analysis.classical_advice import describe_segments
from cpr_dl.arrays import Floats
from cpr_dl.evaluation import restoration
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.mixtures import Mixture, filtered
from cpr_dl.evaluation.protocol import SCORED
from cpr_dl.evaluation.rhythm_groups import ASYSTOLES, FIBRILLATIONS
from cpr_dl.synthesis import RATE_HZ


class Scores(NamedTuple):
    """`described` is `describe_segments` of the filtered ECG, one entry for each row of `table`."""

    table: pd.DataFrame
    described: Floats


def joined(parts: Iterable[Scores]) -> Scores:
    filled = [part for part in parts if len(part.table)]
    if not filled:
        return Scores(pd.DataFrame(), np.empty(0))
    tables, described = zip(*filled, strict=True)
    return Scores(pd.concat(tables, ignore_index=True), np.concatenate(described))


def score_windows(candidates: Sequence[Candidate], mixtures: Sequence[Mixture]) -> list[Scores]:
    """Each candidate's scores, one row a mixture. A measure is NaN where it does not apply."""
    conditions = pd.DataFrame(
        {
            "patient": mixture.clean.patient,
            "record": mixture.clean.record,
            "start_s": mixture.clean.start_s,
            "rhythm": mixture.clean.rhythm,
            "artifact": mixture.disturbance.kind,
            "snr_db": mixture.snr_db,
            "reference_kind": next(iter(mixture.disturbance.references), ""),
        }
        for mixture in mixtures
    )
    truth = np.stack([mixture.clean.ecg[SCORED] for mixture in mixtures])
    given = np.stack([mixture.ecg[SCORED] for mixture in mixtures])
    scores = []
    for candidate in candidates:
        signals, outputs = zip(*(filtered(candidate, mixture) for mixture in mixtures), strict=True)
        estimate = np.stack(signals)[:, SCORED]
        table = conditions.assign(
            failed=[output.ecg is None for output in outputs],
            error=[output.error for output in outputs],
            **_restoration(conditions, truth, given, estimate),
            p_head=[o.advice.p_shockable[-1] if o.advice else np.nan for o in outputs],
            decision_head=[o.advice.decision[-1] if o.advice else "" for o in outputs],
        )
        scores.append(Scores(table, describe_segments(estimate, RATE_HZ)))
    return scores


def _restoration(
    conditions: pd.DataFrame, truth: Floats, given: Floats, estimate: Floats
) -> dict[str, Floats]:
    is_flat = conditions.rhythm.isin(ASYSTOLES).to_numpy()
    is_mixed = np.isfinite(conditions.snr_db.to_numpy())
    is_vf = conditions.rhythm.isin(FIBRILLATIONS).to_numpy()
    snr_db = restoration.snr_db(estimate, truth)
    with_ecg = {
        "output_snr_db": snr_db,
        "delta_snr_db": np.where(is_mixed, snr_db - restoration.snr_db(given, truth), np.nan),
        "correlation": restoration.correlation(estimate, truth),
        "spectral_correlation": restoration.spectral_correlation(estimate, truth, RATE_HZ),
    }
    # The measures pass over missing windows, so only VF costs anything.
    vf = np.where(is_vf[:, None], [truth, estimate], np.nan)
    true_amsa, found_amsa = amsa(vf, RATE_HZ)
    true_hz, found_hz = mean_frequency(vf, RATE_HZ)
    fall_db = restoration.power_fall_db(given, estimate)
    return {
        **{name: np.where(is_flat, np.nan, values) for name, values in with_ecg.items()},
        "power_fall_db": np.where(is_flat & is_mixed, fall_db, np.nan),
        "true_amsa_mv_hz": true_amsa,
        "amsa_error_mv_hz": found_amsa - true_amsa,
        "amsa_error_pct": 100 * (found_amsa / true_amsa - 1),
        "mean_frequency_error_hz": np.nan_to_num(found_hz) - true_hz,
    }
