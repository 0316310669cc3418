"""Files that the releases wrote, from synthetic data. They are never made again.

Those of 0.1.0 are here, and those of each later release in its folder.
tests/training/test_resuming.py goes on with the run of 0.1.0.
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
from cpr_dl.training.run import train
from cpr_dl.training.sweep import open_study

HERE = Path(__file__).parent
SECOND = HERE / "0.2.0"


@pytest.fixture(params=[HERE, SECOND], ids=["0.1.0", "0.2.0"])
def release(request):
    return request.param


def each(pattern):
    paths = sorted(HERE.rglob(pattern))
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


def assert_gives_the_vectors(run, path):
    """`run` takes one call's channels, and gives its outputs."""
    vectors = json.loads(path.with_suffix(".vectors.json").read_text())
    inputs = np.array(list(vectors["inputs"].values()), np.float32)
    calls = [run(part) for part in np.split(inputs, np.cumsum(vectors["call_samples"])[:-1], 1)]
    signal = "compressions" if path.stem == "detector" else "artifact"
    assert np.std(vectors["outputs"][signal]) > 0.002
    for i, expected in enumerate(vectors["outputs"].values()):
        found = np.concatenate([call[i] for call in calls], 1)[0]
        np.testing.assert_allclose(found, expected, atol=5e-5)


def assert_file_gives_the_vectors(model_path, path):
    model = load_model(model_path)
    state = model.cold_state()
    assert_gives_the_vectors(lambda part: model.run(part, state), path)


@each("*.onnx")
def test_a_model_runs_as_it_did(path):
    assert_file_gives_the_vectors(path, path)


@each("*.pt")
def test_weights_compute_what_they_did(path):
    module = Stateless(load_weights(path))
    state, count = list(module.cold.values()), len(module.results)

    def run(part):
        outputs = module(*torch.from_numpy(part).split(1), *state)
        state[:] = outputs[count:]
        return outputs[:count]

    assert_gives_the_vectors(run, path)


def test_weights_export_to_a_model_that_runs_as_it_did(release, tmp_path):
    export(load_weights(release / "networks/plain.pt"), tmp_path / "again.onnx", fuse=False)
    assert_file_gives_the_vectors(tmp_path / "again.onnx", release / "networks/plain.pt")


@pytest.mark.parametrize("source", ["run", "run/checkpoints/last.ckpt"])
def test_a_run_and_its_checkpoint_give_their_weights(release, source):
    weights = load_weights(release / source)
    stored = torch.load(release / "run/checkpoints/last.ckpt", weights_only=True)
    assert (
        weights.arguments == json.loads((release / "run/run.json").read_text())["model"]["network"]
    )
    # The optimiser's state is matched to the parameters by their order alone.
    moments = stored["optimizer_states"][0]["state"]
    for place, (name, parameter) in enumerate(weights.network.named_parameters()):
        assert parameter.equal(stored["state_dict"][f"network.{name}"])
        assert moments[place]["mean"].shape == parameter.shape


def test_a_manifest_gives_its_spans(release):
    spans = read_manifest(release / "manifest.csv")
    assert [(s.patient, s.split, s.start_s, s.end_s, s.rhythm, s.compressions) for s in spans] == [
        ("p1", "train", 0.5, 6, "vf", "manual"),
        ("p1", "train", 6, 12, "organised", "none"),
    ]
    assert {(s.source.path, s.source.ecg) for s in spans} == {
        (release.resolve() / "case.csv", "ecg_mv")
    }


def test_an_artifact_bank_opens_whole(release):
    (artifact,) = ArtifactBank.load(release / "artifacts.npz")
    assert artifact.origin == Origin("case.csv", "p1", "train", 0, 12, "manual", "mcramp")
    assert artifact.signal.shape == (1500,)
    depth = pd.read_csv(release / "case.csv").depth
    np.testing.assert_allclose(artifact.references["depth"], depth, atol=1e-3)


def test_a_study_keeps_its_trials_and_its_best_config_trains(release, tmp_path, run_cli):
    folder = shutil.copytree(release / "study", tmp_path / "study")
    study = open_study(compose(["sweep=default"])["sweep"], folder)
    assert [trial.value for trial in study.trials] == [1.0, 3.0]
    command = "train", "--config-dir", folder, "--config-name", "best", f"output_dir={tmp_path}/run"
    assert run_cli(*command)[0] == 0
    assert (
        load_weights(tmp_path / "run").arguments["width"]
        == study.best_params["model.network.width"]
    )


@pytest.mark.parametrize("ending", ["csv", "edf", "hea"])
def test_a_cleaned_recording_opens_and_is_what_its_model_gives_today(release, ending):
    cleaned = cpr_dl.read(
        release / f"results/clean.{ending}", ecg="clean_mv" if ending == "csv" else "clean"
    )
    today = cpr_dl.clean(
        cpr_dl.read(release / "case.csv").ecg, 125, release / "networks/plain.onnx"
    )
    assert cleaned.fs == 125
    np.testing.assert_allclose(cleaned.ecg, today.ecg, atol=1e-3)


def test_advice_has_its_old_columns_in_their_order(release, tmp_path, run_cli):
    arguments = (
        release / "case.csv",
        "--model",
        release / "networks/plain.onnx",
        "-o",
        tmp_path / "a.csv",
    )
    assert run_cli("advise", *arguments)[0] == 0
    old, new = pd.read_csv(release / "results/advice.csv"), pd.read_csv(tmp_path / "a.csv")
    assert [name for name in new if name in old] == list(old.columns)
    pd.testing.assert_frame_equal(*(x[["time_s", "p_shockable"]] for x in (old, new)), atol=1e-3)


def test_the_second_releases_run_goes_on(tmp_path):
    folder = shutil.copytree(SECOND / "run", tmp_path / "run")
    command = [
        *("experiment=quick", "model=tasnet-lite", "trainer.max_epochs=2", f"output_dir={folder}"),
        *("data.sources.synthetic_patients=2", "data.recipe.duration_s=6"),
        *("data.loading.steps_per_epoch=1", "data.loading.val_mixtures=8"),
        *(f"model.network.{x}" for x in ("bands=4", "width=8", "band_width=4", "filters=8")),
    ]
    train(compose(command))
    assert list(pd.read_csv(folder / "metrics.csv").step) == [1, 2]


def test_a_cohort_is_done_again_with_its_table_and_corrections(tmp_path, run_cli, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SECOND, tmp_path / "study"))
    given = "--cases", "cases.csv", "--corrections", "merged.csv", "--model", "networks/plain.onnx"
    code, out, _ = run_cli("advise", *given, "--format", "json", "-o", "cohort")
    assert code == 0 and "up to date" not in out
    for table in ("cases", "shocks", "pauses", "rhythms"):
        old, new = (pd.read_csv(x / f"cohort/cohort_{table}.csv") for x in (SECOND, Path()))
        assert [name for name in new if name in old] == list(old.columns)
    old, new = (json.loads((x / "cohort/a_advice.json").read_text()) for x in (SECOND, Path()))
    assert old.keys() <= new.keys() and old["summary"].keys() <= new["summary"].keys()
    assert [shock["time_s"] for shock in new["shocks"]] == [8]
    assert new["summary"]["corrected"] == old["summary"]["corrected"]


def test_a_fit_predicts_what_it_did(tmp_path, run_cli):
    arguments = SECOND / "shocks.csv", "--apply", SECOND / "results/fit.json"
    assert run_cli("outcome", *arguments, "-o", tmp_path / "again.csv")[0] == 0
    old = pd.read_csv(SECOND / "results/predicted.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "again.csv")[old.columns], old)
