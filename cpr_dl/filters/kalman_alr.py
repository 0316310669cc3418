"""Adaptive lagged regression: Rheinberger 2006, 8.2.3, as enhanced by Rheinberger et al. 2006."""

from dataclasses import replace

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.filters.kalman import StateSpace, fit_by_likelihood, track
from cpr_dl.filters.ols import lagged_references, least_squares
from cpr_dl.filters.options import KalmanAlr
from cpr_dl.filters.signals import Signals

_MOST_EXPLAINED_OVER_RESIDUAL = 1000.0


def estimate(signals: Signals, options: KalmanAlr) -> Floats:
    """The artifact, at the input's rate."""
    model = signals.for_model(options.model_rate_hz)
    columns = lagged_references(model, options)
    lag = round(options.smoother_s * model.rate_hz)

    def follow(part: slice) -> Floats:
        observed = model.ecg[part] * model.present[part]
        regression = regression_model(observed, columns[part], options)
        return track(regression, observed, options.recursion, lag)

    return signals.from_model(model.by_segments(options.segment_s, follow), model.rate_hz)


def regression_model(observed: Floats, columns: Floats, options: KalmanAlr) -> StateSpace:
    """Drifting coefficients that start from the segment's least squares."""
    coefficients, covariance = least_squares(observed, columns, options.ridge)
    drifting = StateSpace(columns, coefficients, covariance, np.ones(len(coefficients)))
    if options.fit == "mle":
        return fit_by_likelihood(drifting, observed)
    if options.state_noise == 0:
        # Coefficients that never move have already learnt all that the segment can teach.
        return replace(drifting, covariance=0 * covariance, state_noise=0 * drifting.state_noise)
    noise = options.state_noise
    if options.fit == "scaled":
        # The paper's R²‖y‖², measured against the residual so that no unit is assumed.
        explained = columns @ coefficients
        ratio = (explained @ explained) / (np.sum((observed - explained) ** 2) + 1e-300)
        noise *= min(float(ratio), _MOST_EXPLAINED_OVER_RESIDUAL)
    return replace(drifting, state_noise=noise * drifting.state_noise)
