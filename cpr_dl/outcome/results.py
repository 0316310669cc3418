"""Evaluated predictors of shock outcome, for the terminal, as JSON, and read back for use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from cpr_dl import __version__
from cpr_dl.analysis.shock_success import AmsaBeforeShock
from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.files import whole_output
from cpr_dl.outcome.predictors import Evaluation, HistogramClassifier, LogisticThreshold, Predictor
from cpr_dl.recording.source import blaming, load
from cpr_dl.terminal import aligned

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Measuring:
    """How VF is measured before a shock. A predictor holds only for measures taken as its own."""

    method: str = "auto"
    window_s: float = 6.0
    before_s: float = 1.5

    def __str__(self) -> str:
        return f"--method {self.method} --window {self.window_s:g} --before {self.before_s:g}"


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
    return aligned(rows) + notes


def amsa_lines(measures: Mapping[str, Floats]) -> list[str]:
    """AMSA under compressions, cleaned and not, against that in the pause before the same shock."""
    if not all(name in measures for name in AmsaBeforeShock._fields):
        return []
    values = np.array([measures[name] for name in AmsaBeforeShock._fields])
    pause, recorded, cleaned = values[:, np.isfinite(values).all(axis=0)]
    if not len(pause):
        return ["No shock has VF before it both in a pause and under compressions.", ""]
    rows = [
        (f"AMSA in mV·Hz; shocks: {len(pause)}", "median (quartiles)", "minus the pause's"),
        ("in the pause", _quartiles(pause), ""),
        ("under compressions", _quartiles(recorded), _quartiles(recorded - pause)),
        ("the same, cleaned", _quartiles(cleaned), _quartiles(cleaned - pause)),
    ]
    return [*aligned(rows), ""]


def write_outcome(
    results: Sequence[Evaluation],
    measures: Mapping[str, Floats],
    path: Path,
    measuring: Measuring | None = None,
    weights: Sequence[str] = (),
) -> None:
    """Write each predictor's figures, ROC curve and parameters, and each shock's measures."""
    content = {
        "format_version": FORMAT_VERSION,
        "predictors": results,
        "measures": measures,
        "measuring": measuring,
        "cpr_dl_version": __version__,
        "weights": weights,
    }
    with whole_output(path) as draft:
        draft.write_bytes(orjson.dumps(content, default=lambda array: array.tolist()) + b"\n")


def read_predictors(path: Path) -> tuple[dict[tuple[str, ...], Predictor], Measuring | None]:
    """Read back what `write_outcome` wrote. The file holds numbers and names, and no code.

    Args:
        path: The JSON file.

    Returns:
        Each predictor under the names of its measures, and how those were taken if it is known.

    Example:
        >>> import tempfile
        >>> from cpr_dl.outcome.predictors import evaluate, predict
        >>> amsa = {"amsa": np.array([4.0, 5, 6, 14, 15, 16])}
        >>> result = evaluate(amsa, [0, 0, 0, 1, 1, 1], patients=list("abcdef"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_outcome([result], amsa, Path(folder, "fit.json"))
        ...     predictors, _ = read_predictors(Path(folder, "fit.json"))
        >>> predict(predictors["amsa",], [[3, 17]]).round().tolist()
        [0.0, 1.0]
    """
    with blaming(path):
        try:
            content = orjson.loads(load(path))
            if content["format_version"] > FORMAT_VERSION:
                raise InputError("is of a newer format; upgrade cpr-dl")
            predictors = {
                tuple(map(str, one["features"])): _predictor(one["fitted"], len(one["features"]))
                for one in content["predictors"]
            }
            if how := content.get("measuring"):
                how = Measuring(str(how["method"]), float(how["window_s"]), float(how["before_s"]))
            return predictors, how
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                "holds no fitted predictors; make it with cpr-dl outcome -o"
            ) from error


def _predictor(stored: Mapping[str, Any], features: int) -> Predictor:
    def numbers(name: str, *shape: int) -> Floats:
        values = np.asarray(stored[name], float)
        if values.shape != shape or not np.isfinite(values).all():
            raise ValueError(name)
        return values

    if features == 1:
        return LogisticThreshold(*(float(numbers(n)) for n in ("slope", "intercept", "threshold")))
    cells = len(stored["cell_probability"])
    return HistogramClassifier(
        numbers("centre", features),
        numbers("projection", features, 2),
        numbers("edges", 2, cells - 1),
        numbers("cell_probability", cells, cells),
        float(numbers("cut_off")),
    )


def _quartiles(values: Floats) -> str:
    return "{1:.1f} ({0:.1f} to {2:.1f})".format(*np.percentile(values, (25, 50, 75)))
