"""Training objectives. Each takes a network's output, already aligned with the mixtures."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor
from torch.nn import functional

from cpr_dl.errors import InputError
from cpr_dl.models.base import Output
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.sampler import ASYSTOLE, SHOCKABLE, UNSCORED
from cpr_dl.training.mixing import Mixtures

# An error of a microvolt counts as none.
_NEGLIGIBLE_MV2 = 1e-6
# Removing this share of a heart's power does no harm.
_HARMLESS_SHARE = 1e-2
_AMSA_WINDOW = 256
_EASIEST_SNR_DB = 8.0
# Under an artifact of this many times its power, VF's AMSA could only be made up.
_HIDES_AMSA = 10.0
# No estimate of the error need be finer than this.
_SMALLEST_ERROR_MV = 0.002


def decibels(power: Tensor) -> Tensor:
    return 10 * power.log10()


def power(signals: Tensor) -> Tensor:
    return signals.square().mean(-1)


def scored_samples(batch: Mixtures, settle_s: float) -> Tensor:
    """1 where a sample counts: not in a gap, and not while a cold network settles."""
    index = torch.arange(batch.present.shape[1], device=batch.present.device)
    return (batch.present & (index >= settle_s * RATE_HZ)).float()


def hearts_alone(batch: Mixtures) -> Tensor:
    """The rows in which a heart is active throughout, and there are no compressions."""
    return ~batch.active.any(1) & (batch.rhythm != ASYSTOLE).all(1)


@dataclass(frozen=True)
class DetectionLoss:
    """The cross-entropy of whether there are compressions in the middle of each hop."""

    def __call__(self, output: Output, batch: Mixtures, hop: int) -> dict[str, Tensor]:
        if output.compression_logit is None:
            raise InputError("DetectionLoss needs a network that returns compression_logit")
        active = batch.active[:, hop // 2 :: hop].float()
        logit = output.compression_logit
        return {"compressions": functional.binary_cross_entropy_with_logits(logit, active)}


@dataclass(frozen=True)
class JointLoss:
    """Plain SNR, so that millivolts are kept, with the rhythm and compression labels beside it.

    The error is floored at a share of both sources. That keeps the loss finite for asystole and
    for no artifact, and stops easy windows from taking all the gradient.

    Attributes:
        best_snr_db: The SNR past which there is nothing more to gain.
        best_suppression_db: Likewise, how far the artifact need fall.
        amsa_weight: Decibels for each unit of log error in the AMSA of shockable rhythms.
        amsa_shortfall_weight: As many again when it is too low, as the best SNR would leave it.
        erasure_weight: The cost of removing all of a heart that has no compressions on it, beside
            the decibels lost. Decibels alone hardly tell a dented heart from an erased one.
        error_weight: Of the estimate of its own error, for a network that gives one.
        fault_weight: Likewise, of noticing interference and clipping.
        naming_share: As for `rhythm_surprise`.
    """

    best_snr_db: float = 30.0
    best_suppression_db: float = 22.0
    amsa_weight: float = 3.0
    rhythm_weight: float = 4.0
    compression_weight: float = 3.0
    settle_s: float = 1.0
    rhythm_settle_s: float = 3.0
    amsa_shortfall_weight: float = 0.0
    erasure_weight: float = 0.0
    error_weight: float = 0.5
    fault_weight: float = 3.0
    naming_share: float = 1.0

    def eased(self, strictness: float) -> "JointLoss":
        """The loss for a cold start, from a `strictness` of 0 up to 1, which is this one.

        A new network cannot yet tell when there are compressions. Each of the two guards of a
        clean ECG is then enough to teach it to remove nothing at all.
        """
        # Slowly at first, since the guards are steep.
        share = strictness**2
        best_snr_db = _EASIEST_SNR_DB + share * (self.best_snr_db - _EASIEST_SNR_DB)
        return replace(self, best_snr_db=best_snr_db, erasure_weight=share * self.erasure_weight)

    def __call__(self, output: Output, batch: Mixtures, hop: int) -> dict[str, Tensor]:
        scored = scored_samples(batch, self.settle_s)
        artifact = (batch.mixture - batch.ecg) * scored
        error = artifact - output.artifact * scored
        ecg_power, artifact_power = power(batch.ecg * scored), power(artifact)
        floor = (
            ecg_power * 10 ** (-self.best_snr_db / 10)
            + artifact_power * 10 ** (-self.best_suppression_db / 10)
            + _NEGLIGIBLE_MV2
        )
        distance_db = decibels((power(error) + floor) / (artifact_power + floor))
        # Flattening asystole or passing clean ECG gains tens of decibels; hearts matter more.
        is_easy = (batch.rhythm == ASYSTOLE).all(1) | ~batch.active.any(1)
        terms = {"separation": (distance_db * torch.where(is_easy, 0.4, 1.0)).mean()}
        if self.erasure_weight:
            removed = (power(error) / (ecg_power + _NEGLIGIBLE_MV2) + _HARMLESS_SHARE).sqrt()
            terms["erasure"] = self.erasure_weight * (removed * hearts_alone(batch)).mean()
        if self.amsa_weight:
            shortfall = (_amsa(batch.ecg) / _amsa(batch.ecg + error)).log()
            cost = (
                self.amsa_weight * shortfall.abs() + self.amsa_shortfall_weight * shortfall.relu()
            )
            is_visible = artifact_power < _HIDES_AMSA * ecg_power
            terms["amsa"] = (cost * ((batch.rhythm == SHOCKABLE).all(1) & is_visible)).mean()
        if output.compression_logit is not None:
            detection = DetectionLoss()(output, batch, hop)["compressions"]
            terms["compressions"] = self.compression_weight * detection
        if output.rhythm_logits is not None:
            judged = scored_samples(batch, self.rhythm_settle_s).bool()
            labels = torch.where(judged, batch.rhythm, UNSCORED)[:, hop - 1 :: hop]
            surprise = rhythm_surprise(output.rhythm_logits, labels, self.naming_share)
            terms["rhythm"] = self.rhythm_weight * surprise
        if output.error_mv is not None:
            surprise = _error_surprise(output.error_mv, error, scored, hop)
            terms["error"] = self.error_weight * surprise
        if output.fault_logits is not None and batch.faults is not None:
            faults = batch.faults[:, hop - 1 :: hop].float()
            missed = functional.binary_cross_entropy_with_logits(output.fault_logits, faults)
            terms["faults"] = self.fault_weight * missed
        return terms


@dataclass(frozen=True)
class VerboomLoss:
    """The negative mean SNR of both zero-mean sources (Verboom 2020, 4.58).

    A source that is absent has no SNR, so a microvolt is added to each power.
    """

    def __call__(self, output: Output, batch: Mixtures, hop: int) -> dict[str, Tensor]:
        ecg = batch.mixture - output.artifact if output.ecg is None else output.ecg
        truths = torch.stack((batch.ecg, batch.mixture - batch.ecg))
        errors = torch.stack((ecg, output.artifact)) - truths
        error_power = errors.var(-1, correction=0) + _NEGLIGIBLE_MV2
        true_power = truths.var(-1, correction=0) + _NEGLIGIBLE_MV2
        return {"separation": decibels(error_power / true_power).mean()}


def rhythm_surprise(logits: Tensor, labels: Tensor, naming_share: float) -> Tensor:
    """The mean cross-entropy of the scored labels, of which naming the rhythm counts in part.

    Args:
        logits: [batch, hops, 3].
        labels: [batch, hops].
        naming_share: The weight of telling organised from asystole, beside whether to shock.
    """
    log_p = logits.log_softmax(-1)
    named = log_p.gather(-1, labels.clamp_min(0).unsqueeze(-1)).squeeze(-1)
    decided = torch.where(labels == SHOCKABLE, named, log_p[..., SHOCKABLE + 1 :].logsumexp(-1))
    is_scored = labels != UNSCORED
    return -(decided.lerp(named, naming_share) * is_scored).sum() / is_scored.sum().clamp_min(1)


def _error_surprise(expected_mv: Tensor, error_mv: Tensor, scored: Tensor, hop: int) -> Tensor:
    """Zero where each hop's RMS error is as expected, and least when that is right on average.

    The error is detached, so that the network cannot gain by making it easier to foresee.
    """
    found_mv = power(error_mv.detach().unflatten(1, (-1, hop))).sqrt()
    ratio = (found_mv + _SMALLEST_ERROR_MV) / (expected_mv + _SMALLEST_ERROR_MV)
    return ((ratio - ratio.log() - 1) * scored[:, ::hop]).mean()


def _amsa(ecg: Tensor) -> Tensor:
    """Proportional to the mean AMSA over 4-48 Hz, and smooth enough to differentiate."""
    window = torch.hann_window(_AMSA_WINDOW, device=ecg.device).sqrt()
    spectra = torch.fft.rfft(ecg.unfold(1, _AMSA_WINDOW, _AMSA_WINDOW // 2)[:, 1:] * window)
    frequency_hz = torch.fft.rfftfreq(_AMSA_WINDOW, 1 / RATE_HZ, device=ecg.device)
    weights = frequency_hz * ((frequency_hz >= 4) & (frequency_hz <= 48))
    amplitude = (spectra.real.square() + spectra.imag.square() + 1e-10).sqrt()
    total: Tensor = (amplitude * weights).sum((1, 2))
    return total
