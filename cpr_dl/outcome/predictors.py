"""Predictors of a shock's success from the VF before it, and their evaluation by patient."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_curve
from sklearn.model_selection import StratifiedGroupKFold

from cpr_dl.arrays import Bools, Floats, Ints
from cpr_dl.errors import InputError

_FEWEST_PATIENTS_EACH = 3
_RESAMPLES = 1000


class Predictor(Protocol):
    """Fitted to features with one row for each shock."""

    @property
    def cut_off(self) -> float:
        """The probability at which sensitivity equalled specificity in the fitted data."""

    def probability(self, features: Floats) -> Floats:
        """The probability of success."""


@dataclass(frozen=True)
class LogisticThreshold:
    """A logistic curve over one measure, such as AMSA (Verboom 2020, 6.2.4).

    Attributes:
        threshold: The equal-error cut-off in the measure's own unit.
    """

    slope: float
    intercept: float
    threshold: float

    @staticmethod
    def fit(features: Floats, success: Bools) -> "LogisticThreshold":
        values = features[:, 0]
        centre, spread = values.mean(), values.std() or 1.0
        # Barely penalised: just enough to stay finite when the outcomes separate perfectly.
        curve = LogisticRegression(C=1e4).fit((values[:, None] - centre) / spread, success)
        slope = float(curve.coef_[0, 0] / spread)
        side = 1.0 if slope >= 0 else -1.0
        threshold = side * equal_error_cut_off(side * values, success)
        return LogisticThreshold(slope, float(curve.intercept_[0] - slope * centre), threshold)

    @property
    def cut_off(self) -> float:
        return float(special.expit(self.slope * self.threshold + self.intercept))

    def probability(self, features: Floats) -> Floats:
        return np.asarray(special.expit(self.slope * features[:, 0] + self.intercept))


@dataclass(frozen=True, eq=False)
class HistogramClassifier:
    """The share of successes in each cell of a grid over two principal components.

    After Eftestøl's predictor as Eilevstjønn 2004 (9.2.4) describes it.

    Attributes:
        projection: Takes centred features to the components, standardising them on the way.
        edges: The inner edges of the cells, one row for each component.
    """

    centre: Floats
    projection: Floats
    edges: Floats
    cell_probability: Floats
    cut_off: float

    @staticmethod
    def fit(features: Floats, success: Bools) -> "HistogramClassifier":
        centre, spread = features.mean(axis=0), features.std(axis=0)
        spread[spread == 0] = 1
        components = PCA(2).fit((features - centre) / spread).components_
        projection = (components / spread).T
        points = (features - centre) @ projection
        # About ten shocks a cell, and edges at quantiles so that outliers take no cells.
        bins = int(np.clip(np.sqrt(len(points) / 10), 2, 8))
        edges = np.quantile(points, np.arange(1, bins) / bins, axis=0).T
        cells = _cells(points, edges)
        shocks, successes = np.zeros((2, bins, bins))
        np.add.at(shocks, cells, 1)
        np.add.at(successes, cells, success)
        # One imagined shock of average outcome gives an empty cell the base rate.
        probability = (successes + success.mean()) / (shocks + 1)
        cut_off = equal_error_cut_off(probability[cells], success)
        return HistogramClassifier(centre, projection, edges, probability, cut_off)

    def probability(self, features: Floats) -> Floats:
        points = (features - self.centre) @ self.projection
        return np.asarray(self.cell_probability[_cells(points, self.edges)])


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How a predictor did on patients it was not fitted to, and its fit to all of them.

    Attributes:
        auc_interval: The 95% interval, from resampling patients.
        roc: Rows of false and true positive rate.
    """

    features: tuple[str, ...]
    shocks: int
    patients: int
    auc: float
    auc_interval: tuple[float, float]
    sensitivity: float
    specificity: float
    roc: Floats
    fitted: Predictor


def equal_error_cut_off(scores: Floats, success: Bools) -> float:
    """The score, midway between two that occur, at which sensitivity is nearest specificity."""
    false_rate, true_rate, thresholds = roc_curve(success, scores, drop_intermediate=False)
    best = 1 + int(np.abs(true_rate - (1 - false_rate))[1:].argmin())
    return float(thresholds[best : best + 2].mean())


