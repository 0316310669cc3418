import numpy as np
import pytest

from cpr_dl.analysis.vf.onset import vf_onset_s
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg


@pytest.mark.parametrize("before", ["asystole", "sinus"])
@pytest.mark.parametrize("late_s", [0, 4, 8])
def test_the_onset_is_found_behind_the_advice(before, late_s):
    rng, length = np.random.default_rng(0), round(20 * RATE_HZ)
    first = synthetic_ecg(rng, before, length) * (0.02 if before == "asystole" else 1)
    ecg = np.r_[first, synthetic_ecg(rng, "coarse_vf", length)]
    assert vf_onset_s(ecg, RATE_HZ, 20 + late_s) == pytest.approx(20, abs=0.7)
    assert vf_onset_s(ecg, RATE_HZ, 20 + late_s, earliest_s=20 + late_s) == 20 + late_s


def test_the_vf_of_the_zoll_case_is_dated_at_its_first_wave(zoll):
    onset_s = zoll.start_s + vf_onset_s(zoll.ecg, zoll.fs, 914 - zoll.start_s)
    assert onset_s == pytest.approx(907.5, abs=0.6)
