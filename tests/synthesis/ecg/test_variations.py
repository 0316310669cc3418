import numpy as np
import pytest

from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.rhythms import aha_class, amplitude_mv
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg
from cpr_dl.synthesis.ecg.variations import atrial_waves, varied

LENGTH = round(14 * RATE_HZ)


@pytest.mark.parametrize("name", ["rapid_vt", "slow_vt"])
def test_a_varied_tachycardia_keeps_its_class_and_its_size(name):
    rng = np.random.default_rng(0)
    plain = [synthetic_ecg(rng, name, LENGTH) for _ in range(60)]
    changed = [varied(rng, ecg, can_be_paced=False) for ecg in plain]
    assert 15 < sum(a is not b for a, b in zip(plain, changed, strict=True)) < 45
    assert np.mean([aha_class("vt", ecg) == name for ecg in changed]) > 0.9
    np.testing.assert_allclose(*([amplitude_mv(x) for x in xs] for xs in (plain, changed)))


@pytest.mark.parametrize("can_be_paced", [False, True])
def test_only_a_pacemaker_draws_on_a_flat_line(can_be_paced):
    rng = np.random.default_rng(0)
    drawn = [varied(rng, np.zeros(LENGTH), can_be_paced).any() for _ in range(100)]
    assert any(drawn) == can_be_paced


def test_atrial_waves_have_unit_size_and_no_offset():
    waves = atrial_waves(np.random.default_rng(0), LENGTH)
    assert (np.ptp(waves), waves.mean()) == pytest.approx((1, 0))
