import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from lightning import Trainer

import cpr_dl
from cpr_dl.files import bundled
from cpr_dl.models.weights import load_weights
from cpr_dl.training.assembly import build_data, build_module
from cpr_dl.training.finetuning import with_network_of
from cpr_dl.training.folder import claimed
from cpr_dl.training.launch import compose
from cpr_dl.training.run import train

CHOICES = sorted(f"{path.parent.name}={path.stem}" for path in bundled("configs").glob("*/*.yaml"))


def weights_of(folder):
    return load_weights(folder / "checkpoints/last.ckpt").network.state_dict()


# `custom` needs a user's file, and tests/models/test_own_network.py gives it one.
@pytest.mark.parametrize("choice", [choice for choice in CHOICES if choice != "model=custom"])
def test_every_config_composes_and_takes_a_step(choice, cohort, monkeypatch):
    # oneDNN has no bfloat16 LSTM for most CPUs; torch's own has.
    monkeypatch.setattr(torch.backends.mkldnn, "enabled", False)
    config = compose([choice, f"data.sources.manifest={cohort}", "data.sources.public=false"])
    config["data"]["sources"]["synthetic_patients"] = 1
    config["data"]["recipe"]["duration_s"] = 5
    config["data"]["loading"].update(batch_size=2, workers=0, pin_memory=False)
    module = build_module(config)
    before = torch.nn.utils.parameters_to_vector(module.parameters()).detach()
    # On the CPU in one process, but with the config's own precision and clipping.
    here = {"accelerator": "cpu", "devices": 1, "strategy": "auto", "max_steps": 1}
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = Trainer(
        **config["trainer"] | here | quiet, limit_val_batches=1, num_sanity_val_steps=0
    )
    module.lr_scheduler_step = lambda *_: None
    config["data"]["loading"]["steps_per_epoch"] = 1
    trainer.fit(module, build_data(config, module.network.uses_reference))
    after = torch.nn.utils.parameters_to_vector(module.parameters())
    assert after.isfinite().all() and not after.equal(before)


def test_a_run_leaves_the_callers_arithmetic_as_it_was(tiny, tmp_path):
    train(compose([*tiny, "trainer.max_epochs=1", f"output_dir={tmp_path}"]))
    assert torch.tensor(1e-30).mul(1e-10).item() != 0


def test_a_stopped_run_goes_on_to_the_same_weights(tiny, tmp_path):
    train(compose([*tiny, f"output_dir={tmp_path}/whole"]))
    stopped = [*tiny, f"output_dir={tmp_path}/stopped", "data.loading.workers=1"]
    assert train(compose([*stopped, "time_limit_min=1e-6"]))["epoch"] == 0
    assert train(compose(stopped))["epoch"] == 2
    torch.testing.assert_close(
        weights_of(tmp_path / "stopped"), weights_of(tmp_path / "whole"), atol=0, rtol=0
    )
    assert (tmp_path / "stopped/metrics.csv").read_text() == (
        tmp_path / "whole/metrics.csv"
    ).read_text()
    facts = json.loads((tmp_path / "whole/run.json").read_text())
    assert (
        facts["data_fingerprint"] and facts["versions"]["torch"] == torch.__version__.split("+")[0]
    )
    assert (
        load_weights(tmp_path / "whole").provenance["data_fingerprint"] == facts["data_fingerprint"]
    )
    with pytest.raises(cpr_dl.InputError, match="holds a run with another seed"):
        train(compose([*stopped, "seed=1"]))


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_run_goes_on_from_its_checkpoint(tiny, tmp_path, stop):
    overrides = [*tiny, f"output_dir={tmp_path}"]
    command = [sys.executable, "-m", "cpr_dl", "train", *overrides, "trainer.max_epochs=9999"]
    with subprocess.Popen(command) as process:
        while process.poll() is None and not (tmp_path / "checkpoints/last.ckpt").exists():
            time.sleep(0.05)
        process.send_signal(stop)
    assert process.returncode in (143, -signal.SIGKILL)
    done = torch.load(tmp_path / "checkpoints/last.ckpt", weights_only=True)["epoch"] + 1
    train(compose([*overrides, f"trainer.max_epochs={done + 1}"]))
    assert list(pd.read_csv(tmp_path / "metrics.csv")["epoch"]) == list(range(done + 1))


