import pytest
import torch

from cpr_dl.evaluation import OperatingPoint
from cpr_dl.models.base import Network, Output
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment
from cpr_dl.synthesis.mixtures import Ingredients
from cpr_dl.training.calibration import calibrate, too_small_to_calibrate
from cpr_dl.training.mixing import Mixtures


class Overconfident(Network):
    """Reads the true logits off its input, and reports them shifted and doubled."""

    hop, lag = 3, 0

    def forward(self, ecg, reference, state):
        return Output(ecg, 2 * (ecg[:, None] - torch.tensor([0.3, 0, 0])))


def test_a_planted_miscalibration_is_undone():
    torch.manual_seed(0)
    logits = 2 * torch.randn(20_000, 3)
    labels = torch.multinomial(logits.softmax(-1), 1).expand(-1, 3)
    found = calibrate(
        Overconfident(), [Mixtures(logits, logits, logits, labels, labels, labels)], 0.1
    )
    assert (found.temperature, found.shockable_bias) == pytest.approx((2, 0.3), abs=0.08)
    p_shockable = logits.softmax(-1)[:, 0]
    low, high = found.thresholds["no_shock_below"], found.thresholds["shock_above"]
    assert ((p_shockable > low) & (p_shockable < high)).float().mean() == pytest.approx(
        0.1, abs=0.01
    )


def bank(**patients):
    segments = [
        Segment(name, f"{name}-{i}", "val", "record", 0, 0, 1)
        for name, count in patients.items()
        for i in range(count)
    ]
    return EcgBank(segments * 3, None)


@pytest.mark.parametrize(
    ("real", "mixtures", "why"),
    [
        (bank(coarse_vf=5, sinus=3, asystole=2), 200, None),
        (bank(coarse_vf=5, sinus=5), 12, "val_mixtures is 12"),
        (bank(coarse_vf=4, fine_vf=9, sinus=9), 999, "has shockable ECG of 4 patient"),
        (bank(coarse_vf=9, sinus=1), 999, "non-shockable ECG of 1 patient"),
        (None, 999, "of 0 patient"),
    ],
)
def test_only_enough_real_patients_may_move_the_thresholds(real, mixtures, why):
    found = too_small_to_calibrate(Ingredients("val", bank(coarse_vf=40, sinus=40), real), mixtures)
    assert why in found if why else found is None


def test_each_threshold_follows_the_harm_that_it_allows():
    torch.manual_seed(0)
    logits = 2 * torch.randn(4000, 3)
    labels = torch.multinomial(logits.softmax(-1), 1).expand(-1, 3)
    batch = Mixtures(logits, logits, logits, labels, labels, labels)
    found = calibrate(Overconfident(), [batch], point=OperatingPoint(97, 1))
    p_shockable = found.apply(Overconfident()(logits, logits, {}).rhythm_logits).softmax(-1)[
        :, 0, 0
    ]
    shocked = p_shockable[labels[:, 0] != 0] >= found.thresholds["shock_above"]
    missed = p_shockable[labels[:, 0] == 0] <= found.thresholds["no_shock_below"]
    assert 0.028 < shocked.float().mean() <= 0.03 and 0.008 < missed.float().mean() <= 0.01
