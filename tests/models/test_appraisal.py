"""The parts by which a network sees through hum, and knows its own error."""

import math

import pytest
import torch

from cpr_dl.models import Output
from cpr_dl.models.checks import check_network
from cpr_dl.models.mains import MainsNotch
from cpr_dl.models.tasnet import TasNet
from cpr_dl.synthesis.ecg.sampler import ASYSTOLE, SHOCKABLE, UNSCORED
from cpr_dl.training.losses import JointLoss, rhythm_surprise
from cpr_dl.training.mixing import Mixtures

SMALL = {"width": 16, "band_width": 8, "filters": 16, "detail_filters": 8, "head_width": 8}


def sine(frequency_hz):
    return torch.sin(2 * math.pi * frequency_hz / 125 * torch.arange(640))[None]


@pytest.mark.parametrize("frequency_hz", [49.8, 50, 50.2, 59.8, 60])
def test_hum_falls_by_over_20_db_even_off_its_frequency(frequency_hz):
    assert MainsNotch(16)(sine(frequency_hz), {})[:, 64:].abs().max() < 0.1


@pytest.mark.parametrize("frequency_hz", [2, 5, 10])
def test_the_notch_leaves_a_heart_where_it_was(frequency_hz):
    wave = sine(frequency_hz)
    assert (MainsNotch(16)(wave, {}) - wave)[:, 64:].abs().max() < 0.1


def test_both_parts_stream_and_keep_rows_apart():
    check_network(TasNet(**SMALL, notches_mains=True, appraisal_width=8))


def test_a_new_appraisal_leaves_a_trained_networks_advice_as_it_was():
    old, new = TasNet(**SMALL), TasNet(**SMALL, appraisal_width=8)
    new.load_state_dict(old.state_dict(), strict=False)
    before, after = (network(sine(4), sine(4), {}) for network in (old, new))
    torch.testing.assert_close(after.rhythm_logits, before.rhythm_logits)
    assert after.error_mv.shape == (1, 40) and (after.error_mv > 0).all()


def test_the_error_term_is_least_at_the_true_error_and_cannot_move_the_artifact():
    everywhere = torch.ones(1, 640, dtype=bool)
    batch = Mixtures(sine(2) + sine(5), sine(5), sine(2), 0 * everywhere, everywhere, everywhere)
    artifact = (sine(2) + 0.1).requires_grad_()

    def term(expected_mv):
        output = Output(artifact, error_mv=torch.full((1, 40), expected_mv))
        return JointLoss()(output, batch, 16)["error"]

    assert term(0.1) == pytest.approx(0, abs=1e-5) and not term(0.1).requires_grad
    assert term(0.05) > 0.1 and term(0.2) > 0.05


def test_naming_the_wrong_non_shockable_rhythm_costs_only_its_share():
    says_organised = torch.tensor([[[-9.0, 9.0, 0.0]]])

    def cost(label, share):
        return rhythm_surprise(says_organised, torch.tensor([[label]]), share).item()

    assert [cost(ASYSTOLE, share) for share in (0, 0.4, 1)] == pytest.approx([0, 3.6, 9], abs=0.01)
    assert cost(SHOCKABLE, 0.4) == pytest.approx(18, abs=0.01) and cost(UNSCORED, 0.4) == 0


def test_a_cold_start_is_spared_the_guards_of_a_clean_ecg_and_then_gets_them():
    loss = JointLoss(erasure_weight=30.0)
    assert (loss.eased(0).erasure_weight, loss.eased(0).best_snr_db) == (0, 8)
    assert loss.eased(1) == loss
