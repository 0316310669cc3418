import subprocess
import sys
import time

import pytest
from lightning.pytorch.utilities import rank_zero_only
from omegaconf import OmegaConf
from optuna.trial import TrialState

from cpr_dl.training.launch import compose
from cpr_dl.training.sweep import open_study, sweep


@pytest.fixture
def searching(tiny, tmp_path):
    def overrides(space):
        (tmp_path / "space.yaml").write_text(space)
        where = [f"sweep.space_file={tmp_path}/space.yaml", f"output_dir={tmp_path}"]
        return ["sweep=default", *tiny, "trainer.max_epochs=1", *where]

    return overrides


def test_two_processes_share_a_study_and_killing_one_loses_nothing(searching, tmp_path, run_cli):
    overrides = searching("model.optimizer.lr: {low: 0.001, high: 0.01, log: true}")
    study = open_study(compose(overrides)["sweep"], tmp_path)
    with subprocess.Popen([sys.executable, "-m", "cpr_dl", "sweep", *overrides]) as other:
        try:
            while other.poll() is None and not study.get_trials(states=[TrialState.COMPLETE]):
                time.sleep(0.1)
            sweep([*overrides, "sweep.trials=3"])
            assert other.poll() is None
        finally:
            finished = {t.number: t.value for t in study.get_trials(states=[TrialState.COMPLETE])}
            other.kill()
    total = len(study.get_trials(states=[TrialState.COMPLETE])) + 1
    resumed = sweep([*overrides, f"sweep.trials={total}"])
    values = {t.number: t.value for t in resumed.get_trials(states=[TrialState.COMPLETE])}
    assert len(finished) >= 3 and finished.items() < values.items() and len(values) == total

    best = ["--config-dir", tmp_path, "--config-name", "best", f"output_dir={tmp_path}/final"]
    assert run_cli("train", *best)[0] == 0
    trained = OmegaConf.load(tmp_path / "final/config.yaml")
    assert trained.model.optimizer.lr == resumed.best_params["model.optimizer.lr"]


def test_a_failed_trial_and_a_pruned_one_do_not_end_the_study(searching, tmp_path):
    overrides = [*searching("model.optimizer.lr: [0.0, 0.03, 1.0e+38]"), "trainer.max_epochs=2"]
    overrides += ["sweep.metric=val/loss", "sweep.direction=minimize", "sweep.trials=3"]
    overrides += ["sweep.pruner.n_startup_trials=1", "sweep.pruner.n_warmup_steps=0"]
    study = open_study(compose(overrides)["sweep"], tmp_path)
    for rate in (1e38, 0.03, 0.0):
        study.enqueue_trial({"model.optimizer.lr": rate})
    states = [trial.state for trial in sweep(overrides).trials]
    assert states == [TrialState.FAIL, TrialState.COMPLETE, TrialState.PRUNED]


def test_a_mistyped_key_of_the_space_is_refused_before_any_trial(searching, run_cli, tmp_path):
    code, _, error = run_cli("sweep", *searching("model.optimiser.lr: [0.1]"))
    assert code == 2 and "optimiser" in error
    assert not (tmp_path / "study.journal").exists()


@pytest.mark.parametrize("in_variable", [False, True])
def test_the_databases_url_is_stored_nowhere(searching, tmp_path, monkeypatch, in_variable):
    import wandb

    url = f"sqlite:///{tmp_path}/hunter2.db"
    overrides = [*searching("seed: [1]"), "sweep.trials=1", "logger=wandb", "logger.mode=offline"]
    if in_variable:
        monkeypatch.setenv("CPR_DL_SWEEP_STORAGE", url)
    else:
        overrides.append(f"sweep.storage={url}")
    for name in ("WANDB_DATA_DIR", "WANDB_CACHE_DIR", "WANDB_CONFIG_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "client"))
    monkeypatch.setattr(sys, "argv", ["cpr-dl", "sweep", *overrides])
    try:
        sweep(overrides)
    finally:
        wandb.teardown()
    assert (tmp_path / "hunter2.db").is_file() and not (tmp_path / "study.journal").exists()
    written = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert any(path.suffix == ".wandb" for path in written)
    assert not [path for path, content in written.items() if b"hunter2" in content]


@pytest.mark.parametrize("url", ["nosuchdb://ann:hunter2@db/study", "ann:hunter2", "sqlite:///a/b"])
def test_a_bad_url_gets_one_line_without_its_password(run_cli, tmp_path, monkeypatch, url):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CPR_DL_SWEEP_STORAGE", url)
    code, _, error = run_cli("sweep", "experiment=quick", "output_dir=study")
    assert (code, error.count("\n")) == (2, 1)
    assert "CPR_DL_SWEEP_STORAGE: the database cannot be opened" in error and "hunter2" not in error


def test_each_task_of_a_slurm_job_runs_trials_of_its_own(searching, tmp_path, monkeypatch):
    for name, value in {"NTASKS": 4, "STEP_NUM_TASKS": 4, "PROCID": 3, "LOCALID": 3}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    monkeypatch.setattr(rank_zero_only, "rank", 3)
    sweep([*searching("seed: [1]"), "sweep.trials=1"])
    assert (tmp_path / "trial_0/run.json").is_file()
