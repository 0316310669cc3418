import numpy as np
import pytest

from cpr_dl import InputError
from cpr_dl.filters.fitting import Example, fit_options, fit_state_noise, mean_gain_db

TIME_S = np.arange(1750) / 125
DEPTH = np.sin(2 * np.pi * 1.8 * TIME_S)


def example(wander):
    heart = np.random.default_rng(0).standard_normal(len(TIME_S))
    return Example(heart, DEPTH * (1 + wander * np.sin(TIME_S)), 125, {"depth": DEPTH})


@pytest.mark.parametrize("method", ["kalman-alr", "kalman-ats"])
def test_a_wandering_artifact_is_given_more_state_noise(method):
    steady, wandering = (
        fit_state_noise(method, [example(wander)], fit="fixed", segment_s=14) for wander in (0, 0.9)
    )
    assert wandering > 10 * steady


def test_the_search_finds_the_true_rate_and_reports_its_gain():
    best, gain_db = fit_options("comb", [example(0)], {"rate_hz": (1.2, 1.8, 2.4)})
    assert best == {"rate_hz": 1.8}
    assert gain_db == mean_gain_db("comb", [example(0)], rate_hz=1.8) > 10


@pytest.mark.parametrize("examples", [[], [Example(DEPTH, 0 * DEPTH, 125)]])
def test_a_learning_set_with_nothing_to_learn_is_refused(examples):
    with pytest.raises(InputError):
        mean_gain_db("comb", examples)
