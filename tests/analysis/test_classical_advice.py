import numpy as np
import pytest

from cpr_dl import InputError
from cpr_dl.analysis import least_power
from cpr_dl.analysis.classical_advice import ClassicalAdvisor, describe_segments
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

FS = 125


def windows(seed, rhythm, count):
    rng = np.random.default_rng(seed)
    return np.array([synthetic_ecg(rng, rhythm, 10 * FS) for _ in range(count)])


@pytest.fixture(scope="module")
def training():
    ecg = np.concatenate([windows(0, "coarse_vf", 30), windows(0, "sinus", 30)])
    return describe_segments(ecg, FS), np.arange(60) < 30


def test_the_asystole_detector_reads_the_quietest_stretch():
    time_s = np.arange(4 * FS) / FS
    ecg = np.where(time_s < 2, 0.3, 0.1) * np.sin(2 * np.pi * 10 * time_s)
    assert least_power(ecg, FS) == pytest.approx(1e3 * 0.1**2 / 2, rel=0.03)


@pytest.mark.parametrize("kind", ["trees", "mlp"])
def test_it_tells_unseen_vf_from_sinus_and_asystole(training, kind):
    advisor = ClassicalAdvisor.fit(*training, kind)
    p_shockable = {
        rhythm: advisor.advise(describe_segments(windows(1, rhythm, 10), FS))[0]
        for rhythm in ("coarse_vf", "sinus", "asystole")
    }
    assert (p_shockable["coarse_vf"] > 0.5).all()
    assert (p_shockable["sinus"] < 0.5).all()
    assert (p_shockable["asystole"] == 0).all()
    again = ClassicalAdvisor.fit(*training, kind)
    assert again.advise(training[0])[0].tolist() == advisor.advise(training[0])[0].tolist()


def test_segments_that_disagree_or_have_a_gap_leave_it_undecided(training):
    whole, ending, broken = ecg = np.repeat(windows(1, "coarse_vf", 1), 3, axis=0)
    ending[-3 * FS :] = 0
    broken[-1] = np.nan
    p_shockable, decision = ClassicalAdvisor.fit(*training).advise(describe_segments(ecg, FS))
    assert decision.tolist() == ["shock", "undecided", "undecided"]
    assert np.isnan(p_shockable).tolist() == [False, False, True]
    with pytest.raises(InputError, match="longer window"):
        describe_segments(whole[1:], FS)


def test_one_class_is_too_little_to_fit_on(training):
    with pytest.raises(InputError, match="missing rhythm"):
        ClassicalAdvisor.fit(training[0], np.ones(60, bool))
