"""The scores of an epoch on val: of the mixtures, and of any real labelled segments."""

from typing import Any

import torch
from torch import Tensor
from torchmetrics import MeanMetric
from torchmetrics.classification import BinaryAUROC

from cpr_dl.models.base import Output
from cpr_dl.synthesis.ecg.sampler import ASYSTOLE, ORGANISED, SHOCKABLE
from cpr_dl.training.losses import decibels, hearts_alone, power, scored_samples
from cpr_dl.training.mixing import Mixtures
from cpr_dl.training.segments import Segments, segment_losses

_UNSCORED_S = 2.0
_OF_MIXTURES = ("loss", "delta_snr_db", "erased", "sensitivity", "specificity")
_OF_SEGMENTS = ("segment_sensitivity", "segment_specificity", "shockable_loss", "other_loss")


class ValScores(torch.nn.Module):
    """Gathers batches, over all ranks. Sensitivity and specificity are of the forced choice."""

    def __init__(self) -> None:
        super().__init__()
        means = {name: MeanMetric() for name in _OF_MIXTURES + _OF_SEGMENTS}
        self._metrics: Any = torch.nn.ModuleDict({**means, "segment_auc": BinaryAUROC()})

    def add_mixtures(self, output: Output, batch: Mixtures, loss: Tensor) -> None:
        scored = scored_samples(batch, _UNSCORED_S)
        artifact = (batch.mixture - batch.ecg) * scored
        gain_db = decibels(power(artifact) / power(artifact - output.artifact * scored))
        has_both = (batch.active * scored).any(1) & (batch.rhythm != ASYSTOLE).all(1)
        left = (batch.mixture - output.artifact) * scored
        self._add(
            loss=loss.expand(len(gain_db)),
            delta_snr_db=gain_db[has_both],
            erased=(power(left) < power(batch.ecg * scored) / 2)[hearts_alone(batch)],
        )
        if output.rhythm_logits is not None:
            shocks = output.rhythm_logits[:, -1].softmax(-1)[:, SHOCKABLE] >= 0.5
            truth = batch.rhythm[:, -1]
            self._add(
                sensitivity=shocks[truth == SHOCKABLE], specificity=~shocks[truth >= ORGANISED]
            )

    def add_segments(self, logits: Tensor, scored: Tensor, batch: Segments) -> None:
        last = scored.cumsum(1).argmax(1)
        p_shockable = logits.take_along_dim(last[:, None, None], 1).softmax(-1)[:, 0, SHOCKABLE]
        truth, losses = batch["allowed"][:, SHOCKABLE], segment_losses(logits, scored, batch)
        self._metrics["segment_auc"].update(p_shockable, truth)
        self._add(
            segment_sensitivity=p_shockable[truth] >= 0.5,
            segment_specificity=p_shockable[~truth] < 0.5,
            shockable_loss=losses[truth],
            other_loss=losses[~truth],
        )

    def finish(self, segment_weight: float) -> dict[str, Tensor]:
        """The scores since the last call. `loss` is that of training, so it includes segments."""
        used = {name: metric for name, metric in self._metrics.items() if metric.update_called}
        scores = {name: metric.compute() for name, metric in used.items()}
        for metric in used.values():
            metric.reset()
        if "segment_auc" in scores:
            scores["segment_loss"] = (scores.pop("shockable_loss") + scores.pop("other_loss")) / 2
            scores["loss"] = scores["loss"] + segment_weight * scores["segment_loss"]
        return {f"val/{name}": score for name, score in scores.items()}

    def _add(self, **values: Tensor) -> None:
        for name, value in values.items():
            self._metrics[name].update(value.float())
