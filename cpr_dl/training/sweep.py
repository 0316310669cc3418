"""An Optuna study over Hydra overrides, which any number of processes can share."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import optuna
from lightning import Callback, LightningModule, Trainer
from omegaconf import OmegaConf
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import TrialState
from yaml import YAMLError

from cpr_dl.errors import InputError
from cpr_dl.files import whole_output
from cpr_dl.training.assembly import Config, build_data, build_module
from cpr_dl.training.callbacks import is_last_epoch
from cpr_dl.training.data import MixtureData
from cpr_dl.training.folder import plain_write_errors
from cpr_dl.training.launch import compose
from cpr_dl.training.layout import Layout
from cpr_dl.training.redaction import STORAGE_VARIABLE, hide_passwords
from cpr_dl.training.run import quieten_lightning, train
from cpr_dl.training.segments import has_rhythm_head

FORMAT_VERSION = 1
_FINISHED = (TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL)


class _Pruning(Callback):
    def __init__(self, trial: optuna.Trial, metric: str) -> None:
        self._trial, self._metric = trial, metric

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._metric not in trainer.callback_metrics:
            raise InputError(f"sweep.metric must be one of {', '.join(trainer.callback_metrics)}")
        self._trial.report(float(trainer.callback_metrics[self._metric]), trainer.current_epoch)
        if self._trial.should_prune() and not is_last_epoch(trainer):
            raise optuna.TrialPruned


def sweep(overrides: Sequence[str]) -> optuna.Study:
    """Run trials until the study has `sweep.trials` finished ones, and write `best.yaml`.

    Args:
        overrides: Those of `cpr-dl train`, and the `sweep` settings.

    Returns:
        The study, with the trials of every process that shares it.
    """
    quieten_lightning()
    if not any(override.startswith("sweep=") for override in overrides):
        of_training = [o for o in overrides if not o.lstrip("+~").startswith("sweep.")]
        start = compose(of_training)["init_from"]
        overrides = ["sweep=finetune" if start else "sweep=default", *overrides]
    config = compose(overrides)
    settings, folder = config["sweep"], Path(config["output_dir"])
    if Layout.of(config["trainer"]).is_distributed:
        raise InputError("a trial runs on one device; start one `cpr-dl sweep` for each device")
    if config["folds"] is not None:
        raise InputError("a trial has no folds; sweep first, and give folds to `cpr-dl train`")
    space = {key: _distribution(key, entry) for key, entry in _space(settings).items()}
    # What would fail every trial alike is refused before the first.
    compose([*overrides, *(f"{key}=0" for key in space)])
    data = build_data(config, with_reference=False)
    data.sources.spans()
    study = open_study(settings, folder)
    metric = _metric(study, settings["metric"], config, data)

    while len(study.get_trials(deepcopy=False, states=_FINISHED)) < settings["trials"]:
        trial = study.ask(space)
        chosen = [*overrides, *_as_overrides(trial.params)]
        own = {"output_dir": str(folder / f"trial_{trial.number}"), "compare": None}
        trial_config = compose(chosen) | own
        try:
            metrics = train(trial_config, [_Pruning(trial, metric)], alone=True)
            study.tell(trial, metrics[metric])
        except optuna.TrialPruned:
            study.tell(trial, state=TrialState.PRUNED)
        except Exception as error:  # whatever ends a trial must not end the study
            trial.set_user_attr("error", str(error))
            study.tell(trial, state=TrialState.FAIL)
            print(f"trial {trial.number} failed: {error}")
        _write_best(study, overrides, folder)
    if not _write_best(study, overrides, folder):
        raise InputError(f"{folder}: no trial of the study succeeded; see the errors above")
    print(
        f"best {metric} {study.best_value:.3f} in trial {study.best_trial.number}\n"
        f"train it with: cpr-dl train --config-dir {folder} --config-name best"
    )
    return study


def open_study(settings: Config, folder: Path) -> optuna.Study:
    """The study in a database, or else in a journal in `folder`.

    The database is that of `settings["storage"]`, or else of `CPR_DL_SWEEP_STORAGE`.
    """
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with plain_write_errors():
        folder.mkdir(parents=True, exist_ok=True)
        storage = _storage(settings, folder)
    study = optuna.create_study(
        study_name=settings["name"],
        storage=storage,
        direction=settings["direction"],
        # Unseeded, or processes that start together would all try the same values.
        sampler=optuna.samplers.TPESampler(constant_liar=True),
        pruner=optuna.pruners.MedianPruner(**settings["pruner"]),
        load_if_exists=True,
    )
    found = study.user_attrs.get("format_version", FORMAT_VERSION)
    if found != FORMAT_VERSION:
        raise InputError(f"{folder}: holds a study of format version {found}; upgrade cpr-dl")
    study.set_user_attr("format_version", FORMAT_VERSION)
    return study


def _metric(study: optuna.Study, asked: str | None, config: Config, data: MixtureData) -> str:
    """The one asked for, or the study's own, or the AUC where val has enough labelled segments."""
    own = study.user_attrs.get("metric")
    if asked and own and asked != own and study.get_trials(False, (TrialState.COMPLETE,)):
        raise InputError(f"the study's trials were scored by {own}; choose a new output_dir")
    metric = asked or own or "val/delta_snr_db"
    if not (asked or own or study.get_trials(deepcopy=False)) and data.sources.manifest:
        data.setup("fit")
        network = build_module(config | {"init_from": None}).network
        if "val" in data.segments and has_rhythm_head(network):
            metric = "val/segment_auc"
    study.set_user_attr("metric", metric)
    return str(metric)


