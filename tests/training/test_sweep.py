import subprocess
import sys
import time

import pytest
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
