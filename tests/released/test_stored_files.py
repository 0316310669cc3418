"""Files that release 0.1.0 wrote, from synthetic data. They are never made again.

tests/training/test_resuming.py goes on with the run.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from cpr_dl.synthesis.artifact_bank import ArtifactBank, Origin
from cpr_dl.synthesis.manifest import read_manifest
from cpr_dl.training.export import export
from cpr_dl.training.weights import load_weights

import cpr_dl
from cpr_dl.export.tracing import Stateless
from cpr_dl.runtime import load_model
from cpr_dl.training.launch import compose
from cpr_dl.training.sweep import open_study

HERE = Path(__file__).parent


def each(pattern):
    return pytest.mark.parametrize("path", sorted(HERE.glob(pattern)), ids=lambda path: path.stem)


def assert_gives_the_vectors(run, path):
    """`run` takes one call's channels, and gives its outputs."""
    vectors = json.loads(path.with_suffix(".vectors.json").read_text())
    inputs = np.array(list(vectors["inputs"].values()), np.float32)
    calls = [run(part) for part in np.split(inputs, np.cumsum(vectors["call_samples"])[:-1], 1)]
    assert np.std(vectors["outputs"]["artifact"]) > 0.005
    for i, expected in enumerate(vectors["outputs"].values()):
        found = np.concatenate([call[i] for call in calls], 1)[0]
        np.testing.assert_allclose(found, expected, atol=5e-5)


def assert_file_gives_the_vectors(model_path, path):
    model = load_model(model_path)
    state = model.cold_state()
    assert_gives_the_vectors(lambda part: model.run(part, state), path)


@each("*/*.onnx")
def test_a_model_runs_as_it_did(path):
    assert_file_gives_the_vectors(path, path)


@each("*/*.pt")
def test_weights_compute_what_they_did(path):
    module = Stateless(load_weights(path))
    state, count = list(module.cold.values()), len(module.results)

    def run(part):
        outputs = module(*torch.from_numpy(part).split(1), *state)
        state[:] = outputs[count:]
        return outputs[:count]

    assert_gives_the_vectors(run, path)


def test_weights_export_to_a_model_that_runs_as_it_did(tmp_path):
    export(load_weights(HERE / "networks/plain.pt"), tmp_path / "again.onnx", fuse=False)
    assert_file_gives_the_vectors(tmp_path / "again.onnx", HERE / "networks/plain.pt")


@pytest.mark.parametrize("source", ["run", "run/checkpoints/last.ckpt"])
def test_a_run_and_its_checkpoint_give_their_weights(source):
    weights = load_weights(HERE / source)
    stored = torch.load(HERE / "run/checkpoints/last.ckpt", weights_only=True)
    assert weights.arguments == json.loads((HERE / "run/run.json").read_text())["model"]["network"]
    # The optimiser's state is matched to the parameters by their order alone.
    moments = stored["optimizer_states"][0]["state"]
    for place, (name, parameter) in enumerate(weights.network.named_parameters()):
        assert parameter.equal(stored["state_dict"][f"network.{name}"])
        assert moments[place]["mean"].shape == parameter.shape


def test_a_manifest_gives_its_spans():
    spans = read_manifest(HERE / "manifest.csv")
    assert [(s.patient, s.split, s.start_s, s.end_s, s.rhythm, s.compressions) for s in spans] == [
        ("p1", "train", 0.5, 6, "vf", "manual"),
        ("p1", "train", 6, 12, "organised", "none"),
    ]
    assert {(s.source.path, s.source.ecg) for s in spans} == {
        (HERE.resolve() / "case.csv", "ecg_mv")
    }


def test_an_artifact_bank_opens_whole():
    (artifact,) = ArtifactBank.load(HERE / "artifacts.npz")
    assert artifact.origin == Origin("case.csv", "p1", "train", 0, 12, "manual", "mcramp")
    assert artifact.signal.shape == (1500,)
    depth = pd.read_csv(HERE / "case.csv").depth
    np.testing.assert_allclose(artifact.references["depth"], depth, atol=1e-3)


def test_a_study_keeps_its_trials_and_its_best_config_trains(tmp_path, run_cli):
    folder = shutil.copytree(HERE / "study", tmp_path / "study")
    study = open_study(compose(["sweep=default"])["sweep"], folder)
    assert [trial.value for trial in study.trials] == [1.0, 3.0]
    command = "train", "--config-dir", folder, "--config-name", "best", f"output_dir={tmp_path}/run"
    assert run_cli(*command)[0] == 0
    assert (
        load_weights(tmp_path / "run").arguments["width"]
        == study.best_params["model.network.width"]
    )


@pytest.mark.parametrize("ending", ["csv", "edf", "hea"])
def test_a_cleaned_recording_opens_and_is_what_its_model_gives_today(ending):
    cleaned = cpr_dl.read(
        HERE / f"results/clean.{ending}", ecg="clean_mv" if ending == "csv" else "clean"
    )
    today = cpr_dl.clean(cpr_dl.read(HERE / "case.csv").ecg, 125, HERE / "networks/plain.onnx")
    assert cleaned.fs == 125
    np.testing.assert_allclose(cleaned.ecg, today.ecg, atol=1e-3)


def test_advice_has_its_old_columns_in_their_order(tmp_path, run_cli):
    arguments = HERE / "case.csv", "--model", HERE / "networks/plain.onnx", "-o", tmp_path / "a.csv"
    assert run_cli("advise", *arguments)[0] == 0
    old, new = pd.read_csv(HERE / "results/advice.csv"), pd.read_csv(tmp_path / "a.csv")
    assert [name for name in new if name in old] == list(old.columns)
    pd.testing.assert_frame_equal(*(x[["time_s", "p_shockable"]] for x in (old, new)), atol=1e-3)
