"""Files that an earlier release wrote. They are a tiny tasnet-ref, and are never made again."""

import json
from pathlib import Path

import numpy as np
import pytest
from cpr_dl.training.export import export
from cpr_dl.training.weights import load_weights

from cpr_dl.runtime import load_model

FOLDERS = sorted(Path(__file__).parent.glob("format_*"))


def assert_gives_the_vectors(model_path, folder):
    vectors, model = json.loads((folder / "model.vectors.json").read_text()), load_model(model_path)
    inputs, state = np.array(list(vectors["inputs"].values()), np.float32), model.cold_state()
    parts = np.split(inputs, np.cumsum(vectors["call_samples"])[:-1], axis=1)
    calls = [model.run(part, state) for part in parts]
    for expected, found in zip(vectors["outputs"].values(), zip(*calls, strict=True), strict=True):
        np.testing.assert_allclose(np.concatenate(found, 1)[0], expected, atol=vectors["tolerance"])


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_model_runs_as_it_did(folder):
    assert_gives_the_vectors(folder / "model.onnx", folder)


@pytest.mark.parametrize("folder", FOLDERS)
def test_weights_compute_what_they_did(folder, tmp_path):
    export(load_weights(folder / "model.pt"), tmp_path / "again.onnx")
    assert_gives_the_vectors(tmp_path / "again.onnx", folder)
