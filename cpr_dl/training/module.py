"""The Lightning module: a network, its loss and its optimiser."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import torch
from lightning import LightningModule
from torch import Tensor
from torch.optim.lr_scheduler import LambdaLR, ReduceLROnPlateau
from torchmetrics import MeanMetric

from cpr_dl.errors import InputError
from cpr_dl.models.base import REFERENCE_KIND, Network, Output, State
from cpr_dl.models.weights import Weights
from cpr_dl.synthesis.ecg.sampler import ASYSTOLE, ORGANISED, SHOCKABLE
from cpr_dl.training.losses import decibels, hearts_alone, power, scored_samples
from cpr_dl.training.mixing import Mixtures

Loss = Callable[[Output, Mixtures, int], dict[str, Tensor]]
_UNSCORED_S = 2.0


@dataclass(frozen=True)
class Schedule:
    """`linear` warms up, holds, and falls to zero over `decay_share` of the run.

    `plateau` halves the rate after `halve_after` epochs without a better val loss.
    """

    kind: Literal["linear", "plateau"] = "linear"
    warm_up_steps: int = 50
    decay_share: float = 0.7
    halve_after: int = 3


def run_aligned(network: Network, batch: Mixtures, state: State) -> tuple[Output, Mixtures]:
    """Run the network, and cut its output and the mixtures to the samples that they share."""
    hop, lag = network.hop, network.lag
    length = batch.mixture.shape[1] // hop * hop
    if network.uses_reference and batch.reference_kind is not None:
        state[REFERENCE_KIND] = batch.reference_kind
    raw: Output = network(batch.mixture[:, :length], batch.reference[:, :length], state)
    skips = (lag, lag // hop, lag // hop, lag, lag // hop, lag // hop)
    output: Any = (x if x is None else x[:, n:].float() for x, n in zip(raw, skips, strict=True))
    signals = {
        name: x for name, x in vars(batch).items() if name != "reference_kind" and x is not None
    }
    return Output(*output), replace(batch, **{n: x[:, : length - lag] for n, x in signals.items()})


class Separator(LightningModule):
    """Trains `weights.network`.

    `warm_share` of each batch starts from the state that the last batch left. The network so
    learns to run for hours and to recover from a sudden change, not only to start cold.
    """

    def __init__(
        self,
        weights: Weights,
        loss: Loss,
        optimizer: Callable[..., torch.optim.Optimizer],
        schedule: Schedule,
        warm_share: float = 0.0,
    ) -> None:
        super().__init__()
        self.weights, self.network, self.loss = weights, weights.network, loss
        self.make_optimizer, self._schedule, self._warm_share = optimizer, schedule, warm_share
        self._state: State = {}
        names = ("loss", "delta_snr_db", "erased", "sensitivity", "specificity")
        self._val = torch.nn.ModuleDict({name: MeanMetric() for name in names})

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
        terms = self.loss(*run_aligned(self.network, batch, state), self.network.hop)
        self._state = state if warm else {}
        loss = torch.stack(list(terms.values())).sum()
        if not loss.isfinite():
            raise InputError(
                f"the loss turned {loss.item()} at step {self.global_step}; lower "
                "model.optimizer.lr or train in full precision. The last checkpoint is unharmed"
            )
        logged = {f"train/{name}": value for name, value in {"loss": loss, **terms}.items()}
        self.log_dict(logged, on_step=False, on_epoch=True, sync_dist=True, batch_size=count)
        return loss

    def validation_step(self, batch: Mixtures, batch_index: int) -> None:
        output, batch = run_aligned(self.network, batch, {})
        terms = self.loss(output, batch, self.network.hop)
        scored = scored_samples(batch, _UNSCORED_S)
        artifact = (batch.mixture - batch.ecg) * scored
        gain_db = decibels(power(artifact) / power(artifact - output.artifact * scored))
        has_both = (batch.active * scored).any(1) & (batch.rhythm != ASYSTOLE).all(1)
        left = (batch.mixture - output.artifact) * scored
        values = {
            "loss": torch.stack(list(terms.values())).sum().expand(len(gain_db)),
            "delta_snr_db": gain_db[has_both],
            "erased": (power(left) < power(batch.ecg * scored) / 2)[hearts_alone(batch)].float(),
        }
        if output.rhythm_logits is not None:
            shocks = output.rhythm_logits[:, -1].softmax(-1)[:, SHOCKABLE] >= 0.5
            truth = batch.rhythm[:, -1]
            values["sensitivity"] = shocks[truth == SHOCKABLE].float()
            values["specificity"] = (~shocks[truth >= ORGANISED]).float()
        for name, value in values.items():
            metric: Any = self._val[name]
            metric.update(value)
            self.log(f"val/{name}", metric, prog_bar=name == "delta_snr_db")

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
