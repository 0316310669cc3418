"""The adaptive time-dependent seasonal model: Rheinberger 2006, section 8.1."""

import math
from dataclasses import replace

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.periodicity import track_period
from cpr_dl.filters.kalman import StateSpace, fit_by_likelihood, track
from cpr_dl.filters.options import KalmanAts
from cpr_dl.filters.signals import Signals

_PERIOD_BAND_HZ = (0.8, 4.0)


def estimate(signals: Signals, options: KalmanAts) -> Floats:
    """The artifact, at the input's rate."""
    model = signals.for_model(options.model_rate_hz)
    rate_hz = model.rate_hz
    periods = periods_in_samples(model, options.period_window_s)
    lag = round(options.smoother_s * rate_hz)

    def follow(part: slice) -> Floats:
        observed = model.ecg[part] * model.present[part]
        seasonal = seasonal_model(observed, periods[part])
        seasonal.rows[~model.present[part]] = 0
        if options.fit == "mle":
            seasonal = fit_by_likelihood(seasonal, observed)
        else:
            seasonal = replace(seasonal, state_noise=options.state_noise * seasonal.state_noise)
        return track(seasonal, observed, options.recursion, lag)

    return signals.from_model(model.by_segments(options.segment_s, follow), rate_hz)


def periods_in_samples(model: Signals, window_s: float) -> Floats:
    """The compression period at each sample."""
    guide = band_limit(model.rhythm_guide(), model.rate_hz, *_PERIOD_BAND_HZ)
    return track_period(guide, model.rate_hz, window_s) * model.rate_hz


def seasonal_model(observed: Floats, periods: Floats) -> StateSpace:
    """The model with unit state noise, started from the mean cycle (9.2.2)."""
    size = math.ceil(periods.max()) - 1
    newest = np.eye(size)[0]
    cycles = np.concatenate(([0.0], np.cumsum(1 / periods[:-1])))
    harmonics = 2j * np.pi * np.arange(1, math.ceil(periods.min() / 2))
    mean_cycle = 2 * observed @ np.exp(-np.outer(cycles, harmonics)) / len(observed)
    state = (np.exp(np.outer(-np.arange(size) / periods[0], harmonics)) @ mean_cycle).real.copy()
    rows = np.tile(newest, (len(observed), 1))
    return StateSpace(rows, state, np.zeros((size, size)), newest, periods)
