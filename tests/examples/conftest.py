import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from cpr_dl.dsp.resample import resample
from cpr_dl.export.device_file import export_for_device
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """Builds one program of examples/c, with every warning an error, and returns its path."""
    folder = tmp_path_factory.mktemp("build")

    def make(program):
        if not (shutil.which("cc") and shutil.which("make")):
            pytest.skip("needs a C compiler and make")
        if program == "monitor" and not os.environ.get("ONNXRUNTIME"):
            pytest.skip(
                "needs onnxruntime's C library: install onnxruntime-cpp from conda-forge, and "
                "point ONNXRUNTIME at its folder"
            )
        flags = "CFLAGS=-O2 -Wall -Wextra -pedantic -Werror"
        command = ["make", "-sC", EXAMPLES / "c", f"BUILD={folder}", flags, folder / program]
        subprocess.run(command, check=True)
        return folder / program

    return make


@pytest.fixture(scope="session")
def stream_js():
    if not (shutil.which("node") and (EXAMPLES / "javascript/node_modules").is_dir()):
        pytest.skip("needs Node.js, and `npm install` in examples/javascript")
    return EXAMPLES / "javascript/stream.js"


@pytest.fixture(scope="session")
def device_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("device") / "device.onnx"
    export_for_device("tasnet", path, 250)
    return path


@pytest.fixture(scope="session")
def arrest():
    """A minute at 250 Hz, 40 mV off zero: VF under compressions, a gap, a shock, and a heart."""
    rng, fs = np.random.default_rng(0), 250
    steady = SimulatorSettings(pause_share=0, onset_share=0)
    hands = simulate_artifact(rng, 28 * 125, False, steady)
    vf = synthetic_ecg(rng, "coarse_vf", 35 * 125)
    vf += vf.std() * np.pad(hands.signal, (0, 7 * 125))
    ecg = resample(np.r_[vf, synthetic_ecg(rng, "sinus", 25 * 125)], 125, fs)
    ecg[15 * fs : 16 * fs] = np.nan
    ecg[35 * fs : 36 * fs + 100] = 0
    ecg[36 * fs + 100 :] += 6 * np.exp(-np.arange(len(ecg) - 36 * fs - 100) / (2 * fs))
    impedance = resample(hands.references["impedance"], 125, fs, len(ecg))
    return SimpleNamespace(ecg=(ecg + 40).round(4), impedance=impedance.round(4), fs=fs)
