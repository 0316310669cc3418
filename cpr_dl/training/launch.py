"""Hydra's side of `cpr-dl train`: overrides, multirun and launchers."""

import argparse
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
from cpr_dl.training.folder import plain_write_errors
from cpr_dl.training.folds import train_folds
from cpr_dl.training.layout import Layout
from cpr_dl.training.mixture_tables import fill_in_shares
from cpr_dl.training.redaction import hide_passwords, without_storage
from cpr_dl.training.run import quieten_lightning, train


def compose(overrides: Sequence[str]) -> Config:
    """The resolved config that `cpr-dl train` would run.

    Args:
        overrides: As on the command line.

    Returns:
        Plain values, for `cpr_dl.training.run.train`.

    >>> compose(["experiment=quick", "seed=7"])["seed"]
    7
    """
    with _plain_errors(), hydra.initialize_config_dir(str(bundled("configs")), version_base="1.3"):
        composed = hydra.compose("train", list(overrides), return_hydra_config=True)
        OmegaConf.set_struct(composed, False)
        del composed["hydra"]
        return _resolved(composed, overrides)


def launch(arguments: Sequence[str]) -> None:
    """Run Hydra on a command line."""
    job = hydra.main(str(bundled("configs")), "train", version_base="1.3")(_job)
    # Hydra reads only `sys.argv`, and would print and exit where an exception is wanted.
    with (
        _plain_errors(),
        plain_write_errors(),
        patch.object(sys, "argv", ["cpr-dl train", *arguments]),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
        # Python 3.14 checks that each option's help is text, and one of Hydra's is not.
        patch.object(argparse.ArgumentParser, "_check_help", lambda *_: None, create=True),
    ):
        job()


def _job(composed: DictConfig) -> None:
    # In a grid the other jobs go on, and Hydra names the one that failed.
    with exit_on_input_error() if HydraConfig.get().mode == RunMode.RUN else nullcontext():
        with _plain_errors():
            composed.output_dir = HydraConfig.get().runtime.output_dir
            config = _resolved(composed, HydraConfig.get().overrides.task)
        quieten_lightning()
        if config.get("folds") is not None:
            train_folds(config)
        elif Layout.of(config["trainer"]).starts_ranks:
            _train_in_new_processes(config)
        else:
            train(config)


def _train_in_new_processes(config: Config) -> None:
    """Lightning starts the other ranks by repeating the command line.

    Repeating Hydra's would start a whole multirun again, so the ranks get one of their own.
    """
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "config.yaml")
        OmegaConf.save(without_storage(config), path)
        with subprocess.Popen([sys.executable, "-m", "cpr_dl.training.rank", path]) as first:
            previous = signal.signal(signal.SIGTERM, lambda *_: first.terminate())
            try:
                status = first.wait()
            finally:
                signal.signal(signal.SIGTERM, previous)
    if status:
        raise SystemExit(status)


def _resolved(composed: DictConfig, overrides: Sequence[str]) -> Config:
    config = cast(Config, OmegaConf.to_container(composed, resolve=True, throw_on_missing=True))
    shares_of = fill_in_shares(config)
    # A resumed run must tell what the user asks for from what is only today's default.
    keys = [override.lstrip("+~").partition("=")[0] for override in overrides]
    keys += [share for key in keys for share in shares_of.get(".".join(key.split(".")[:2]), ())]
    return config | {"overridden": [key for key in keys if "." in key]}


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        cause = " ".join(lines).split(" Config search path")[0].split(" full_key")[0]
        hint = "`cpr-dl train --cfg job` lists the settings"
        raise InputError(f"{hide_passwords(cause)} ({hint})") from error
