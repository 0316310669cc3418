"""Predictors of a shock's success, and their fit."""

from cpr_dl.outcome.predictors import evaluate, predict
from cpr_dl.outcome.shocks import Shocks, measure_shocks
from cpr_dl.outcome.study import Fit, fit_outcome, predict_outcome

__all__ = [
    "Fit",
    "Shocks",
    "evaluate",
    "fit_outcome",
    "measure_shocks",
    "predict",
    "predict_outcome",
]
