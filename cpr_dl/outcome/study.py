"""The two halves of `outcome`: fitting predictors to shocks, and applying stored ones."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cpr_dl.cases.csv_tables import write_table
from cpr_dl.errors import InputError, InputWarning
from cpr_dl.outcome.predictors import Evaluation, Predictor, evaluate, predict
from cpr_dl.outcome.results import aligned
from cpr_dl.outcome.shock_table import SPECTRAL_FEATURES
from cpr_dl.outcome.shocks import WHICH_SHOCK, Shocks

PREDICTION_COLUMNS = ("row", *WHICH_SHOCK, "predictor", "p_success", "predicted_success")


def fit_predictors(shocks: Shocks, asked: list[str] | None, folds: int) -> list[Evaluation]:
    """One predictor for each measure, and one for several together."""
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
        try:
            results.append(
                evaluate({name: measures[name][judged] for name in group}, success, patients, folds)
            )
        except InputError as refusal:
            refusals.append(refusal)
    if not results:
        raise refusals[0]
    for reason in refusals:
        warnings.warn(f"a predictor is left out: {reason}", InputWarning, stacklevel=2)
    return results


def apply_predictors(
    shocks: Shocks,
    predictors: Mapping[tuple[str, ...], Predictor],
    asked: list[str] | None,
    output: Path | None,
) -> None:
    """Write or print a row for each shock and each predictor whose measures are at hand."""
    at_hand = shocks.measures.keys() & {name.casefold() for name in asked or shocks.measures}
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
        print(f"{output}: shocks {len(shocks.rows)}, predictors {len(usable)}")
    else:
        cells = [[str(row.get(column, "")) for column in PREDICTION_COLUMNS] for row in rows]
        print("\n".join(aligned([PREDICTION_COLUMNS, *cells])))