def _storage(settings: Config, folder: Path) -> optuna.storages.BaseStorage:
    if not (url := settings["storage"] or os.environ.get(STORAGE_VARIABLE)):
        journal = str(folder / "study.journal")
        return JournalStorage(JournalFileBackend(journal, JournalFileOpenLock(journal)))
    try:
        return optuna.storages.RDBStorage(str(url))
    except Exception as error:  # each database driver has errors of its own
        # Optuna wraps the error that names the cause, such as a driver that is not installed.
        cause = str(error.__cause__ or error).replace(str(url), "...").partition("\n")[0]
        raise InputError(
            f"{'sweep.storage' if settings['storage'] else STORAGE_VARIABLE}: the database cannot "
            f"be opened ({hide_passwords(cause)}); give a URL such as sqlite:///study.db or "
            "postgresql://USER:PASSWORD@HOST/NAME, and install its driver"
        ) from None


def _space(settings: Config) -> Config:
    if not (path := settings["space_file"]):
        return {key: entry for key, entry in settings["space"].items() if entry is not None}
    try:
        space = OmegaConf.to_container(OmegaConf.load(path))
    except (OSError, ValueError, YAMLError) as error:
        raise InputError(f"{path}: cannot be read as a search space ({error})") from error
    if not space or not isinstance(space, dict):
        raise InputError(f"{path}: must map each override to its choices or its range")
    return {str(key): entry for key, entry in space.items()}


def _distribution(key: str, entry: Any) -> optuna.distributions.BaseDistribution:
    try:
        if isinstance(entry, list):
            return optuna.distributions.CategoricalDistribution(entry)
        if isinstance(entry["low"], int) and isinstance(entry["high"], int):
            return optuna.distributions.IntDistribution(**entry)
        return optuna.distributions.FloatDistribution(**entry)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"sweep.space.{key} must be a list of choices, or low and high ({error})"
        ) from error


def _as_overrides(values: dict[str, Any]) -> list[str]:
    return [f"{key}={'null' if value is None else value}" for key, value in values.items()]


def _write_best(study: optuna.Study, overrides: Sequence[str], folder: Path) -> bool:
    if not study.get_trials(deepcopy=False, states=(TrialState.COMPLETE,)):
        return False
    best = compose([*overrides, *_as_overrides(study.best_params)])
    del best["sweep"], best["output_dir"], best["overridden"]
    with whole_output(folder / "best.yaml") as draft:
        OmegaConf.save({"defaults": ["folders", "_self_"], **best}, draft)
    return True
