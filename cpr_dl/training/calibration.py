"""Calibrates the rhythm head on val, and sets the advisor's thresholds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import torch
from scipy.optimize import minimize
from torch import Tensor
from torch.nn.functional import one_hot

from cpr_dl.datasets.segments import FEWEST_PATIENTS
from cpr_dl.errors import InputError
from cpr_dl.evaluation.operating_point import OperatingPoint
from cpr_dl.models.base import Network
from cpr_dl.models.weights import Calibration
from cpr_dl.runtime.advising import samples_a_row
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.sampler import SHOCKABLE, UNSCORED
from cpr_dl.synthesis.mixtures import Ingredients
from cpr_dl.training.assembly import Config
from cpr_dl.training.mixing import Mixtures
from cpr_dl.training.module import run_aligned
from cpr_dl.training.segments import SETTLE_S, Segments, label_surprise, run_segments

# The thresholds rest on the few per cent that are least sure: of this many, about a dozen.
FEWEST_MIXTURES = 200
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


def operating_point(config: Config) -> OperatingPoint:
    """The config's, checked before anything is trained."""
    share, settings = config.get("undecided_share"), config.get("operating_point") or {}
    if share is not None and not (isinstance(share, int | float) and 0 <= share <= 1):
        raise InputError(f"undecided_share is {share}; give a share from 0 to 1, or null")
    if share is not None and "operating_point." in " ".join(config.get("overridden", ())):
        raise InputError("undecided_share takes the place of operating_point; give only one")
    try:
        return OperatingPoint(**settings)
    except TypeError as error:
        raise InputError(f"a setting of operating_point is wrong: {error}") from error


@dataclass(frozen=True)
class Cases:
    """For each case, the logits while its last rhythm lasts, and the classes its label allows."""

    courses: list[Tensor]
    allowed: Tensor

    def thresholds(self, calibration: Calibration, point: OperatingPoint) -> dict[str, float]:
        p_shockable = [calibration.apply(x).softmax(-1)[:, SHOCKABLE].numpy() for x in self.courses]
        return point.thresholds(p_shockable, self.allowed[:, SHOCKABLE].numpy())


@torch.no_grad()
def cases_of(network: Network, batches: Iterable[Mixtures | Segments]) -> Cases | None:
    """What the network makes of the scored cases; None if there are none, or it has no head."""
    courses, allowed = [], []
    for batch in batches:
        if not (heard := _heard(network, batch)):
            return None
        for logits, scored, classes in zip(*heard, strict=True):
            if scored.any():
                courses.append(logits[scored])
                allowed.append(classes)
    return Cases(courses, torch.stack(allowed)) if courses else None


def calibrate(
    network: Network,
    batches: Iterable[Mixtures | Segments],
    undecided_share: float | None = None,
    point: OperatingPoint | None = None,
) -> Calibration:
    """Fit a temperature and a bias to each case's last decision, and then set the thresholds.

    Args:
        undecided_share: If given, the thresholds lie evenly about 0.5, and leave this share of the
            cases undecided.
        point: Otherwise, the harm that each threshold may allow.
    """
    if not (cases := cases_of(network, batches)):
        return Calibration()
    logits = torch.stack([course[-1] for course in cases.courses]).double()
    fit = minimize(
        lambda x: label_surprise(Calibration(*x).apply(logits), cases.allowed).mean().item(),
        x0=(1.0, 0.0),
        # Val has few patients and may lack a class, so they may only adjust what training found.
        bounds=((0.5, 4.0), (-0.5, 0.5)),
    )
    fitted = Calibration(round(float(fit.x[0]), 3), round(float(fit.x[1]), 3))
    if undecided_share is None:
        return replace(fitted, thresholds=cases.thresholds(fitted, point or OperatingPoint()))
    sureness = (fitted.apply(logits).softmax(-1)[:, SHOCKABLE] - 0.5).abs()
    margin = min(sureness.quantile(undecided_share).item(), 0.45)
    thresholds = {"shock_above": round(0.5 + margin, 3), "no_shock_below": round(0.5 - margin, 3)}
    return replace(fitted, thresholds=thresholds)


def _heard(network: Network, batch: Mixtures | Segments) -> tuple[Tensor, Tensor, Tensor] | None:
    """The logits, the hops that lead up to each last decision, and the classes allowed."""
    if not isinstance(batch, Mixtures):
        if not (heard := run_segments(network, batch)):
            return None
        logits, hop = heard[0], network.hop
        taken = hop * torch.arange(1, logits.shape[1] + 1)
        # The advisor sees the probabilities at its own steps alone.
        is_row = taken % samples_a_row(RATE_HZ, hop) == 0
        is_decided = (taken >= SETTLE_S * RATE_HZ) & (taken <= batch["length"][:, None])
        return logits, is_row & is_decided, batch["allowed"]
    output, aligned = run_aligned(network, batch, {})
    if output.rhythm_logits is None:
        return None
    labels = aligned.rhythm[:, network.hop - 1 :: network.hop]
    last, hops = labels[:, -1], torch.arange(labels.shape[1])
    is_last_rhythm = (labels == last[:, None]).flip(1).cummin(1).values.flip(1)
    is_settled = (hops * network.hop >= SETTLE_S * RATE_HZ) | (hops == hops[-1])
    scored = is_last_rhythm & is_settled & (last != UNSCORED)[:, None]
    return output.rhythm_logits, scored, one_hot(last.clamp_min(0), 3).bool()
