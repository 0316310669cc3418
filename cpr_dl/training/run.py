"""One training run, from its config to the exported model in its folder."""

import json
import logging
import platform
import sys
import warnings
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import torch
from lightning import Callback, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from lightning.pytorch.utilities import rank_zero_only
from lightning.pytorch.utilities.exceptions import SIGTERMException
from omegaconf import OmegaConf

from cpr_dl.errors import InputError
from cpr_dl.export.onnx_file import export
from cpr_dl.files import whole_output
from cpr_dl.models.weights import load_weights, versions
from cpr_dl.training.assembly import Config, build_data, build_module
from cpr_dl.training.calibration import calibrate
from cpr_dl.training.callbacks import MetricsTable, TimeLimit, WholeCheckpoints
from cpr_dl.training.data import MixtureData
from cpr_dl.training.strips import save_strips
from cpr_dl.training.tracking import log_results, tracked

_RESUME_HINT = "run the same command with output_dir={} to go on"
# A run whose record lacks these began before they existed, and goes on without them.
_LATER_SETTINGS = (("network", "revision_width"), ("loss", "amsa_shortfall_weight"))


def train(config: Config, callbacks: Sequence[Callback] = ()) -> dict[str, float]:
    """Train, or go on from the folder's last checkpoint. Returns the last epoch's metrics."""
    _quieten_lightning()
    # Decaying states underflow, and CPUs are many times slower on subnormal numbers.
    torch.set_flush_denormal(True)
    folder = Path(config["output_dir"])
    last = folder / "checkpoints/last.ckpt"
    record = folder / "run.json"
    earlier = json.loads(record.read_text()) if last.is_file() and record.is_file() else None
    if earlier:
        config = _without_later_settings(config, earlier)
    module = build_module(config)
    data = build_data(config, module.network.uses_reference)
    facts = _facts(config, data.sources.fingerprint())
    if last.is_file():
        load_weights(last)
        _check_same_run(folder, facts, earlier or facts)
    _describe(folder, config, facts)

    table = MetricsTable(folder / "metrics.csv")
    limit = TimeLimit(config["time_limit_min"] or float("inf"))
    with tracked(config, folder) as logger:
        try:
            trainer = Trainer(
                **config["trainer"],
                default_root_dir=folder,
                logger=logger or False,
                callbacks=[table, *_keeping(config, last.parent), limit, *callbacks],
                plugins=[WholeCheckpoints()],
                use_distributed_sampler=False,
                num_sanity_val_steps=0,
                enable_model_summary=False,
                enable_progress_bar=sys.stdout.isatty(),
            )
        except (MisconfigurationException, ImportError, TypeError, ValueError) as error:
            raise InputError(f"the trainer config does not suit this machine: {error}") from error
        try:
            trainer.fit(module, data, ckpt_path=last if last.is_file() else None, weights_only=True)
        except SIGTERMException:
            print(f"stopped; {_RESUME_HINT.format(folder)}", file=sys.stderr)
            raise SystemExit(143) from None
        if trainer.is_global_zero:
            _finish(config, data, folder)
            if logger:
                log_results(logger, folder)
            print(f"wrote {folder / 'model.onnx'}")
            if limit.reached:
                print(f"the time limit came first; {_RESUME_HINT.format(folder)}")
    return table.rows[-1]


def _keeping(config: Config, checkpoints: Path) -> list[Callback]:
    """Always the last epoch; with early stopping, the best one too."""
    shared = {
        "dirpath": checkpoints,
        "enable_version_counter": False,
        "save_on_train_epoch_end": True,
    }
    last = ModelCheckpoint(filename="last", **shared)  # type: ignore[arg-type]
    if not (patience := config["model"]["stop_after"]):
        return [last]
    best = ModelCheckpoint(filename="best", monitor="val/loss", **shared)  # type: ignore[arg-type]
    return [EarlyStopping("val/loss", patience=patience), best, last]


def _finish(config: Config, data: MixtureData, folder: Path) -> None:
    kept = "best" if config["model"]["stop_after"] else "last"
    weights = load_weights(folder / f"checkpoints/{kept}.ckpt")
    network = weights.network.eval()
    calibration = calibrate(network, data.val_mixtures(), config["undecided_share"])
    weights = replace(weights, calibration=calibration)
    weights.save(folder / "model.pt")
    export(weights, folder / "model.onnx")
    save_strips(network, next(data.val_mixtures()), folder / "strips.png")


def _facts(config: Config, fingerprint: str) -> Config:
    return {
        "seed": config["seed"],
        "data_fingerprint": fingerprint,
        "model": config["model"],
        "versions": {"python": platform.python_version(), **versions()},
    }


def _without_later_settings(config: Config, earlier: Config) -> Config:
    config = deepcopy(config)
    for group, name in _LATER_SETTINGS:
        if name not in earlier["model"][group]:
            config["model"][group].pop(name, None)
    return config


def _check_same_run(folder: Path, facts: Config, earlier: Config) -> None:
    for name in ("seed", "data_fingerprint", "model"):
        if earlier[name] != facts[name]:
            raise InputError(
                f"{folder}: holds a run with another {name.replace('_', ' ')}; choose a new "
                f"output_dir, with init_from={folder} to start from its weights"
            )


@rank_zero_only
def _describe(folder: Path, config: Config, facts: Config) -> None:
    with whole_output(folder / "config.yaml") as draft:
        draft.write_text(OmegaConf.to_yaml(config))
        draft.with_name("run.json").write_text(json.dumps(facts, indent=2) + "\n")


def _quieten_lightning() -> None:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    for advice in (
        "does not have many workers",
        "exists and is not empty",
        "LeafSpec",
        "logging interval",
    ):
        warnings.filterwarnings("ignore", f".*{advice}")
