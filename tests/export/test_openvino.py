"""A second runtime must load each file, and agree with its test vectors."""

import subprocess
import sys
from pathlib import Path

import pytest

from cpr_dl import __version__
from cpr_dl.export.device_file import export_for_device
from cpr_dl.export.onnx_file import TOLERANCE, export
from cpr_dl.models.weights import load_weights
from cpr_dl.runtime import load_model, shipped_models


def assert_agrees(path):
    """In calls of several lengths and, if it streams, with its input fixed at one hop."""
    runner = Path(__file__).with_name("openvino_runner.py")
    done = subprocess.run([sys.executable, runner, path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    errors = [float(line) for line in done.stdout.split()]
    assert len(errors) == 1 + load_model(path).metadata.causal
    assert all(error < TOLERANCE for error in errors), errors


@pytest.mark.parametrize("name", shipped_models())
def test_each_shipped_model(name):
    model = load_model(name)
    if model.metadata.versions.get("cpr-dl") != __version__:
        pytest.skip("it was exported by an earlier release")
    assert_agrees(model.path)


def test_a_new_export_and_its_device_file(tmp_path):
    export(load_weights("tasnet-ref"), network := tmp_path / "network.onnx")
    assert_agrees(network)
    export_for_device(network, device := tmp_path / "device.onnx", 360)
    assert_agrees(device)
