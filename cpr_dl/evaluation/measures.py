"""From scored windows to figures: which windows a question is about, and what is measured."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpr_dl.arrays import Bools, Floats
from cpr_dl.errors import InputError
from cpr_dl.evaluation.material import SYNTHETIC
from cpr_dl.evaluation.rhythm_groups import TO_SHOCK
from cpr_dl.evaluation.settings import POOLED_ARTIFACTS, RECORD_WINDOW_S
from cpr_dl.evaluation.statistics import Estimate, patient_mean, patient_median, patient_share

HALF_POWER_DB = 10 * math.log10(2)
#: What a method can name a rhythm. An unreadable signal, or a failure, counts as uncertain.
NAMES = ("shockable", "organised", "asystole", "uncertain")
RHYTHM_POOLS = {
    "vf": ("coarse_vf", "fine_vf", "vf"),
    "shockable": ("coarse_vf", "rapid_vt", "vf", "vt"),
    "organised": ("sinus", "other", "organised"),
    "non_shockable": ("sinus", "other", "organised", "asystole"),
}


class Question(NamedTuple):
    """A measure, and the windows that it is taken on.

    Attributes:
        measure: One of `MEASURES`.
        part: "hearts", "mixtures" or "real".
        source: Where the ECG is from; "all" is every source but synthetic asystole.
        rhythm: A rhythm, one of `RHYTHM_POOLS`, or "all".
        artifact: A kind, "none", or "all": the pooled kinds of a mixture, or any compressions.
        reference: "none" for the ECG alone, "given", "useless", or the kind of a given one.
        labels: "trusted", "doubted" or "all".
        patient: One patient, or "" for all.
        artifact_patient: The one whose real artifact was added, or "" for all.
    """

    measure: str
    part: str = "mixtures"
    source: str = "all"
    rhythm: str = "all"
    artifact: str = "all"
    reference: str = "none"
    labels: str = "trusted"
    patient: str = ""
    artifact_patient: str = ""


class Figure(NamedTuple):
    """An estimate, as in `statistics.Estimate`, and what it rests on."""

    value: float
    low: float
    high: float
    lower_limit: float
    patients: int
    windows: int
    failed: int


class Measure(NamedTuple):
    """`values` gives a number for each window, and NaN where the measure does not apply."""

    values: Callable[[pd.DataFrame], Floats]
    more_is_better: bool = True


def _column(name: str) -> Callable[[pd.DataFrame], Floats]:
    return lambda windows: windows[name].to_numpy(float)


def _percent(hits: Callable[[pd.DataFrame], pd.Series]) -> Callable[[pd.DataFrame], Floats]:
    """A measure of advice, which applies only to methods that have an advisor."""
    return lambda windows: np.where(windows.advisor != "", 100.0 * hits(windows), np.nan)


def _is_forced_right(windows: pd.DataFrame) -> pd.Series:
    to_shock = windows.rhythm.isin(TO_SHOCK)
    return (to_shock & (windows.p_shockable >= 0.5)) | (~to_shock & (windows.p_shockable < 0.5))


def _is_advised_right(windows: pd.DataFrame) -> pd.Series:
    return windows.decision == np.where(windows.rhythm.isin(TO_SHOCK), "shock", "no_shock")


def _decided_right(windows: pd.DataFrame) -> Floats:
    return np.where(windows.decision == "undecided", np.nan, _percent(_is_advised_right)(windows))


def _named(name: str) -> Callable[[pd.DataFrame], Floats]:
    if name == "uncertain":
        return _percent(lambda windows: ~windows.named.isin(NAMES[:-1]))
    return _percent(lambda windows: windows.named == name)


MEASURES = {
    "erased_pct": Measure(lambda w: 100.0 * (w.power_fall_db >= HALF_POWER_DB).to_numpy(), False),
    "ever_shocked_pct": Measure(_percent(lambda windows: windows.ever_shock), False),
    "forced_correct_pct": Measure(_percent(_is_forced_right)),
    "advised_correct_pct": Measure(_percent(_is_advised_right)),
    "decided_correct_pct": Measure(_decided_right),
    "undecided_pct": Measure(_percent(lambda windows: windows.decision == "undecided"), False),
    **{f"named_{name}_pct": Measure(_named(name), False) for name in NAMES},
    "mean_delta_snr_db": Measure(_column("delta_snr_db")),
    "median_output_snr_db": Measure(_column("output_snr_db")),
    "mean_power_fall_db": Measure(_column("power_fall_db")),
}


def more_is_better(question: Question) -> bool:
    """To name a rhythm is good only where it is that rhythm."""
    is_right_name = question.measure == f"named_{question.rhythm}_pct"
    return is_right_name or MEASURES[question.measure].more_is_better


def select(windows: pd.DataFrame, question: Question) -> pd.DataFrame:
    """Those of one method's windows that the question is about, with their `value`."""
    if question.measure not in MEASURES:
        raise InputError(f"no measure {question.measure!r}; choose from {', '.join(MEASURES)}")
    chosen = windows[_is_asked_about(windows, question)]
    return chosen.assign(value=MEASURES[question.measure].values(chosen))


def figure_of(chosen: pd.DataFrame, question: Question) -> Figure | None:
    """The figure from what `select` gave; None if the measure applies to no window."""
    applies = np.isfinite(chosen.value.to_numpy())
    if not applies.any():
        return None
    # Undecided windows stay, so that they keep their part of their patient's weight.
    counted = chosen if question.measure == "decided_correct_pct" else chosen[applies]
    counts = counted.patient.nunique(), len(counted), int(counted.failed.sum())
    return Figure(*_estimate(counted, question), *counts)


def _estimate(chosen: pd.DataFrame, question: Question) -> Estimate:
    values, patients = chosen.value.to_numpy(), chosen.patient.to_numpy(str)
    if question.measure.startswith("median"):
        return patient_median(values, patients)
    if not question.measure.endswith("_pct"):
        return patient_mean(values, patients)
    # Windows that overlap, or that hold the same ECG under another artifact, count once.
    places = zip(chosen.record, chosen.start_s // RECORD_WINDOW_S, strict=True)
    among, by_window = np.isfinite(values), weighs_windows(question)
    return patient_share(values > 0, patients, len(set(places)), among, by_window)


def weighs_windows(question: Question) -> bool:
    """Whole records are scored by the window, or a patient with 10 s would sway the figure."""
    return question.part != "mixtures"


def _is_asked_about(windows: pd.DataFrame, question: Question) -> Bools:
    chosen = windows.part == question.part
    is_pooled = question.source == "all"
    chosen &= windows.source != SYNTHETIC if is_pooled else windows.source == question.source
    if question.rhythm != "all":
        chosen &= windows.rhythm.isin(RHYTHM_POOLS.get(question.rhythm, (question.rhythm,)))
    if question.part != "hearts":
        kinds = (*POOLED_ARTIFACTS, "yes") if question.artifact == "all" else (question.artifact,)
        chosen &= windows.artifact.isin(kinds)
    if question.reference in ("none", "given", "useless"):
        chosen &= windows.reference == question.reference
    else:
        chosen &= (windows.reference == "given") & (windows.reference_kind == question.reference)
    if question.labels != "all":
        chosen &= windows.doubted == (question.labels == "doubted")
    for column in ("patient", "artifact_patient"):
        if name := getattr(question, column):
            chosen &= windows[column] == name
    return np.asarray(chosen, bool)
