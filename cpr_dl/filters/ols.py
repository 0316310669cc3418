"""Least squares on lagged references: Rheinberger 2006, section 8.2.2."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.filters.options import Ols
from cpr_dl.filters.regressors import conditioned_channels, lagged_columns
from cpr_dl.filters.signals import Signals


def estimate(signals: Signals, options: Ols) -> Floats:
    """The artifact, at the input's rate."""
    model = signals.for_model(options.model_rate_hz)
    columns = lagged_references(model, options)

    def fit(part: slice) -> Floats:
        return columns[part] @ least_squares(model.ecg[part], columns[part], options.ridge)[0]

    return signals.from_model(model.by_segments(options.segment_s, fit), model.rate_hz)


def lagged_references(model: Signals, options: Ols) -> Floats:
    """The regressors; a negative lag reads ahead. Rows in the ECG's gaps are zero."""
    channels = conditioned_channels(model, options.derive_depth)
    lags_s = np.arange(options.earliest_lag_s, options.latest_lag_s + 1e-9, options.lag_step_s)
    lags = np.unique(np.round(lags_s * model.rate_hz).astype(int))
    return lagged_columns(model, channels, [lags] * len(channels)) * model.present[:, None]


def least_squares(observed: Floats, columns: Floats, ridge: float) -> tuple[Floats, Floats]:
    """The coefficients, and their covariance as a multiple of the residual's variance."""
    loading = ridge * len(columns) * np.eye(columns.shape[1])
    covariance = np.linalg.inv(columns.T @ columns + loading)
    return covariance @ (columns.T @ observed), (covariance + covariance.T) / 2
