from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from cpr_dl.filters import estimate_artifact
from cpr_dl.filters.kalman import StateSpace, fit_by_likelihood, reduced_likelihood, track
from cpr_dl.filters.kalman_ats import seasonal_model
from cpr_dl.filters.kalman_ats_alr import combined

LENGTH = 120


def regression(rng, length=LENGTH, noise=0.01):
    rows = rng.standard_normal((length, 4))
    states = rng.standard_normal(4) + np.cumsum(noise**0.5 * rng.standard_normal((length, 4)), 0)
    observed = np.sum(rows * states, axis=1) + rng.standard_normal(length)
    return StateSpace(rows, rng.standard_normal(4), 2 * np.eye(4), np.full(4, noise)), observed


def seasonal(rng, periods):
    observed = np.sin(2 * np.pi * np.cumsum(1 / periods)) + 0.5 * rng.standard_normal(LENGTH)
    model = seasonal_model(observed, periods)
    return replace(model, state_noise=0.05 * model.state_noise), observed


def both(rng):
    season, periodic = seasonal(rng, np.linspace(8.3, 11.6, LENGTH))
    drifting, explained = regression(rng)
    return combined(season, drifting, 1.0), periodic + explained


MODELS = {
    "season and regression": both,
    "regression": regression,
    "whole periods": lambda rng: seasonal(rng, np.repeat([9.0, 11.0, 10.0], LENGTH // 3)),
    "fractional periods": lambda rng: seasonal(rng, np.linspace(8.3, 11.6, LENGTH)),
}


def statsmodels(model, observed, observation_noise=1.0):
    length, size = len(observed), len(model.state)
    transitions, seasonal = np.tile(np.eye(size), (length, 1, 1)), model.seasonal
    for transition, period in zip(transitions, model.periods, strict=False):
        transition[:seasonal, :seasonal] = np.eye(seasonal, k=-1)
        transition[0, :seasonal] = -np.clip(period - np.arange(1, seasonal + 1), 0, 1)
    peer = KalmanSmoother(k_endog=1, k_states=size)
    peer.bind(observed.copy())
    peer["design"] = model.rows[:length].T[None]
    peer["transition"] = transitions.transpose(1, 2, 0)
    peer["selection"] = np.eye(size)
    peer["obs_cov"] = observation_noise * np.eye(1)
    peer["state_cov"] = observation_noise * np.diag(model.state_noise)
    peer.initialize_known(model.state, model.covariance)
    return peer.smooth()


@pytest.fixture(params=MODELS)
def case(request):
    return MODELS[request.param](np.random.default_rng(0))


def test_predictor_filter_and_smoother_equal_statsmodels(case):
    model, observed = case
    peer = statsmodels(model, observed)
    for recursion, states in (
        ("predictor", peer.predicted_state[:, :-1]),
        ("filter", peer.filtered_state),
        ("smoother", peer.smoothed_state),
    ):
        expected = np.sum(model.rows * states.T, axis=1)
        np.testing.assert_allclose(track(model, observed, recursion, LENGTH), expected, atol=1e-9)


def test_fixed_point_smoother_sees_its_lag_and_no_further(case):
    model, observed = case
    smoothed = track(model, observed, "smoother", 15)
    for t in (0, 37, 90):
        state = statsmodels(model, observed[: t + 16]).smoothed_state[:, t]
        assert smoothed[t] == pytest.approx(model.rows[t] @ state, abs=1e-9)


def test_reduced_likelihood_is_the_full_one_at_its_best_start_and_noise(case):
    model, observed = case
    cost, start = reduced_likelihood(model, observed)
    best = replace(model, state=start, covariance=0 * model.covariance)
    noise = np.mean(statsmodels(best, observed).standardized_forecasts_error ** 2)

    def full(candidate, observation_noise):
        peer = statsmodels(candidate, observed, observation_noise)
        return -2 * peer.llf_obs.mean() - np.log(2 * np.pi) - 1

    assert cost == pytest.approx(full(best, noise))
    assert full(replace(best, state=start + 0.05), noise) > cost < full(best, 1.1 * noise)


@pytest.mark.parametrize("noise", [0.0, 1e-3, 1e-1])
def test_likelihood_recovers_the_state_noise(noise):
    model, observed = regression(np.random.default_rng(1), 3000, noise)
    fitted = fit_by_likelihood(replace(model, state_noise=np.ones(4)), observed)
    assert fitted.state_noise[0] == pytest.approx(noise, rel=0.4, abs=1e-5)


def test_smoother_without_state_noise_or_prior_is_least_squares():
    model, observed = regression(np.random.default_rng(2))
    diffuse = replace(model, covariance=1e7 * np.eye(4), state_noise=np.zeros(4))
    expected = model.rows @ np.linalg.lstsq(model.rows, observed)[0]
    np.testing.assert_allclose(track(diffuse, observed, "smoother", LENGTH), expected, atol=1e-5)


@pytest.mark.parametrize("recursion", ["predictor", "filter", "smoother"])
def test_alr_without_state_noise_equals_ols(recursion):
    ecg, depth = np.random.default_rng(3).standard_normal((2, 4000))
    given = (ecg + depth, 125, {"depth": depth})
    shared = {"segment_s": 10, "model_rate_hz": 40}
    alr = estimate_artifact("kalman-alr", *given, state_noise=0, recursion=recursion, **shared)
    np.testing.assert_allclose(alr, estimate_artifact("ols", *given, **shared), atol=1e-10)
    assert alr.std() > 0.2


def test_the_season_takes_up_a_harmonic_that_the_reference_lacks():
    phase = 2 * np.pi * 1.8 * np.arange(1750) / 125
    artifact = np.sin(phase) + 0.7 * np.sin(3 * phase + 1)
    ecg = artifact + 0.3 * np.random.default_rng(4).standard_normal(len(phase))
    alone, together = (
        np.std(artifact - estimate_artifact(method, ecg, 125, {"depth": np.cos(phase)}))
        for method in ("kalman-alr", "kalman-ats-alr")
    )
    assert together < 0.6 * alone