def evaluate(
    measures: Mapping[str, ArrayLike],
    success: ArrayLike,
    patients: Sequence[str],
    folds: int = 5,
    seed: int = 0,
) -> Evaluation:
    """Cross-validate by patient: a logistic threshold on one measure, a histogram on several.

    Args:
        measures: One value for each shock, by name. A shock that lacks one is left out.
        success: 1 or 0 for each shock.
        patients: Whose each shock is.
        folds: How many groups of patients are held out in turn.
        seed: Fixes the folds and the AUC's interval.

    Returns:
        The figures on held-out patients, and the predictor fitted to all.

    Example:
        >>> result = evaluate({"amsa": [4, 5, 6, 14, 15, 16]}, [0, 0, 0, 1, 1, 1], list("abcdef"))
        >>> result.auc, result.fitted.threshold
        (1.0, 10.0)
    """
    if not measures or folds < 2:
        raise InputError("give one measure or more, and two folds or more")
    columns = [np.asarray(values, float) for values in measures.values()]
    outcome, names = np.asarray(success), np.asarray(patients)
    if any(column.shape != (len(names),) for column in (outcome, *columns)):
        raise InputError(
            "measures, outcomes and patients differ in length; give one for each shock"
        )
    if not np.isin(outcome, (0, 1)).all():
        raise InputError("an outcome is neither 0 nor 1; give 1 for a successful shock")
    whole = np.isfinite(columns).all(axis=0)
    features, won = np.column_stack(columns)[whole], outcome[whole].astype(bool)
    patient = np.unique(names[whole], return_inverse=True)[1]
    fewest = min(len(set(patient[won])), len(set(patient[~won])))
    if fewest < _FEWEST_PATIENTS_EACH:
        raise InputError(
            f"only {fewest} patients with {', '.join(measures)} have the rarer outcome; give at "
            f"least {_FEWEST_PATIENTS_EACH} with a success and as many with a failure"
        )

    fit: Callable[[Floats, Bools], Predictor] = HistogramClassifier.fit
    if len(columns) == 1:
        fit = LogisticThreshold.fit
    scores, predicted = np.empty(len(won)), np.empty(len(won), bool)
    splitter = StratifiedGroupKFold(min(folds, fewest), shuffle=True, random_state=seed)
    for train, test in splitter.split(features, won, patient):
        if won[train].all() or not won[train].any():
            raise InputError("a fold is left with one outcome only; give more patients")
        predictor = fit(features[train], won[train])
        scores[test] = predictor.probability(features[test])
        predicted[test] = scores[test] >= predictor.cut_off
    return Evaluation(
        features=tuple(measures),
        shocks=len(won),
        patients=int(patient.max()) + 1,
        auc=_auc(scores, won),
        auc_interval=_auc_interval(scores, won, patient, seed),
        sensitivity=float(predicted[won].mean()),
        specificity=float(1 - predicted[~won].mean()),
        roc=np.column_stack(roc_curve(won, scores)[:2]),
        fitted=fit(features, won),
    )


def predict(predictor: Predictor, measures: Sequence[ArrayLike]) -> Floats:
    """Apply a fitted predictor to new shocks.

    Args:
        predictor: An evaluation's `fitted`.
        measures: For each of its features in order, one value a shock.

    Returns:
        Each shock's probability of success; NaN where a measure is missing.

    Example:
        >>> predict(LogisticThreshold(slope=1, intercept=-10, threshold=10), [[10, np.nan]])
        array([0.5, nan])
    """
    features = np.column_stack([np.asarray(values, float) for values in measures])
    whole = np.isfinite(features).all(axis=1)
    probability = np.full(len(features), np.nan)
    probability[whole] = predictor.probability(features[whole])
    return probability


def _cells(points: Floats, edges: Floats) -> tuple[Ints, Ints]:
    return np.searchsorted(edges[0], points[:, 0]), np.searchsorted(edges[1], points[:, 1])


def _auc(scores: Floats, success: Bools) -> float:
    """By ranks, which is many times faster than scikit-learn's over a thousand resamples."""
    wins = int(success.sum())
    excess = stats.rankdata(scores)[success].sum() - wins * (wins + 1) / 2
    return float(excess / (wins * (len(success) - wins)))


def _auc_interval(scores: Floats, success: Bools, patient: Ints, seed: int) -> tuple[float, float]:
    rng = np.random.default_rng(seed)
    count = int(patient.max()) + 1
    areas = []
    for drawn in rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES):
        rows = np.repeat(np.arange(len(scores)), drawn[patient])
        if 0 < success[rows].sum() < len(rows):
            areas.append(_auc(scores[rows], success[rows]))
    low, high = np.quantile(areas, (0.025, 0.975))
    return float(low), float(high)
