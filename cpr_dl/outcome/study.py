"""The two halves of an outcome study: fitting predictors to shocks, and applying stored ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cpr_dl.cases.csv_tables import write_table
from cpr_dl.cases.planning import refuse_overwriting
from cpr_dl.cases.provenance import write_sidecar
from cpr_dl.errors import InputError, warn
from cpr_dl.files import PathName
from cpr_dl.outcome.predictors import Evaluation, evaluate, predict
from cpr_dl.outcome.results import outcome_lines, read_predictors, write_outcome
from cpr_dl.outcome.shock_table import SPECTRAL_FEATURES
from cpr_dl.outcome.shocks import WHICH_SHOCK, Shocks

PREDICTION_COLUMNS = ("row", *WHICH_SHOCK, "predictor", "p_success", "predicted_success")


@dataclass(frozen=True)
class Fit:
    """Fitted predictors. Print it for a table of how well each did.

    Attributes:
        evaluations: For each predictor, its AUC, sensitivity and specificity, ROC curve and fit.
    """

    evaluations: list[Evaluation]

    def __str__(self) -> str:
        return "\n".join(outcome_lines(self.evaluations))


def fit_outcome(
    shocks: Shocks,
    output: PathName | None = None,
    *,
    measures: Sequence[str] | None = None,
    folds: int = 5,
) -> Fit:
    """Fit a predictor of success for each measure, and one for several together.

    Args:
        shocks: What `measure_shocks` gives.
        output: A JSON file for the fit, which `predict_outcome` reads.
        measures: The names of the measures to use; by default all.
        folds: Each predictor is judged on patients left out of its fit, in this many folds.
    """
    refuse_overwriting([Path(output)] if output else [], shocks.inputs)
    results = _evaluations(shocks, measures, folds)
    if output:
        write_outcome(results, shocks.measures, Path(output), shocks.measuring, shocks.weights)
    return Fit(results)


def _evaluations(shocks: Shocks, asked: Sequence[str] | None, folds: int) -> list[Evaluation]:
    measures = shocks.measures
    chosen = list(dict.fromkeys(name.casefold() for name in asked or measures))
    if unknown := [name for name in chosen if name not in measures]:
        raise InputError(f"has no measure {unknown[0]!r}; choose from {', '.join(measures)}")
    has_spectral = not asked and set(SPECTRAL_FEATURES) <= measures.keys()
    together = list(SPECTRAL_FEATURES) if has_spectral else chosen
    groups = [[name] for name in chosen] + ([together] if len(together) > 1 else [])

    judged = [n for n, row in enumerate(shocks.rows) if row["success"] is not None]
    success = [shocks.rows[n]["success"] for n in judged]
    patients = [shocks.rows[n]["patient"] for n in judged]
    results, refusals = [], []
    for group in groups:
        values = {name: measures[name][judged] for name in group}
        try:
            results.append(evaluate(values, success, patients, folds))
        except InputError as refusal:
            refusals.append(refusal)
    if not results:
        raise refusals[0]
    for reason in refusals:
        warn(f"a predictor is left out: {reason}")
    return results


def predict_outcome(
    shocks: Shocks,
    fit: PathName,
    output: PathName | None = None,
    *,
    measures: Sequence[str] | None = None,
) -> list[dict[str, Any]]:
    """Apply a stored fit to new shocks.

    Args:
        shocks: What `measure_shocks` gives, with that fit as its `for_fit`.
        fit: The JSON file that `fit_outcome` wrote.
        output: A CSV file for the predictions.
        measures: The names of the measures to use; by default all.

    Returns:
        A row for each shock and each predictor whose measures are at hand, with `p_success`.
    """
    refuse_overwriting([Path(output)] if output else [], [*shocks.inputs, Path(fit)])
    predictors, fitted_with = read_predictors(Path(fit))
    if shocks.measuring and shocks.measuring != fitted_with:
        said = (
            f"its own were by {fitted_with}" if fitted_with else "it does not say how its own were"
        )
        warn(f"{fit}: may not hold for measures by {shocks.measuring}; {said}")
    at_hand = shocks.measures.keys() & {name.casefold() for name in measures or shocks.measures}
    usable = {names: fitted for names, fitted in predictors.items() if set(names) <= at_hand}
    if not usable:
        needed = dict.fromkeys(name for names in predictors for name in names)
        raise InputError(f"has no measure that a predictor takes; give one of {', '.join(needed)}")
    rows = []
    for names, fitted in usable.items():
        probabilities = predict(fitted, [shocks.measures[name] for name in names]).tolist()
        for n, (shock, probability) in enumerate(zip(shocks.rows, probabilities, strict=True)):
            row = {**shock, "row": n + 1, "predictor": names[0] if len(names) == 1 else "histogram"}
            if not np.isnan(probability):
                row["p_success"] = round(probability, 4)
                row["predicted_success"] = int(probability >= fitted.cut_off)
            rows.append(row)
    if output:
        write_table(output, PREDICTION_COLUMNS, rows)
        write_sidecar(Path(output), weights=shocks.weights, fit=Path(fit).name)
    return rows
