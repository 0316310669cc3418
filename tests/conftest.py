import json
import os
from pathlib import Path

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advice.advisor import Advisor
from cpr_dl.cases.case import Case
from cpr_dl.cli import main

pytest_plugins = ["tests.benchmark_cohort", "tests.segment_cohort", "tests.walkthrough"]


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("CPR_DL_DATA")
    if not folder:
        pytest.skip("needs the real recordings: point CPR_DL_DATA at their folder")
    assert Path(folder).is_dir(), f"CPR_DL_DATA={folder} is not a folder"
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def zoll(data_dir):
    from cpr_dl import read

    return read(data_dir / "cpr/zoll_x/case.json.bz2")


@pytest.fixture(scope="session")
def appraising_model(tmp_path_factory):
    """A small untrained network that estimates its error, and to which all is buried."""
    import torch

    from cpr_dl.export.onnx_file import export
    from cpr_dl.models.tasnet import TasNet
    from cpr_dl.models.weights import Weights

    torch.manual_seed(0)
    sizes = dict.fromkeys(("bands", "band_width", "filters", "detail_filters", "head_width"), 8)
    network = TasNet(width=16, appraisal_width=8, notches_mains=True, **sizes)
    torch.nn.init.normal_(network.appraisal.doubt.weight, std=0.1)
    torch.nn.init.constant_(network.detect.bias, 1)
    path = tmp_path_factory.mktemp("appraising") / "appraising.onnx"
    export(Weights(network, {}), path)
    with_thresholds(path, hiding_mv=0.001, clear_ratio=1000, buried_above=0)
    return path


def with_thresholds(path, **thresholds):
    import onnx

    model = onnx.load(path)
    next(x for x in model.metadata_props if x.key == "thresholds").value = json.dumps(thresholds)
    onnx.save(model, path)


@pytest.fixture
def run_cli(capsys):
    """Run `cpr-dl` in this process; returns (exit code, stdout, stderr)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Prepared banks stay out of the user's cache, and a stale one cannot hide a fault."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CPR_DL_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def cohort(tmp_path):
    """A manifest with a patient in each split: 20 s of VF, then compressions over asystole."""
    import numpy as np

    from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
    from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

    rows = ["file,patient,split,start_s,end_s,rhythm,compressions,format_version"]
    for seed, split in enumerate(("train", "val", "test")):
        rng = np.random.default_rng(seed)
        made = simulate_artifact(rng, 2500, mechanical=False)
        ecg = np.r_[synthetic_ecg(rng, "coarse_vf", 2500), 0.5 * made.signal]
        table = np.c_[np.arange(5000) / 125, ecg, np.r_[np.zeros(2500), made.references["depth"]]]
        np.savetxt(
            tmp_path / f"{split}.csv", table, "%.4f", ",", header="time_s,ecg_mv,depth", comments=""
        )
        rows.append(f"{split}.csv,p-{split},{split},0.5,20,vf,none,1")
        rows.append(f"{split}.csv,p-{split},{split},20,40,asystole,manual,1")
    manifest = tmp_path / "cohort.csv"
    manifest.write_text("\n".join(rows) + "\n")
    return manifest


@pytest.fixture(scope="session")
def scripted_case():
    """Five minutes from 1000 s, with a network that is always right.

    Asystole turns into VF at 1060 s, which a shock at 1135 s ends. Compressions at 110 a minute
    pause from 1030 to 1045 s and from 1120 to 1145 s, and stop at 1280 s.
    """
    fs, block = 125, 64
    t = np.arange(300 * fs) / fs
    rhythm = np.select([t < 60, t < 135], [2, 0], 1)
    beats = np.exp(-((t % 1 - 0.5) ** 2) / 0.001)
    clean = np.choose(rhythm, [0.4 * np.sin(2 * np.pi * 6 * t), beats, 0 * t])
    clean += np.random.default_rng(0).normal(0, 0.004, len(t))
    compressing = (t < 30) | ((t > 45) & (t < 120)) | ((t > 145) & (t < 280))
    depth = compressing * np.sin(2 * np.pi * 110 / 60 * t)
    ecg = clean + depth
    advisor, rows = Advisor(fs), []
    for stop in range(block, len(t), block):
        new = slice(stop - block, stop)
        heard = np.eye(3)[rhythm[stop]], compressing[stop]
        rows.append(advisor.step(t[stop], *heard, ecg[new], clean[new], np.zeros(block, bool)))
    shocks_s = np.array([1135.0])
    recording = Recording(ecg, fs, 1000.0, {"depth": depth}, shocks_s=shocks_s, device_clean=clean)
    return Case.of(recording, clean, Advice.from_rows(rows), "scripted")
