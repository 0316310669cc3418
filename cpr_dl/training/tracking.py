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
from urllib.parse import urlsplit

from lightning.pytorch.loggers import WandbLogger
from lightning.pytorch.utilities import rank_zero_only

from cpr_dl.errors import InputError
from cpr_dl.training.record import Record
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

    settings.pop("private_strips", None)
    # The client records the command line.
    with patch.object(sys, "argv", redacted_arguments(sys.argv)):
        settings["mode"] = settings["mode"] or _mode(wandb.setup().settings)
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
    """The model and, unless they may show a user's own patients unasked, the strips."""
    import wandb

    record = Record.read(folder)
    if record and _may_send_strips(record.config):
        logger.log_image("strips", [str(folder / "strips.png")])
    artifact = wandb.Artifact(f"model-{logger.experiment.id}", type="model")
    for name in ("model.onnx", "model.pt", "config.yaml"):
        artifact.add_file(str(folder / name))
    logger.experiment.log_artifact(artifact)


def _may_send_strips(config: dict[str, Any]) -> bool:
    is_private = config["data"]["sources"]["manifest"] or config["artifact"]["harvested"]
    return not is_private or config["logger"].get("private_strips") is True


def _mode(own: Any) -> str:
    """That of W&B's `own` settings, but offline where the client would stop to ask for a key."""
    is_public = own.base_url == type(own)().base_url
    has_key = own.api_key or own.identity_token_file or _is_in_netrc(own.base_url, is_public)
    return str(own.mode) if has_key or own.mode in ("disabled", "offline") else "offline"


def _is_in_netrc(url: str, is_public: bool) -> bool:
    usual = (Path.home() / name for name in (".netrc", "_netrc"))
    path = os.environ.get("NETRC") or next(filter(Path.is_file, usual), None)
    try:
        hosts = netrc.netrc(Path(path).expanduser()).hosts if path else {}
    except (OSError, netrc.NetrcParseError):
        return False
    # The public service has moved, and still takes a key that is kept under its first name.
    return urlsplit(url).netloc in hosts or (is_public and "api.wandb.ai" in hosts)


@rank_zero_only
def _run_id(folder: Path) -> str:
    """Kept in the run's folder, so that a resumed run goes on under the same id."""
    path = folder / "wandb_id.txt"
    if not path.is_file():
        path.write_text(uuid.uuid4().hex[:12])
    return path.read_text()