def test_fine_tuning_starts_from_the_shipped_weights(run_cli, cohort, tmp_path):
    short = [
        "data.loading.steps_per_epoch=1",
        "data.loading.val_mixtures=4",
        "trainer.max_epochs=1",
    ]
    cohort_only = [f"data.sources.manifest={cohort}", "data.sources.synthetic_patients=1"]
    finetune = ["experiment=finetune", "compare=null", *cohort_only, *short]
    code, out, _ = run_cli("train", *finetune, f"output_dir={tmp_path}/run")
    assert code == 0
    assert re.search(r"coarse_vf ECG +(19|20) s of 1 patient\(s\) from the cohort\n", out)
    assert re.search(r"real artifact +20 s of 1 patient\(s\) from the cohort\n", out)
    assert re.search(r"sinus ECG +synthetic only\n", out)
    assert "thresholds are kept: val has shockable ECG of 1 patient" in out
    start, end = load_weights("tasnet"), load_weights(tmp_path / "run")
    assert end.calibration == start.calibration
    assert end.provenance["started_from"] == {"name": "tasnet", **start.provenance}
    assert end.provenance["recipe"]["artifact"]["recipe"]["real_share"] == 0.4
    assert not re.search(r"/|cohort\.csv", json.dumps(end.provenance))
    assert list(pd.read_csv(tmp_path / "run/metrics.csv")["step"]) == [0, 1]
    shipped, tuned = load_weights("tasnet").network.state_dict(), weights_of(tmp_path / "run")
    assert 0 < max((tuned[name] - shipped[name]).abs().max() for name in shipped) < 0.01
    assert run_cli("export", tmp_path / "run", "-o", tmp_path / "again.onnx")[0] == 0
    assert len(cpr_dl.advise(np.ones(500), 250, model=tmp_path / "again.onnx")) == 3


def test_fine_tuning_keeps_the_network_that_it_starts_from():
    old = load_weights(Path(__file__).parents[1] / "released/run")

    def network(*overrides):
        return with_network_of(old, compose(overrides))["model"]["network"]

    assert network() == old.arguments
    assert network("model.network.delay_s=0.256") == old.arguments | {"delay_s": 0.256}
    assert network("model=tasnet-ref") == compose(["model=tasnet-ref"])["model"]["network"]


def test_the_starting_model_is_scored_as_an_epoch_is(tiny, tmp_path):
    one_epoch = [*tiny, "trainer.max_epochs=1"]
    first = train(compose([*one_epoch, f"output_dir={tmp_path}/first"]))
    more = [f"init_from={tmp_path}/first", "model.optimizer.lr=0", f"output_dir={tmp_path}/more"]
    train(compose([*one_epoch, *more]))
    rows = pd.read_csv(tmp_path / "more/metrics.csv")
    assert list(rows.epoch) == [-1, 0]
    assert list(rows["val/loss"]) == pytest.approx([first["val/loss"]] * 2, abs=1e-4)


