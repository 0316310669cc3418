import io
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpr_dl import Recording
from cpr_dl.export.device_file import export_for_device
from cpr_dl.runtime import load_model, separate, shipped_models

RELEASED = Path(__file__).parents[1] / "released/format_1/model.onnx"


def run(*arguments):
    done = subprocess.run(["node", *arguments], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "model", [*shipped_models(), RELEASED, "device"], ids=lambda model: Path(model).stem
)
def test_the_example_matches_the_test_vectors(stream_js, device_file, model):
    path = device_file if model == "device" else load_model(model).path
    assert "artifact: matches" in run(stream_js, path)


@pytest.mark.filterwarnings("ignore:.*ECG alone")
@pytest.mark.parametrize("fs", [250, 125], ids=["device file", "released file"])
def test_the_example_cleans_a_signal_as_python_does(stream_js, device_file, arrest, fs, tmp_path):
    model = device_file if fs == 250 else RELEASED
    ecg = arrest.ecg[2500 : 5000 : 250 // fs]
    np.savetxt(tmp_path / "samples.txt", ecg, "%.4f")
    table = pd.read_csv(io.StringIO(run(stream_js, model, tmp_path / "samples.txt")))
    np.testing.assert_allclose(table.clean_mv, separate(ecg, fs, model=model).ecg, atol=1e-3)
    assert table.p_shockable.between(0, 1).all()


@pytest.mark.parametrize("network", ["tasnet", "appraising"])
def test_the_example_advises_as_python_does(stream_js, arrest, network, request, tmp_path):
    if network == "appraising":
        network = request.getfixturevalue("appraising_model")
    export_for_device(network, model := tmp_path / "device.onnx", arrest.fs)
    ecg = arrest.ecg[:5000]
    lines = [*ecg[:2000].astype(str), "shock", *ecg[2000:].astype(str)]
    (tmp_path / "samples.txt").write_text("\n".join(lines))
    table = pd.read_csv(io.StringIO(run(stream_js, model, tmp_path / "samples.txt")))
    expected = separate(Recording(ecg, arrest.fs, shocks_s=np.array([8.0])), model=model).advice
    assert {"interrupted", "gap"} < set(expected.reason)
    last_ready = (
        (expected.time_s * arrest.fs).round().astype(int) - load_model(model).metadata.lag - 1
    )
    for name in ("rhythm", "decision", "reason"):
        np.testing.assert_array_equal(table[name][last_ready], getattr(expected, name))
