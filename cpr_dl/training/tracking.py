"""Weights & Biases, for those who ask for it."""

import netrc
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from lightning.pytorch.loggers import WandbLogger
from lightning.pytorch.utilities import rank_zero_only

from cpr_dl.errors import InputError
from cpr_dl.training.redaction import redacted_arguments


@contextmanager
def tracked(config: dict[str, Any], folder: Path) -> Iterator[WandbLogger | None]:
    """A logger for this job alone, closed with its true status; None for local logging."""
    settings = dict(config["logger"])
    kind = settings.pop("kind")
    if kind == "local":
        yield None
        return
    if kind != "wandb":
        raise InputError(f"logger.kind is {kind!r}; choose logger=local or logger=wandb")
    import wandb

    # Without a key the client would stop and ask for one.
    settings["mode"] = settings["mode"] or ("online" if _has_key() else "offline")
    # The client records the command line.
    with patch.object(sys, "argv", redacted_arguments(sys.argv)):
        logger = WandbLogger(save_dir=folder, id=_run_id(folder), config=config, **settings)
        logger.experiment  # noqa: B018  (starts the run now, so that an early failure is recorded)
    try:
        yield logger
    except BaseException as error:
        # A trial that a sweep cuts short has not failed.
        wandb.finish(exit_code=int(type(error).__name__ != "TrialPruned"))
        raise
    wandb.finish()


def log_results(logger: WandbLogger, folder: Path) -> None:
    import wandb

    logger.log_image("strips", [str(folder / "strips.png")])
    artifact = wandb.Artifact(f"model-{logger.experiment.id}", type="model")
    for name in ("model.onnx", "model.pt", "config.yaml"):
        artifact.add_file(str(folder / name))
    logger.experiment.log_artifact(artifact)


def _has_key() -> bool:
    try:
        hosts = netrc.netrc(os.environ.get("NETRC")).hosts
    except (OSError, netrc.NetrcParseError):
        hosts = {}
    return bool(os.environ.get("WANDB_API_KEY")) or any("wandb" in host for host in hosts)


@rank_zero_only
def _run_id(folder: Path) -> str:
    """Kept in the run's folder, so that a resumed run goes on under the same id."""
    path = folder / "wandb_id.txt"
    if not path.is_file():
        path.write_text(uuid.uuid4().hex[:12])
    return path.read_text()