def test_each_job_of_a_grid_is_its_own_wandb_run_with_its_true_status(
    tiny, tmp_path, run_cli, monkeypatch
):
    import wandb

    statuses, finish = [], wandb.finish
    monkeypatch.setenv("WANDB_MODE", "offline")
    for name in ("WANDB_DATA_DIR", "WANDB_CACHE_DIR", "WANDB_CONFIG_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "client"))
    monkeypatch.setattr(
        wandb, "finish", lambda exit_code=0: statuses.append(exit_code) or finish(exit_code)
    )
    grid = ["-m", *tiny, "logger=wandb", "trainer.max_epochs=1", "model.optimizer.lr=0.01,1e38"]
    code, _, error = run_cli("train", *grid, f"output_dir={tmp_path}")
    wandb.teardown()
    assert (code, statuses) == (2, [0, 1])
    assert "the loss turned nan" in error
    (good,), (bad,) = (list(tmp_path.glob(f"{job}/wandb/offline-run-*/*.wandb")) for job in "01")
    assert good.name != bad.name
    for logged in (b"val/delta_snr_db", b"strips", b"model.onnx", b"band_width"):
        assert logged in good.read_bytes()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["model.network.widht=3"], "widht"),
        (["model=tasnett"], "tasnett"),
        (["experiment=finetune"], "manifest"),
        (["data.sources.folder=nowhere"], "nowhere: no such data folder"),
        (["data=public"], "CPR_DL_DATA"),
        (["experiment=quick", "init_from=lost.pt"], "no such weights"),
        (["experiment=quick", "init_from=tasnet", "model.network.width=8"], "do not fit"),
        (["experiment=quick", "data.loading.batch_size=0"], "batch_size"),
        (["experiment=quick", "+compare=yes"], "choose quick, full or null"),
        (["experiment=quick", "operating_point.specificity_pct=0.99"], "a percentage"),
        (["undecided_share=0.1", "operating_point.missed_pct=1"], "give only one"),
        (["experiment=quick", "data.segments.weight=-1"], "data.segments.weight"),
        (["experiment=quick", "folds=5"], "give data.sources.manifest"),
        (["experiment=quick", "trainer.accelerator=tpu"], "does not suit this machine"),
        (["experiment=quick"], "trainer.max_epochs is 0"),
    ],
)
def test_a_mistake_gets_one_line(run_cli, tmp_path, monkeypatch, overrides, message):
    monkeypatch.delenv("CPR_DL_DATA", raising=False)
    code, _, error = run_cli("train", *overrides, "trainer.max_epochs=0", f"output_dir={tmp_path}")
    assert (code, error.count("\n")) == (2, 1)
    assert message in error


def test_weights_of_a_later_format_are_refused(tmp_path):
    torch.save({"cpr_dl": {"format_version": 2}}, tmp_path / "later.pt")
    with pytest.raises(cpr_dl.InputError, match="format version 2"):
        load_weights(tmp_path / "later.pt")


def test_frozen_layers_stay_those_of_their_source_and_the_rest_learn(tiny, tmp_path):
    alone, guided = tmp_path / "alone", tmp_path / "guided"
    train(compose([*tiny, "trainer.max_epochs=1", f"output_dir={alone}"]))
    with_reference = [
        f"++model.network.{key}=true" for key in ("uses_reference", "optional_reference")
    ]
    frozen = [*tiny, "trainer.max_epochs=1", f"+model.frozen_from={alone}"]
    train(compose([*frozen, *with_reference, f"output_dir={guided}"]))
    source, result = weights_of(alone), weights_of(guided)
    assert all(result[name].equal(tensor) for name, tensor in source.items())
    assert result["read_reference.weight"].any()
    told = load_weights(guided).provenance
    assert told["frozen_from"]["seed"] == load_weights(alone).provenance["seed"]
    assert "alone" not in json.dumps(told)
    with pytest.raises(cpr_dl.InputError, match="nothing would be trained"):
        train(compose([*frozen, f"output_dir={tmp_path / 'same'}"]))


def test_a_second_training_into_one_folder_is_refused(tiny, tmp_path, run_cli):
    with claimed(tmp_path):
        code, _, error = run_cli("train", *tiny, f"output_dir={tmp_path}")
    assert code == 2 and "another training is running there" in error
    assert not (tmp_path / "run.json").exists()


@pytest.mark.parametrize("command", [["train"], ["train", "-m"], ["sweep"]])
def test_a_folder_that_cannot_be_written_gets_one_line(tiny, tmp_path, run_cli, command):
    (tmp_path / "file").touch()
    code, _, error = run_cli(*command, *tiny, f"output_dir={tmp_path}/file/run")
    assert (code, error.count("\n")) == (2, 1) and "cannot be written" in error
