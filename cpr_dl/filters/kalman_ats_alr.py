"""ATS and ALR as one state-space model, which Rheinberger 2006, 9.5.2, proposes and does not try.

The artifact is a regression on the references plus a seasonal term, which takes up the part of each
compression that no reference shows.
"""

import numpy as np
from scipy.linalg import block_diag

from cpr_dl.arrays import Floats
from cpr_dl.filters.kalman import StateSpace, track
from cpr_dl.filters.kalman_alr import regression_model
from cpr_dl.filters.kalman_ats import periods_in_samples, seasonal_model
from cpr_dl.filters.ols import lagged_references, least_squares
from cpr_dl.filters.options import KalmanAtsAlr
from cpr_dl.filters.signals import Signals


def estimate(signals: Signals, options: KalmanAtsAlr) -> Floats:
    """The artifact, at the input's rate."""
    model = signals.for_model(options.model_rate_hz)
    columns = lagged_references(model, options)
    periods = periods_in_samples(model, options.period_window_s)
    lag = round(options.smoother_s * model.rate_hz)

    def follow(part: slice) -> Floats:
        observed = model.ecg[part] * model.present[part]
        explained = columns[part] @ least_squares(observed, columns[part], options.ridge)[0]
        season = seasonal_model(observed - explained, periods[part])
        season.rows[~model.present[part]] = 0
        regression = regression_model(observed, columns[part], options)
        both = combined(season, regression, options.seasonal_noise)
        return track(both, observed, options.recursion, lag)

    return signals.from_model(model.by_segments(options.segment_s, follow), model.rate_hz)


def combined(season: StateSpace, regression: StateSpace, seasonal_noise: float) -> StateSpace:
    """The two states stacked. They move independently, and the ECG shows their sum."""
    return StateSpace(
        rows=np.hstack((season.rows, regression.rows)),
        state=np.concatenate((season.state, regression.state)),
        covariance=block_diag(season.covariance, regression.covariance),
        state_noise=np.concatenate((seasonal_noise * season.state_noise, regression.state_noise)),
        periods=season.periods,
        walks=len(regression.state),
    )
