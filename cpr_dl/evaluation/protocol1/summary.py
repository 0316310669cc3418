"""From scored windows and decisions to figures: one row a condition and measure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score

from cpr_dl.analysis import FEATURES
from cpr_dl.analysis.windows import ratio
from cpr_dl.arrays import Bools, Floats
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.protocol1.baseline_advice import ADVISORS, HEAD
from cpr_dl.evaluation.rhythm_groups import ASYSTOLES, GROUPS, POOLS, SYNTHETIC_ASYSTOLE, TO_SHOCK
from cpr_dl.evaluation.statistics import (
    Estimate,
    paired_p_value,
    patient_mean,
    patient_median,
    patient_share,
    patient_weights,
)

Row: TypeAlias = dict[str, Any]
Columns: TypeAlias = Mapping[str, NDArray[Any]]
FEATURE_GROUPS = {"shockable": POOLS["shockable"], "organised": ("sinus", "other")}
_RESTORATION = {
    "mean_delta_snr_db": ("delta_snr_db", patient_mean),
    "median_delta_snr_db": ("delta_snr_db", patient_median),
    "median_output_snr_db": ("output_snr_db", patient_median),
    "mean_correlation": ("correlation", patient_mean),
    "mean_spectral_correlation": ("spectral_correlation", patient_mean),
    "mean_power_fall_db": ("power_fall_db", patient_mean),
}
_HEADLINE = {"artifact": "all", "snr_db": protocol.HEADLINE_SNR_DB}
_VF_ERRORS = ("amsa_error_mv_hz", "amsa_error_pct", "mean_frequency_error_hz")


def window_rows(windows: pd.DataFrame) -> Iterator[Row]:
    """One method's restoration and advice: by class at -3 dB and with no artifact, else pooled."""
    columns = _columns(windows)
    advisors = [name for name in ADVISORS if f"p_{name}" in windows]
    if windows.p_head.isna().all():
        advisors.remove(HEAD)
    for condition, chosen in _conditions(columns):
        is_detailed = condition["snr_db"] in (protocol.HEADLINE_SNR_DB, np.inf)
        for group in GROUPS if is_detailed else (*POOLS, SYNTHETIC_ASYSTOLE):
            part = _subset(columns, chosen & np.isin(columns["rhythm"], GROUPS[group]))
            if not len(part["patient"]):
                continue
            labels, with_auc = condition | {"rhythm": group}, is_detailed and group == "all"
            yield from (labels | row for row in _restoration(part, with_vf=group == "all"))
            for name in advisors:
                rows = _advice(part, part[f"p_{name}"], part[f"decision_{name}"], with_auc)
                yield from (labels | {"advisor": name} | row for row in rows)
    headline = _subset(columns, _is_headline(columns) & np.isfinite(columns["delta_snr_db"]))
    for kind in np.unique(headline["reference_kind"]):
        part = _subset(headline, headline["reference_kind"] == kind)
        row = _row("mean_delta_snr_db", patient_mean(part["delta_snr_db"], part["patient"]), part)
        yield row | _HEADLINE | {"rhythm": "all", "reference_kind": kind or "none"}


def feature_rows(windows: pd.DataFrame, found: Floats, true: Floats) -> Iterator[Row]:
    """How far each feature is from its clean value at -3 dB, in interquartile ranges of those."""
    columns = _columns(windows)
    found, true = (np.nan_to_num(described[..., : len(FEATURES)]) for described in (found, true))
    chosen = _is_headline(columns)
    spread = np.subtract(*np.percentile(true[chosen], [75, 25], axis=(0, 1)))
    shift = ratio(np.abs(found - true).mean(axis=1), spread)
    for group, rhythms in (FEATURE_GROUPS | {name: (name,) for name in ASYSTOLES}).items():
        members = chosen & np.isin(columns["rhythm"], rhythms)
        part = _subset(columns, members)
        for name, values in zip(FEATURES, shift[members].T, strict=True):
            if np.isfinite(values).any():
                row = _row(f"median_shift_{name}", patient_median(values, part["patient"]), part)
                yield row | _HEADLINE | {"rhythm": group}


def comparison_rows(windows: Mapping[str, pd.DataFrame], classical: list[str]) -> Iterator[Row]:
    """Each method's ΔSNR at -3 dB against the classical filter that is best with that artifact."""
    if not classical:
        return
    gains = {name: table.delta_snr_db.to_numpy() for name, table in windows.items()}
    columns = {name: _columns(table) for name, table in windows.items()}
    for condition, at_condition in _conditions(columns[classical[0]]):
        chosen = at_condition & np.isfinite(gains[classical[0]])
        if condition["snr_db"] != protocol.HEADLINE_SNR_DB or not chosen.any():
            continue
        patients = columns[classical[0]]["patient"][chosen]
        best = max(classical, key=lambda name: patient_mean(gains[name][chosen], patients).value)
        for name in windows:
            lead_db, part = (gains[name] - gains[best])[chosen], _subset(columns[name], chosen)
            labels = condition | {"method": name, "rhythm": "all", "versus": best}
            yield labels | _row("mean_lead_db", patient_mean(lead_db, patients), part)
            yield labels | _row("wilcoxon_p", Estimate(paired_p_value(lead_db, patients)), part)


