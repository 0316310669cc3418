"""What keeps a run's folder whole while it trains."""

import csv
import time
from math import isfinite, nan
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.plugins.io import TorchCheckpointIO

from cpr_dl.files import whole_output


class WholeCheckpoints(TorchCheckpointIO):
    """Renames within the run's folder, so a kill leaves the old checkpoint or the new one."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        with whole_output(path) as draft:
            torch.save(checkpoint, draft)


class MetricsTable(Callback):
    """One row an epoch. The rows travel in the checkpoint, so a resumed run has each once.

    Where the model is scored before its first step, that is the row of epoch -1.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.rows: list[dict[str, float]] = []

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.sanity_checking:
            self._add_row(trainer, epoch=-1)
            trainer.print(f"before the first step: {val_scores(self.rows[-1])}")

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._add_row(trainer, trainer.current_epoch)

    def _add_row(self, trainer: Trainer, epoch: int) -> None:
        metrics = {name: round(float(x), 5) for name, x in sorted(trainer.callback_metrics.items())}
        self.rows.append({"epoch": epoch, "step": trainer.global_step, **metrics})
        if trainer.is_global_zero:
            with whole_output(self._path) as draft, draft.open("w", newline="") as file:
                table = csv.DictWriter(file, {name: None for row in self.rows for name in row})
                table.writeheader()
                table.writerows(self.rows)

    def state_dict(self) -> dict[str, Any]:
        return {"rows": self.rows}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.rows = state_dict["rows"]


def val_scores(row: dict[str, float]) -> str:
    """A row of the metrics table in words.

    >>> val_scores({"val/delta_snr_db": 6.94, "val/sensitivity": 0.9})
    'SNR gain 6.9 dB, sensitivity 90% on the val mixtures'
    """
    of_mixtures = {
        "val/delta_snr_db": "SNR gain {:.1f} dB",
        "val/sensitivity": "sensitivity {:.0%}",
        "val/specificity": "specificity {:.0%}",
        "val/erased": "hearts erased {:.0%}",
    }
    of_segments = {
        "val/segment_auc": "AUC {:.3f}",
        "val/segment_sensitivity": "sensitivity {:.1%}",
        "val/segment_specificity": "specificity {:.1%}",
    }
    parts = []
    for what, forms in (("mixtures", of_mixtures), ("segments", of_segments)):
        known = [name for name in forms if isfinite(row.get(name, nan))]
        if known:
            parts.append(f"{', '.join(forms[n].format(row[n]) for n in known)} on the val {what}")
    return "; ".join(parts)


def is_last_epoch(trainer: Trainer) -> bool:
    """At an epoch's end: whether the run has had all its epochs, or all its steps."""
    epochs, steps = trainer.current_epoch + 1, trainer.global_step
    return epochs == trainer.max_epochs or steps == trainer.max_steps


class TimeLimit(Callback):
    """Stops at the end of the last epoch that fits.

    Lightning's own timer counts earlier launches too, so a resumed run would stop at once.
    """

    def __init__(self, limit_min: float) -> None:
        self._deadline_s = time.monotonic() + 60 * limit_min
        self._epoch_began_s = 0.0
        self.reached = False

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._epoch_began_s = time.monotonic()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        next_end_s = 2 * time.monotonic() - self._epoch_began_s
        has_more = not (is_last_epoch(trainer) or trainer.should_stop)
        self.reached = trainer.strategy.broadcast(has_more and next_end_s > self._deadline_s)
        trainer.should_stop |= self.reached
