"""The Kalman recursions that ALR, ATS, the harmonic model and RLS share.

They follow Rheinberger 2006, chapter 5, for one observed series. Variances are multiples of the
observation noise's, since estimates depend on that ratio alone.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize

from cpr_dl.arrays import Floats, no_values
from cpr_dl.dsp.jit import compiled
from cpr_dl.filters.options import Recursion

_LOG_NOISE_GRID = np.arange(-8.0, 1.0)


@dataclass(frozen=True, eq=False)
class StateSpace:
    """`y[t] = rows[t] · x[t] + w[t]` and `x[t + 1] = F[t] x[t] + v[t]`.

    Attributes:
        rows: The observation vector at each sample; zeros leave a sample out.
        state: The prediction of the first state.
        covariance: That prediction's error covariance.
        state_noise: The variance of each element of `v`.
        periods: Empty when `F` is the identity. Otherwise the period in samples at each time: the
            state holds the latest values, and the next one makes a period sum to zero.
        forgetting: Under one, the past fades as it does in recursive least squares.
        walks: How many elements at the state's end are no part of the season: `F` keeps them.
    """

    rows: Floats
    state: Floats
    covariance: Floats
    state_noise: Floats
    periods: Floats = field(default_factory=no_values)
    forgetting: float = 1.0
    walks: int = 0

    @property
    def seasonal(self) -> int:
        """How many elements at the state's start hold the season."""
        return len(self.state) - self.walks if len(self.periods) else 0


def track(model: StateSpace, observed: Floats, recursion: Recursion, lag: int = 0) -> Floats:
    """Estimate `rows[t] · x[t]` from the samples before `t`, up to `t`, or up to `t + lag`."""
    innovations, variances, spreads = _run(model, observed, keep_spreads=recursion == "smoother")
    if recursion == "filter":
        return observed - innovations / variances * model.forgetting
    predicted = observed - innovations
    if recursion == "predictor":
        return predicted
    season = model.periods, model.seasonal
    return predicted + _corrections(model.rows, *season, innovations, variances, spreads, lag)


def reduced_likelihood(model: StateSpace, observed: Floats) -> tuple[float, Floats]:
    """Minus twice the log likelihood per sample, less a constant, and the best first state.

    The first state and the observation noise are solved for in closed form (section 5.3.1).
    """
    known_start = replace(
        model, state=np.zeros_like(model.state), covariance=np.zeros_like(model.covariance)
    )
    innovations, variances, spreads = _run(known_start, observed, keep_spreads=True)
    scale = variances**-0.5
    effects = _start_effects(model.rows, model.periods, model.seasonal, variances, spreads)
    effects *= scale[:, None]
    start = np.linalg.lstsq(effects, innovations * scale, rcond=1e-6)[0]
    noise = np.mean((innovations * scale - effects @ start) ** 2)
    return float(np.log(noise + 1e-300) + np.mean(np.log(variances))), start


def fit_by_likelihood(model: StateSpace, observed: Floats) -> StateSpace:
    """The most likely model among the multiples of this one's state noise, zero included."""

    def scaled(exponent: float) -> StateSpace:
        return replace(model, state_noise=model.state_noise * 10.0**exponent)

    def cost(exponent: float) -> float:
        return reduced_likelihood(scaled(exponent), observed)[0]

    # The likelihood may have a second peak where the state follows the ECG itself.
    coarse = min(_LOG_NOISE_GRID, key=cost)
    fine = optimize.minimize_scalar(cost, bounds=(coarse - 1, coarse + 1), options={"xatol": 0.05})
    best = scaled(fine.x if fine.fun < cost(-np.inf) else -np.inf)
    start = reduced_likelihood(best, observed)[1]
    return replace(best, state=start, covariance=np.zeros_like(model.covariance))


def _run(model: StateSpace, observed: Floats, keep_spreads: bool) -> tuple[Floats, Floats, Floats]:
    return _predict(
        observed,
        model.rows,
        model.state.copy(),
        model.covariance.copy(),
        model.state_noise,
        model.periods,
        model.seasonal,
        model.forgetting,
        keep_spreads,
    )


