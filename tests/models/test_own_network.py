"""A user's network, in a file outside the package, by the steps of docs/extending.md."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import torch

from cpr_dl import InputError
from cpr_dl.models import ARCHITECTURES, build_network, check_network, import_networks
from cpr_dl.models.weights import load_weights

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text(encoding="utf-8")
SOURCE = re.search(r"```python\n(.*?)```", PAGE, re.S)[1]
TRAIN, EXPORT, BENCHMARK = (shlex.split(line)[1:] for line in re.findall(r"^cpr-dl .*", PAGE, re.M))
SHORT = [
    "data.sources.synthetic_patients=2",
    "data.recipe.duration_s=6",
    "data.loading.steps_per_epoch=3",
    "data.loading.val_mixtures=8",
    "trainer.max_epochs=2",
]


@pytest.fixture(autouse=True)
def own_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("my_network.py").write_text(SOURCE)
    yield Path("my_network.py")
    ARCHITECTURES.pop("my-network", None)


def test_it_trains_exports_and_is_benchmarked(run_cli, cohort):
    assert len(SOURCE.splitlines()) <= 30
    assert run_cli(*TRAIN, *SHORT)[0] == 0
    assert load_weights("mine").network.mask.out_features == 48
    assert pd.read_csv("mine/metrics.csv")["val/loss"].diff().iloc[-1] < 0

    # As in a new process: the run's own files name my_network.py, and that must not be enough.
    del ARCHITECTURES["my-network"]
    code, _, message = run_cli("export", "mine")
    assert code == 2 and "--network-file" in message
    assert run_cli(*EXPORT)[0] == 0

    del ARCHITECTURES["my-network"]
    assert run_cli(*BENCHMARK, "--manifest", cohort, "--no-public", "--jobs", 1)[0] == 0
    windows = pd.read_csv("scores/windows.csv").query("method == 'mine'")
    assert len(windows) and not windows.failed.any()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("def forward", "def forwards", r"my_network.py, line 7: my-network has no method forward"),
        ("import nn", "import nets", r"my_network.py, line 2: cannot be run: ImportError"),
        ('"my-network"', '"tasnet"', "cpr-dl's own networks"),
        ("lag = 32", "lag = 20", "whole hops"),
        ("0.01), state)", "0.01), {})", "keep all memory in `state`"),
        ("frames.transpose(0, 1)", "frames", r"artifact is \[60, 32\].*make it \[2, 960\]"),
        ("Output(artifact=", "(", "returns a Tensor"),
        ("torch.log(", "coefficients.mean(1, True) + torch.log(", "keep the rows apart"),
        ("self.mask(hidden)", "self.masks(hidden)", "fails .* AttributeError"),
    ],
)
def test_a_fault_is_named_with_its_mend(own_file, right, wrong, message):
    own_file.write_text(SOURCE.replace(right, wrong))
    with pytest.raises(InputError, match=message):
        import_networks(own_file)
        check_network(build_network({"architecture": "my-network"}))


def test_what_cannot_be_exported_is_refused_before_training(own_file, run_cli):
    own_file.write_text(SOURCE.replace(".sigmoid()", ".sinc()"))
    code, _, message = run_cli(*TRAIN, *SHORT)
    assert code == 2 and "aten::sinc" in message
    assert not Path("mine/checkpoints").exists()


@pytest.mark.parametrize("key", ["architecture", "_target_"])
def test_weights_never_import_what_they_name(key):
    Path("planted.py").write_text("open('imported', 'w').close()")
    header = {"format_version": 1, "arguments": {key: "planted.Network"}, "calibration": {}}
    torch.save({"cpr_dl": header, "state_dict": {}}, "weights.pt")
    with pytest.raises(InputError, match="no architecture"):
        load_weights("weights.pt")
    assert not Path("imported").exists()
