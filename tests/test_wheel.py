"""The built wheel, run from a folder outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpr_dl


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Runs Python with the wheel's content ahead of the checkout, and the same dependencies."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True)
    install = ["install", "-q", "--no-deps", "--no-index", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", "pip", *install, *folder.glob("*.whl")], check=True)
    client = dict.fromkeys(("WANDB_DATA_DIR", "WANDB_CACHE_DIR", "WANDB_CONFIG_DIR"), str(folder))
    environment = (
        os.environ | client | {"PYTHONPATH": str(folder / "site"), "WANDB_MODE": "offline"}
    )

    def run(cwd, *arguments):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    assert run(folder, "-c", "import cpr_dl; print(cpr_dl.__file__)").startswith(str(folder))
    return run


def test_the_demo_runs_without_torch(installed, tmp_path):
    script = "import sys\nfrom cpr_dl.cli import main\n"
    script += "try: main(['demo'])\nfinally: assert 'torch' not in sys.modules"
    assert "case.html" in installed(tmp_path, "-c", script)
    written = {path.name for path in (tmp_path / "demo").iterdir()}
    assert written == {"case.html", "strips.png", "simulated.edf"}


def test_running_a_model_does_not_load_scipys_signal_package(installed, tmp_path):
    script = "import sys, cpr_dl; cpr_dl.clean([0.0] * 500, 250)\n"
    assert installed(tmp_path, "-c", script + "print('scipy.signal' in sys.modules)") == "False\n"


def test_help_loads_nothing_heavy(installed, tmp_path):
    script = "import sys, cpr_dl.cli; cpr_dl.cli.build_app(); print('numpy' in sys.modules)"
    assert installed(tmp_path, "-c", script) == "False\n"


def test_two_ranks_train_with_wandb_and_leave_one_working_model(installed, tmp_path):
    short = [
        "data.loading.steps_per_epoch=3",
        "trainer.max_epochs=2",
        "data.loading.val_mixtures=16",
    ]
    run = ["experiment=quick", "trainer=ddp_cpu", "logger=wandb", "output_dir=run", *short]
    assert installed(tmp_path, "-m", "cpr_dl", "train", *run).count("wrote") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert len(list(tmp_path.glob("run/wandb/offline-run-*"))) == 1
    assert list(pd.read_csv(tmp_path / "run/metrics.csv")["step"]) == [3, 6]
    ecg = np.sin(np.arange(2500) / 20)
    assert np.abs(cpr_dl.clean(ecg, 250, tmp_path / "run/model.onnx").artifact).max() > 1e-3