@compiled
def _predict(
    observed: Floats,
    rows: Floats,
    state: Floats,
    covariance: Floats,
    state_noise: Floats,
    periods: Floats,
    seasonal: int,
    forgetting: float,
    keep_spreads: bool,
) -> tuple[Floats, Floats, Floats]:
    """Each sample's innovation, its variance, and the covariance of the state with it."""
    length, size = rows.shape
    innovations, variances = np.empty(length), np.empty(length)
    spreads = np.empty((length if keep_spreads else 1, size))
    # The covariance owes `(P − root root') · growth + noise` for the sample before, and pays
    # in the pass that reads it for this one.
    root, growth = np.zeros(size), 1.0
    for t in range(length):
        innovation, variance = observed[t], forgetting
        kept = t if keep_spreads else 0
        for i in range(size):
            factor, spread = root[i], 0.0
            for j in range(size):
                updated = (covariance[i, j] - factor * root[j]) * growth
                covariance[i, j] = updated
                spread += updated * rows[t, j]
            if t > 0:
                covariance[i, i] += state_noise[i]
                spread += state_noise[i] * rows[t, i]
            spreads[kept, i] = spread
            variance += rows[t, i] * spread
            innovation -= rows[t, i] * state[i]
        variance = max(variance, forgetting)
        innovations[t], variances[t] = innovation, variance
        # Splitting the variance between both factors keeps the covariance exactly symmetric.
        scale, growth = 1 / np.sqrt(variance), 1 / forgetting
        for i in range(size):
            root[i] = spreads[kept, i] * scale
            state[i] += root[i] * scale * innovation
        if len(periods):
            _next_season(state, periods[t], seasonal)
            _next_season(root, periods[t], seasonal)
            for i in range(size):
                _next_season(covariance[i], periods[t], seasonal)
            _next_season_of_columns(covariance, periods[t], seasonal)
    return innovations, variances, spreads


@compiled
def _corrections(
    rows: Floats,
    periods: Floats,
    seasonal: int,
    innovations: Floats,
    variances: Floats,
    spreads: Floats,
    lag: int,
) -> Floats:
    """What samples `t` to `t + lag` add to each prediction: the fixed-point smoother (5.9, 5.10).

    Only the observed part of the state is wanted, so one vector stands in for each matrix.
    """
    length, size = rows.shape
    out = np.zeros(length)
    carried = np.empty(size)
    for t in range(length):
        for i in range(size):
            carried[i] = spreads[t, i]
        for n in range(t, min(t + lag + 1, length)):
            gain = 0.0
            for i in range(size):
                gain += carried[i] * rows[n, i]
            gain /= variances[n]
            out[t] += gain * innovations[n]
            for i in range(size):
                carried[i] -= gain * spreads[n, i]
            if len(periods):
                _next_season(carried, periods[n], seasonal)
    return out


@compiled
def _start_effects(
    rows: Floats, periods: Floats, seasonal: int, variances: Floats, spreads: Floats
) -> Floats:
    """How each element of the first state moves each prediction."""
    length, size = rows.shape
    out = np.empty((length, size))
    carried = np.eye(size)
    for t in range(length):
        for k in range(size):
            effect = 0.0
            for i in range(size):
                effect += carried[k, i] * rows[t, i]
            out[t, k] = effect
            effect /= variances[t]
            for i in range(size):
                carried[k, i] -= effect * spreads[t, i]
            if len(periods):
                _next_season(carried[k], periods[t], seasonal)
    return out


@compiled
def _next_season(values: Floats, period: float, seasonal: int) -> None:
    """Apply the seasonal transition (8.4). A fractional period counts its oldest value in part."""
    whole = int(period) - 1
    newest = -(period - 1 - whole) * values[whole] if whole < seasonal else 0.0
    for i in range(whole):
        newest -= values[i]
    for i in range(seasonal - 1, 0, -1):
        values[i] = values[i - 1]
    values[0] = newest


@compiled
def _next_season_of_columns(matrix: Floats, period: float, seasonal: int) -> None:
    """Finish `F P F'` from `P F'`. The result is symmetric, which gives its first row."""
    size = len(matrix)
    corner = matrix[:, 0].copy()
    _next_season(corner, period, seasonal)
    for i in range(seasonal - 1, 0, -1):
        for j in range(size):
            matrix[i, j] = matrix[i - 1, j]
    for j in range(size):
        matrix[0, j] = corner[j]
