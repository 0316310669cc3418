import numpy as np
import pytest

from cpr_dl.evaluation.statistics import paired_p_value, patient_mean, patient_median, patient_share


def test_a_patient_with_many_windows_weighs_no_more():
    values, patients = np.array([1.0] * 8 + [5, 9]), np.array([*"aaaaaaaabc"])
    assert patient_mean(values, patients).value == pytest.approx(5)
    assert patient_median(values, patients).value == 5
    assert patient_median(np.array([4.0, 1, 2, 9]), np.arange(4)).value == 3


def test_the_interval_follows_patients_not_windows():
    means = np.random.default_rng(1).normal(size=100)
    once = patient_mean(means, np.arange(100))
    assert once.high - once.low == pytest.approx(2 * 1.96 * means.std() / 10, rel=0.07)
    assert once.value - once.lower_limit == pytest.approx(1.28 * means.std() / 10, rel=0.1)
    assert patient_mean(means.repeat(30), np.arange(100).repeat(30)) == pytest.approx(once)


def test_one_patient_has_no_interval():
    value, *limits = patient_share(np.array([True, False]), np.array(["a", "a"]), 2)
    assert value == 50
    assert np.isnan(limits).all()


def test_a_perfect_score_keeps_the_exact_binomial_limit():
    share = patient_share(np.ones(40, bool), np.arange(40) % 5, distinct=20)
    assert share.value == pytest.approx(100)
    assert share.lower_limit == pytest.approx(100 * 0.1 ** (1 / 20))


def test_a_share_among_the_decided_leaves_the_others_out():
    hits, decided = np.array([[1, 0, 0, 1], [1, 0, 1, 1]], bool)
    patients = np.array([*"aabb"])
    assert patient_share(hits, patients, 4, decided).value == pytest.approx(200 / 3)
    assert np.isnan(patient_share(hits, patients, 4, np.zeros(4, bool)).value)


def test_wilcoxon_pairs_patients():
    patients = np.arange(6).repeat(50)
    assert paired_p_value(1.0 + patients, patients) == pytest.approx(2 / 2**6)
    assert paired_p_value(np.zeros(300), patients) == 1
