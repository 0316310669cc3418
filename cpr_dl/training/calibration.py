"""Calibrates the rhythm head on val mixtures."""

from collections.abc import Iterable
from dataclasses import replace

import torch
from scipy.optimize import minimize
from torch.nn.functional import cross_entropy

from cpr_dl.models.base import Network
from cpr_dl.models.weights import Calibration
from cpr_dl.synthesis.ecg.sampler import SHOCKABLE, UNSCORED
from cpr_dl.synthesis.mixtures import Ingredients
from cpr_dl.training.mixing import Mixtures
from cpr_dl.training.module import run_aligned

# The thresholds rest on the few per cent that are least sure: of this many, about a dozen.
FEWEST_MIXTURES = 200
FEWEST_PATIENTS = 5
_CLASSES = {"shockable": ("coarse_vf", "rapid_vt"), "non-shockable": ("sinus", "other", "asystole")}


def too_small_to_calibrate(val: Ingredients, mixtures: int) -> str | None:
    """Why val cannot move thresholds that were set before, or None if it can.

    Synthetic patients do not count, however many mixtures are made of them.
    """
    segments = val.ecg.segments if val.ecg else []
    for kind, classes in _CLASSES.items():
        patients = len({segment.patient for segment in segments if segment.aha_class in classes})
        if patients < FEWEST_PATIENTS:
            return f"val has {kind} ECG of {patients} patient(s), and {FEWEST_PATIENTS} are needed"
    if mixtures < FEWEST_MIXTURES:
        return f"data.loading.val_mixtures is {mixtures}, and {FEWEST_MIXTURES} are needed"
    return None


@torch.no_grad()
def calibrate(network: Network, batches: Iterable[Mixtures], undecided_share: float) -> Calibration:
    """Fit to each mixture's last decision, and leave the least sure undecided."""
    all_logits, all_labels = [], []
    for batch in batches:
        output, aligned = run_aligned(network, batch, {})
        if output.rhythm_logits is None:
            return Calibration()
        scored = aligned.rhythm[:, -1] != UNSCORED
        all_logits.append(output.rhythm_logits[scored, -1])
        all_labels.append(aligned.rhythm[scored, -1])
    logits, labels = torch.cat(all_logits), torch.cat(all_labels)
    if not len(labels):
        return Calibration()
    fit = minimize(
        lambda x: cross_entropy(Calibration(*x).apply(logits.double()), labels).item(),
        x0=(1.0, 0.0),
        # Val has few patients and may lack a class, so they may only adjust what training found.
        bounds=((0.5, 4.0), (-0.5, 0.5)),
    )
    fitted = Calibration(round(float(fit.x[0]), 3), round(float(fit.x[1]), 3))
    sureness = (fitted.apply(logits).softmax(-1)[:, SHOCKABLE] - 0.5).abs()
    margin = min(sureness.quantile(undecided_share).item(), 0.45)
    thresholds = {"shock_above": round(0.5 + margin, 3), "no_shock_below": round(0.5 - margin, 3)}
    return replace(fitted, thresholds=thresholds)
