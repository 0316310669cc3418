"""One training run, from its config to the exported model in its folder."""

import logging
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from lightning import Callback, Trainer
from lightning.fabric.plugins.environments.cluster_environment import ClusterEnvironment
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from lightning.pytorch.utilities import rank_zero_only
from lightning.pytorch.utilities.exceptions import SIGTERMException

from cpr_dl.errors import InputError, warn
from cpr_dl.export.onnx_file import export
from cpr_dl.models import import_networks
from cpr_dl.models.base import Network
from cpr_dl.models.weights import Calibration, Weights, load_weights
from cpr_dl.training.arithmetic import arithmetic
from cpr_dl.training.assembly import Config, build_data, build_module
from cpr_dl.training.calibration import calibrate, operating_point, too_small_to_calibrate
from cpr_dl.training.callbacks import MetricsTable, TimeLimit, WholeCheckpoints
from cpr_dl.training.data import MixtureData
from cpr_dl.training.finetuning import Summary, check_compare, verdict_lines, with_network_of
from cpr_dl.training.folder import claimed
from cpr_dl.training.layout import Layout, as_only_rank, build_trainer
from cpr_dl.training.provenance import provenance
from cpr_dl.training.record import Record, differing
from cpr_dl.training.redaction import without_storage
from cpr_dl.training.segments import has_rhythm_head
from cpr_dl.training.strips import save_strips
from cpr_dl.training.tracking import log_results, tracked

_RESUME_HINT = "run the same command with output_dir={} to go on"


def train(
    config: Config, callbacks: Sequence[Callback] = (), *, alone: bool = False
) -> dict[str, float]:
    """Train and export a model, or go on from the last checkpoint in the run's folder.

    Args:
        config: From `cpr_dl.training.launch.compose`.
        callbacks: Lightning callbacks, beside the run's own.
        alone: Train as the only rank, even in one of several SLURM tasks, as a sweep's trial does.

    Returns:
        The last epoch's metrics.

    Example:
        `train(compose(["experiment=quick", "output_dir=run"]))` writes `run/model.onnx`.
    """
    quieten_lightning()
    check_compare(config)
    operating_point(config)
    layout = Layout.of(config["trainer"])
    cluster = as_only_rank() if alone else layout.environment()
    folder = Path(config["output_dir"])
    claim = claimed(folder) if alone or layout.is_first_rank else nullcontext()
    with claim, arithmetic(bool(config.get("gpu", {}).get("tf32"))):
        return _train(config, folder, callbacks, cluster)


def _train(
    config: Config, folder: Path, callbacks: Sequence[Callback], cluster: ClusterEnvironment | None
) -> dict[str, float]:
    last = folder / "checkpoints/last.ckpt"
    resumes = last.is_file()
    earlier = Record.read(folder) if resumes else None
    asked = without_storage(config)
    start = _starting_weights(asked, folder, resumes)
    if start and asked.get("keep_network"):
        asked = with_network_of(start, asked)
    config = earlier.resumed(asked) if earlier else asked

    module = build_module(config | {"init_from": None} if resumes else config)
    data = build_data(config, module.network.uses_reference)
    if data.sources.manifest and not has_rhythm_head(module.network):
        data.leave_out_segments("this network has no rhythm head")
    if config.get("gpu", {}).get("compile"):
        module.network.compile()
    fingerprint = _fingerprint(data, earlier)
    _check_length(config)
    record = Record.of(config, fingerprint, earlier)
    if earlier:
        earlier.check_same_run(record, folder)
    if resumes:
        load_weights(last)  # for its plain error, if the checkpoint is damaged
    module.weights = replace(module.weights, provenance=provenance(config, fingerprint, start))
    _begin(folder, record, start, list(differing(asked, config)))

    table, summary = MetricsTable(folder / "metrics.csv"), Summary(folder / "summary.txt", data)
    limit = TimeLimit(config["time_limit_min"] or float("inf"))
    with tracked(config, folder) as logger:
        trainer = build_trainer(
            config["trainer"],
            default_root_dir=folder,
            logger=logger or False,
            callbacks=[table, summary, *_keeping(config, last.parent), limit, *callbacks],
            plugins=[WholeCheckpoints(), *([cluster] if cluster else [])],
            use_distributed_sampler=False,
            # -1 scores the starting model on all of val, before the first step.
            num_sanity_val_steps=-1 if start and not resumes else 0,
            enable_model_summary=False,
            enable_progress_bar=sys.stdout.isatty(),
        )
        _check_precision(trainer)
        try:
            trainer.fit(module, data, ckpt_path=last if resumes else None, weights_only=True)
        except SIGTERMException:
            print(f"stopped; {_RESUME_HINT.format(folder)}", file=sys.stderr)
            raise SystemExit(143) from None
        if trainer.is_global_zero:
            if start:
                summary.say_scores(table.rows)
            _finish(config, data, folder, start, summary)
            if logger:
                log_results(logger, folder)
            print(f"wrote {folder / 'model.onnx'}")
            if limit.reached:
                print(f"the time limit came first; {_RESUME_HINT.format(folder)}")
            elif start and config.get("compare"):
                summary.say(*verdict_lines(config, start, folder, data.sources.cohort()))
    return table.rows[-1]