def recording_rows(decisions: pd.DataFrame, falls: pd.DataFrame) -> Iterator[Row]:
    """One method on real spans, by recording and pooled. "all" is any kind of compressions."""
    for labels, table in _real_conditions(decisions):
        for name, own in table.groupby("advisor", sort=False):
            # Decisions are only as independent as the stretches of ECG behind them.
            spaced = own.assign(stretch=own.time_s // protocol.SETTLED_AFTER_S)
            part = _columns(spaced, ["recording", "stretch"])
            rows = _advice(part, part["p_shockable"], part["decision"], False)
            yield from (labels | {"advisor": name} | row for row in rows)
    for labels, table in _real_conditions(falls):
        part = _columns(table, ["recording"])
        part = _subset(part, np.isfinite(part["power_fall_db"]))
        if len(part["patient"]):
            fall_db = patient_mean(part["power_fall_db"], part["patient"])
            yield labels | _row("mean_power_fall_db", fall_db, part)


def _columns(table: pd.DataFrame, same_ecg: Sequence[str] = ("record", "start_s")) -> Columns:
    """Plain arrays, which are many times quicker to select from than a data frame."""
    columns = {
        name: column.to_numpy(None if pd.api.types.is_numeric_dtype(column) else str)
        for name, column in table.items()
        if name != "error"
    }
    return columns | {
        "patient": pd.factorize(table.patient, sort=True)[0],
        "ecg": table.groupby([*same_ecg]).ngroup().to_numpy(),
    }


def _subset(columns: Columns, chosen: Bools) -> Columns:
    index = np.flatnonzero(chosen)
    return {name: column[index] for name, column in columns.items()}


def _is_headline(columns: Columns) -> Bools:
    return np.asarray(columns["snr_db"] == protocol.HEADLINE_SNR_DB)


def _conditions(columns: Columns) -> Iterator[tuple[Row, Bools]]:
    for snr_db in protocol.INPUT_SNRS_DB:
        at_level = columns["snr_db"] == snr_db
        yield {"artifact": "all", "snr_db": snr_db}, at_level
        for kind in protocol.ARTIFACTS:
            yield {"artifact": kind, "snr_db": snr_db}, at_level & (columns["artifact"] == kind)
    yield {"artifact": "none", "snr_db": np.inf}, columns["artifact"] == "none"


def _real_conditions(table: pd.DataFrame) -> Iterator[tuple[Row, pd.DataFrame]]:
    if table.empty:
        return
    pooled = pd.concat([table, table[table.artifact != "none"].assign(artifact="all")])
    for name, part in [("all", pooled), *pooled.groupby("recording")]:
        for (rhythm, artifact), rows in part.groupby(["rhythm", "artifact"]):
            yield {"recording": name, "rhythm": rhythm, "artifact": artifact}, rows


def _row(measure: str, estimate: Estimate, part: Columns) -> Row:
    return {
        "measure": measure,
        **estimate._asdict(),
        "patients": len(np.unique(part["patient"])),
        "windows": len(part["patient"]),
        "failed": int(part["failed"].sum()),
    }


def _restoration(part: Columns, with_vf: bool) -> Iterator[Row]:
    measures = [
        (name, part[column], statistic) for name, (column, statistic) in _RESTORATION.items()
    ]
    for name in _VF_ERRORS if with_vf else ():
        measures.append((f"median_{name}", part[name], patient_median))
        measures.append((f"median_absolute_{name}", np.abs(part[name]), patient_median))
    for name, values, statistic in measures:
        applies = np.isfinite(values)
        if applies.any():
            counted = {key: part[key][applies] for key in ("patient", "failed")}
            yield _row(name, statistic(values[applies], counted["patient"]), counted)


def _advice(part: Columns, p_shockable: Floats, decision: Any, with_auc: bool) -> Iterator[Row]:
    """A window without an answer is wrong, both when forced and among the decided."""
    to_shock, patients = np.isin(part["rhythm"], TO_SHOCK), part["patient"]
    distinct, decided = len(np.unique(part["ecg"])), decision != "undecided"
    forced = np.where(to_shock, p_shockable >= 0.5, p_shockable < 0.5)
    right = decision == np.where(to_shock, "shock", "no_shock")
    yield _row("forced_correct_pct", patient_share(forced, patients, distinct), part)
    yield _row("decided_correct_pct", patient_share(right, patients, distinct, decided), part)
    yield _row("undecided_pct", patient_share(~decided, patients, distinct), part)
    if with_auc and (inputs := roc_inputs(part["rhythm"], patients, p_shockable)):
        yield _row("auc", Estimate(roc_auc_score(*inputs[:2], sample_weight=inputs[2])), part)


def roc_inputs(
    rhythms: NDArray[Any], patients: NDArray[Any], p_shockable: Floats
) -> tuple[Bools, Floats, Floats] | None:
    """Labels, scores and weights of the shockable and non-shockable windows, if there are both."""
    sides = [np.isin(rhythms, POOLS[name]) for name in ("shockable", "non_shockable")]
    if not all(side.any() for side in sides):
        return None
    labels = np.repeat([True, False], [side.sum() for side in sides])
    scores = np.concatenate([p_shockable[side] for side in sides])
    weights = np.concatenate([patient_weights(patients[side]) for side in sides])
    return labels, np.where(np.isnan(scores), np.where(labels, -1, 2), scores), weights
