import pytest
import torch

from cpr_dl.models.base import Network, Output
from cpr_dl.training.calibration import calibrate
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