def _fingerprint(data: MixtureData, earlier: Record | None) -> str:
    """A run of an earlier release keeps its own, which left out the files of references."""
    found = data.sources.fingerprint()
    stored = earlier.facts.get("data_fingerprint") if earlier else found
    if stored != found and stored == data.sources.fingerprint(with_references=False):
        return str(stored)
    return found


def _starting_weights(config: Config, folder: Path, resumes: bool) -> Weights | None:
    """A resumed run reads its own copy, since what `init_from` names may have changed."""
    source = folder / "start.pt" if resumes else config["init_from"]
    if not source or (resumes and not source.is_file()):
        return None
    if own_file := config["model"].get("file"):
        import_networks(own_file)
    return load_weights(source)


@rank_zero_only
def _begin(folder: Path, record: Record, start: Weights | None, kept: list[str]) -> None:
    record.write(folder)
    if start:
        start.save(folder / "start.pt")
    else:
        (folder / "start.pt").unlink(missing_ok=True)
    if kept:
        print(f"the run goes on as it began in these settings: {', '.join(kept)}")


def _check_length(config: Config) -> None:
    for setting in ("max_epochs", "max_steps"):
        if config["trainer"].get(setting) == 0:
            raise InputError(
                f"trainer.{setting} is 0, so nothing would be trained; to write the ONNX file of "
                "a model as it is, use cpr-dl export"
            )


def _check_precision(trainer: Trainer) -> None:
    if trainer.precision == "bf16-mixed" and trainer.strategy.root_device.type == "cuda":
        warn(
            "under bf16-mixed, cuDNN runs LSTMs in float16 with no loss scaling, and small "
            "gradients are lost; use trainer.precision=32-true"
        )


def _keeping(config: Config, checkpoints: Path) -> list[Callback]:
    """Always the last epoch; with early stopping, the best one too."""
    keep = partial(
        ModelCheckpoint, checkpoints, enable_version_counter=False, save_on_train_epoch_end=True
    )
    if not (patience := config["model"]["stop_after"]):
        return [keep("last")]
    stopping = EarlyStopping("val/loss", patience=patience)
    return [stopping, keep("best", monitor="val/loss"), keep("last")]


def _finish(
    config: Config, data: MixtureData, folder: Path, start: Weights | None, summary: Summary
) -> None:
    kept = "best" if config["model"]["stop_after"] else "last"
    weights = load_weights(folder / f"checkpoints/{kept}.ckpt")
    network = weights.network.eval()
    old = start.calibration if start else Calibration()
    weights = replace(weights, calibration=_calibration(config, data, network, old, summary))
    weights.save(folder / "model.pt")
    export(weights, folder / "model.onnx")
    save_strips(network, next(data.val_mixtures()), folder / "strips.png")


def _calibration(
    config: Config, data: MixtureData, network: Network, old: Calibration, summary: Summary
) -> Calibration:
    """On real segments if val has enough, and else on the mixtures."""
    is_real = "val" in data.segments
    why = too_small_to_calibrate(data.ingredients["val"], data.loading.val_mixtures)
    if old.thresholds and why and not is_real:
        summary.say(f"The starting model's thresholds are kept: {why} to move them.")
        return old
    batches = data.val_segments() if is_real else data.val_mixtures()
    new = calibrate(network, batches, config.get("undecided_share"), operating_point(config))
    if new.thresholds:
        was = f" They were {old.thresholds}." if old.thresholds else ""
        where = "segments" if is_real else "mixtures"
        summary.say(f"The val {where} set the thresholds to {new.thresholds}.{was}")
    # The starting model may carry other settings of the advisor too.
    return replace(new, thresholds=new.thresholds and old.thresholds | new.thresholds)


def quieten_lightning() -> None:
    """Silence advice that does not apply to these runs."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    for advice in (
        "does not have many workers",
        "exists and is not empty",
        "LeafSpec",
        "logging interval",
        "The `srun` command is available",
    ):
        warnings.filterwarnings("ignore", f".*{advice}")
