"""Evaluated predictors of shock outcome, for the terminal and as JSON."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import orjson

from cpr_dl.analysis.outcome import Evaluation, LogisticThreshold
from cpr_dl.arrays import Floats
from cpr_dl.files import whole_output

FORMAT_VERSION = 1


def outcome_lines(results: Sequence[Evaluation]) -> list[str]:
    """A table with one line for each predictor."""
    rows = [("predictor", "shocks", "patients", "AUC (95%)", "cut-off", "Se", "Sp")]
    notes = ["", "AUC, Se and Sp are on patients left out of the fit; cut-offs are from all."]
    for result in results:
        fitted, (low, high) = result.fitted, result.auc_interval
        if isinstance(fitted, LogisticThreshold):
            name = result.features[0]
            cut_off = f"{'>=' if fitted.slope >= 0 else '<='} {fitted.threshold:.4g}"
        else:
            name, cut_off = "histogram", f"p >= {fitted.cut_off:.2f}"
            notes.append(f"The histogram is over two components of {', '.join(result.features)}.")
        auc = f"{result.auc:.2f} ({low:.2f} to {high:.2f})"
        shares = f"{result.sensitivity:.0%}", f"{result.specificity:.0%}"
        rows.append((name, str(result.shocks), str(result.patients), auc, cut_off, *shares))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows] + notes


def write_outcome(
    results: Sequence[Evaluation], measures: Mapping[str, Floats], path: Path
) -> None:
    """Write each predictor's figures, ROC curve and parameters, and each shock's measures."""
    content = {"format_version": FORMAT_VERSION, "predictors": results, "measures": measures}
    with whole_output(path) as draft:
        draft.write_bytes(orjson.dumps(content, default=lambda array: array.tolist()) + b"\n")
