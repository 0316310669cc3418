"""The fused step against the network that it stands for."""

import numpy as np
import onnx
import onnxruntime
import pytest
import torch

from cpr_dl.errors import InputWarning
from cpr_dl.export.onnx_file import export
from cpr_dl.models.tasnet import TasNet
from cpr_dl.models.weights import Calibration, Weights
from cpr_dl.runtime import Model, load_model
from cpr_dl.runtime.running import RunningModel

SMALL = {"bands": 8, "width": 16, "band_width": 12, "filters": 20, "memory_s": 0.896}
CALIBRATION = Calibration(temperature=1.7, shockable_bias=0.4)


def exported(folder, **changes):
    torch.manual_seed(0)
    network = TasNet(**SMALL | changes).eval().requires_grad_(False)
    for parameter in network.parameters():
        parameter += 0.1 * torch.randn_like(parameter)
    export(Weights(network, {}, CALIBRATION), folder / "model.onnx")
    return network, Model(folder / "model.onnx")


@pytest.mark.parametrize(
    "changes",
    [{}, {"templates": 1, "head_width": 0}, {"delay_s": 0.256}, {"delay_s": 1, "templates": 4}],
    ids=str,
)
def test_both_graphs_give_the_networks_answer_from_each_others_state(changes, tmp_path):
    network, model = exported(tmp_path, **changes)
    assert "state_position" in model.cold_state()
    # A longer call after each number of single hops, up to more than a turn of the ring.
    hops = [n for singles in range(11) for n in (*[1] * singles, 2)]
    ecg = torch.randn(1, 16 * sum(hops)) + 3
    running = RunningModel(model)
    calls = [running.run(part.numpy()) for part in ecg.split([16 * n for n in hops], 1)]
    output = network(ecg, ecg, {})
    expected = [output.artifact]
    if model.advises:
        expected.append(CALIBRATION.apply(output.rhythm_logits).softmax(-1))
        expected.append(output.compression_logit.sigmoid())
    assert output.artifact.std() > 0.1
    for ours, parts in zip(expected, zip(*calls, strict=True), strict=True):
        np.testing.assert_allclose(np.concatenate(parts, axis=1), ours, atol=1e-4)


def test_an_edited_network_is_exported_without_the_step(tmp_path, monkeypatch):
    waveforms = TasNet._waveforms
    monkeypatch.setattr(TasNet, "_waveforms", lambda *arguments: -waveforms(*arguments))
    with pytest.warns(InputWarning, match="fused step does not match"):
        _, model = exported(tmp_path)
    assert "state_position" not in model.cold_state()


@pytest.mark.parametrize("samples", [16, 32, 768])
def test_the_length_of_a_call_can_be_fixed(samples):
    model, options = load_model(), onnxruntime.SessionOptions()
    options.add_free_dimension_override_by_name("samples", samples)
    ecg = np.sin(np.arange(samples, dtype=np.float32))[None]
    session = onnxruntime.InferenceSession(model.path, options)
    found = session.run(["artifact"], {"ecg": ecg, **model.cold_state()})[0]
    np.testing.assert_allclose(found, model.run(ecg, model.cold_state())[0], atol=1e-6)


def test_the_general_graph_can_be_had_alone(tmp_path, run_cli):
    assert run_cli("export", "tasnet", "--no-fuse", "-o", tmp_path / "plain.onnx")[0] == 0
    assert "If" not in {node.op_type for node in onnx.load(tmp_path / "plain.onnx").graph.node}


def test_the_default_model_is_shipped_with_it():
    assert load_model().metadata.in_place == ["state_ecg_phases", "state_ecg_spectra"]
