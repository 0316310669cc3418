import numpy as np
import pytest
from scipy.stats import norm

from cpr_dl import InputError
from cpr_dl.outcome.predictors import HistogramClassifier, equal_error_cut_off, evaluate

PATIENTS = [f"p{n // 3}" for n in range(900)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("effect", [3.0, -3.0])
def test_a_planted_shift_gives_its_analytic_auc_and_cut_off(rng, effect):
    success = rng.random(900) < 0.3
    result = evaluate({"amsa": rng.normal(10 + effect * success, 2)}, success, PATIENTS)
    assert result.auc_interval[0] < norm.cdf(1.5 / np.sqrt(2)) < result.auc_interval[1]
    assert result.auc == pytest.approx(np.trapezoid(result.roc[:, 1], result.roc[:, 0]))
    assert result.fitted.threshold == pytest.approx(10 + effect / 2, abs=0.3)
    assert (result.sensitivity, result.specificity) == pytest.approx([norm.cdf(0.75)] * 2, abs=0.05)
    assert (result.shocks, result.patients) == (900, 300)


def test_the_histogram_finds_an_island_that_no_threshold_can(rng):
    hidden = rng.normal(size=(900, 2))
    success = np.hypot(*hidden.T) < 1
    features = np.repeat(hidden, 2, axis=1) * [1, 50, 0.01, 3] + 7
    assert evaluate(dict(zip("abcd", features.T, strict=True)), success, PATIENTS).auc > 0.9
    assert evaluate({"a": features[:, 0]}, success, PATIENTS).auc < 0.6


def test_recognising_a_patient_earns_nothing(rng):
    features = np.repeat(rng.normal(size=(60, 2)), 15, axis=0)
    success = np.repeat(rng.random(60) < 0.5, 15)
    measures = dict(zip("ab", features.T, strict=True))
    assert evaluate(measures, success, [str(n) for n in range(900)]).auc > 0.85
    by_patient = evaluate(measures, success, [str(n // 15) for n in range(900)])
    assert by_patient.auc_interval[0] < 0.5 < by_patient.auc_interval[1] + 0.1
    assert by_patient.auc < 0.7


def test_the_cut_off_lies_between_classes_that_separate():
    assert equal_error_cut_off(np.array([1.0, 2, 6, 7]), np.array([0, 0, 1, 1], bool)) == 4


def test_a_constant_measure_gives_finite_probabilities(rng):
    features = np.column_stack((rng.normal(size=50), np.ones(50)))
    fitted = HistogramClassifier.fit(features, features[:, 0] > 0)
    assert np.isfinite(fitted.probability(features * 100)).all()


def test_missing_measures_are_left_out_and_too_few_patients_refused(rng):
    success = np.arange(900) % 2
    values = np.where(np.arange(900) < 60, rng.normal(size=900), np.nan)
    assert evaluate({"amsa": values}, success, PATIENTS).shocks == 60
    with pytest.raises(InputError, match="only 2 patients"):
        evaluate({"amsa": values[:6]}, success[:6], PATIENTS[:6])
