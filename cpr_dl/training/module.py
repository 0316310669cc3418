"""The Lightning module: a network, its loss and its optimiser."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import torch
from lightning import LightningModule
from torch import Tensor
from torch.optim.lr_scheduler import LambdaLR, ReduceLROnPlateau

from cpr_dl.errors import InputError
from cpr_dl.models.base import REFERENCE_KIND, Network, Output, State
from cpr_dl.models.weights import Weights
from cpr_dl.training.losses import JointLoss
from cpr_dl.training.mixing import Mixtures
from cpr_dl.training.segments import Segments, SegmentSettings, run_segments, segment_losses
from cpr_dl.training.validation import ValScores

Loss = Callable[[Output, Mixtures, int], dict[str, Tensor]]
# Looking at the loss makes the host wait for a GPU, so it is not done at every step.
_CHECK_EVERY_STEPS = 100


@dataclass(frozen=True)
class Schedule:
    """`linear` warms up, holds, and falls to zero over `decay_share` of the run.

    `plateau` halves the rate after `halve_after` epochs without a better val loss.
    Over the first `lenient_steps`, a `JointLoss` grows to its full strictness.
    """

    kind: Literal["linear", "plateau"] = "linear"
    warm_up_steps: int = 50
    decay_share: float = 0.7
    halve_after: int = 3
    lenient_steps: int = 0


def run_aligned(network: Network, batch: Mixtures, state: State) -> tuple[Output, Mixtures]:
    """Run the network, and cut its output and the mixtures to the samples that they share."""
    hop, lag = network.hop, network.lag
    length = batch.mixture.shape[1] // hop * hop
    if network.uses_reference and batch.reference_kind is not None:
        state[REFERENCE_KIND] = batch.reference_kind
    raw: Output = network(batch.mixture[:, :length], batch.reference[:, :length], state)
    skips = (lag, lag // hop, lag // hop, lag, lag // hop, lag // hop)
    output: Any = (x if x is None else x[:, n:].float() for x, n in zip(raw, skips, strict=True))
    signals: dict[str, Any] = {n: x for n, x in vars(batch).items() if isinstance(x, Tensor)}
    signals.pop("reference_kind", None)
    return Output(*output), replace(batch, **{n: x[:, : length - lag] for n, x in signals.items()})


class Separator(LightningModule):
    """Trains `weights.network`.

    `warm_share` of each batch starts from the state that the last batch left. The network so
    learns to run for hours and to recover from a sudden change, not only to start cold.
    `segment_weight` is that of the labelled segments, in a batch that has some.
    """

    def __init__(
        self,
        weights: Weights,
        loss: Loss,
        optimizer: Callable[..., torch.optim.Optimizer],
        schedule: Schedule,
        warm_share: float = 0.0,
        segment_weight: float = SegmentSettings.weight,
    ) -> None:
        super().__init__()
        self.weights, self.network, self.loss = weights, weights.network, loss
        self.make_optimizer, self._schedule, self._warm_share = optimizer, schedule, warm_share
        self._state: State = {}
        self._segment_weight = segment_weight
        self._unchecked_loss: Tensor | float = 0.0
        self._val = ValScores()

    def on_train_epoch_start(self) -> None:
        # Only what is in the checkpoint may cross an epoch's end, or a resumed run would differ.
        self._state = {}

    def training_step(self, batch: Mixtures, batch_index: int) -> Tensor:
        count = len(batch.mixture)
        warm = round(self._warm_share * count)
        state = {
            name: torch.cat((x[:warm].detach(), torch.zeros_like(x[warm:])))
            for name, x in self._state.items()
        }
        objective, lenient_steps = self.loss, self._schedule.lenient_steps
        if isinstance(objective, JointLoss) and self.global_step < lenient_steps:
            objective = objective.eased(strictness=self.global_step / lenient_steps)
        terms = objective(*run_aligned(self.network, batch, state), self.network.hop)
        self._state = state if warm else {}
        if batch.segments and (heard := run_segments(self.network, batch.segments)):
            terms["segments"] = self._segment_weight * segment_losses(*heard, batch.segments).mean()
        loss = torch.stack(list(terms.values())).sum()
        self._unchecked_loss = self._unchecked_loss + loss.detach()
        logged = {f"train/{name}": value for name, value in {"loss": loss, **terms}.items()}
        self.log_dict(logged, on_step=False, on_epoch=True, sync_dist=True, batch_size=count)
        return loss

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_index: int) -> None:
        if (batch_index + 1) % _CHECK_EVERY_STEPS == 0:
            self._check_loss()

    def on_validation_start(self) -> None:
        self._check_loss()

    def on_train_epoch_end(self) -> None:
        # Lightning writes the checkpoint after this.
        self._check_loss()

    def validation_step(
        self, batch: Mixtures | Segments, batch_index: int, dataloader_idx: int = 0
    ) -> None:
        if isinstance(batch, Mixtures):
            output, batch = run_aligned(self.network, batch, {})
            terms = self.loss(output, batch, self.network.hop)
            self._val.add_mixtures(output, batch, torch.stack(list(terms.values())).sum())
        elif heard := run_segments(self.network, batch):
            self._val.add_segments(*heard, batch)

    def on_validation_epoch_end(self) -> None:
        for name, score in self._val.finish(self._segment_weight).items():
            self.log(name, score, prog_bar=name == "val/delta_snr_db", sync_dist=True)

    def _check_loss(self) -> None:
        total, self._unchecked_loss = float(self._unchecked_loss), 0.0
        if not math.isfinite(total):
            raise InputError(
                f"the loss turned {total} by step {self.global_step}; lower model.optimizer.lr "
                "or train in full precision. The last checkpoint is unharmed"
            )

    def configure_optimizers(self) -> Any:
        optimizer, plan = self.make_optimizer(self.network.parameters()), self._schedule
        if plan.kind == "plateau":
            halving = ReduceLROnPlateau(
                optimizer, factor=0.5, patience=plan.halve_after - 1, threshold=0
            )
            return [optimizer], [{"scheduler": halving, "monitor": "val/loss"}]
        # Not `estimated_stepping_batches`: it starts the workers before a checkpoint is restored.
        trainer: Any = self.trainer
        an_epoch = -(-trainer.datamodule.loading.steps_per_epoch // trainer.accumulate_grad_batches)
        steps = trainer.max_steps if trainer.max_steps > 0 else trainer.max_epochs * an_epoch

        def share(step: int) -> float:
            falling = (steps - step) / max(plan.decay_share * steps, 1)
            return max(min((step + 1) / max(plan.warm_up_steps, 1), 1.0, falling), 0.0)

        return [optimizer], [{"scheduler": LambdaLR(optimizer, share), "interval": "step"}]

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["cpr_dl"] = self.weights.header()
