"""Hydra's side of `cpr-dl train`: overrides, multirun and launchers."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from cpr_dl.errors import InputError, exit_on_input_error
from cpr_dl.files import bundled
from cpr_dl.training.assembly import Config
from cpr_dl.training.run import train


def compose(overrides: Sequence[str]) -> Config:
    """The resolved config that `cpr-dl train` would run with these overrides."""
    with _plain_errors(), hydra.initialize_config_dir(str(bundled("configs")), version_base="1.3"):
        composed = hydra.compose("train", list(overrides), return_hydra_config=True)
        OmegaConf.set_struct(composed, False)
        del composed["hydra"]
        return _resolved(composed)


def launch(arguments: Sequence[str]) -> None:
    """Run Hydra on a command line."""
    job = hydra.main(str(bundled("configs")), "train", version_base="1.3")(_job)
    # Hydra reads only `sys.argv`, and would print and exit where an exception is wanted.
    with (
        _plain_errors(),
        patch.object(sys, "argv", ["cpr-dl train", *arguments]),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
    ):
        job()


def _job(composed: DictConfig) -> None:
    # In a grid the other jobs go on, and Hydra names the one that failed.
    with exit_on_input_error() if HydraConfig.get().mode == RunMode.RUN else nullcontext():
        with _plain_errors():
            composed.output_dir = HydraConfig.get().runtime.output_dir
            config = _resolved(composed)
        _run(config)


def _run(config: Config) -> None:
    ranks_exist = "LOCAL_RANK" in os.environ or int(os.environ.get("SLURM_NTASKS", 1)) > 1
    if str(config["trainer"].get("strategy")).startswith("ddp") and not ranks_exist:
        _train_in_new_processes(config)
    else:
        train(config)


def _train_in_new_processes(config: Config) -> None:
    """Lightning starts the other ranks by repeating the command line.

    Repeating Hydra's would start a whole multirun again, so the ranks get one of their own.
    """
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "config.yaml")
        OmegaConf.save(config, path)
        with subprocess.Popen([sys.executable, "-m", "cpr_dl.training.rank", path]) as first:
            previous = signal.signal(signal.SIGTERM, lambda *_: first.terminate())
            try:
                status = first.wait()
            finally:
                signal.signal(signal.SIGTERM, previous)
    if status:
        raise SystemExit(status)


def _resolved(composed: DictConfig) -> Config:
    return cast(Config, OmegaConf.to_container(composed, resolve=True, throw_on_missing=True))


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        cause = " ".join(lines).split(" Config search path")[0].split(" full_key")[0]
        raise InputError(f"{cause} (`cpr-dl train --cfg job` lists the settings)") from error
