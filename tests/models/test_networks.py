"""The suite that every network must pass."""

import pytest
import torch

from cpr_dl.export import onnx_file as exporting
from cpr_dl.models.weights import Weights, build_network, load_weights, start_from
from cpr_dl.runtime import load_model

SMALL = {"architecture": "tasnet", "bands": 8, "width": 16, "band_width": 8, "filters": 16}
NETWORKS = {
    "tasnet": SMALL,
    "reference": {**SMALL, "uses_reference": True},
    "offline": {**SMALL, "causal": False, "head_width": 0},
    "revised": {**SMALL, "uses_reference": True, "revision_width": 8},
    "revised offline": {**SMALL, "causal": False, "head_width": 0, "revision_width": 8},
    "lite": {"architecture": "lite", "bands": 8, "width": 16, "band_width": 8, "filters": 16},
    "plain": {**SMALL, "templates": 0, "head_width": 0, "delay_s": 0.256},
    "plain revised": {**SMALL, "templates": 0, "delay_s": 0.256, "revision_width": 8},
    "verboom2020": {"architecture": "verboom2020", "basis": 12},
}


def jolted(arguments):
    """Some layers start at zero, which would hide what passes through them."""
    torch.manual_seed(0)
    network = build_network(arguments).eval().requires_grad_(False)
    for parameter in network.parameters():
        parameter += 0.03 * torch.randn_like(parameter)
    return network


@pytest.mark.parametrize("name", [name for name in NETWORKS if "offline" not in name])
def test_the_state_carries_everything_and_nothing_comes_from_the_future(name):
    network = jolted(NETWORKS[name])
    signals = torch.randn(2, 2, 60 * network.hop)
    whole, state = network(*signals, {}), {}
    parts = [
        network(*part, state) for part in signals.split([n * network.hop for n in (1, 22, 37)], 2)
    ]
    for joined, pieces in zip(whole, zip(*parts, strict=True), strict=True):
        if joined is not None:
            torch.testing.assert_close(torch.cat(pieces, 1), joined, atol=1e-4, rtol=1e-4)
    alone = network(*signals[:, 1:], {})
    torch.testing.assert_close(alone.artifact, whole.artifact[1:], atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("name", NETWORKS)
def test_saved_weights_export_to_one_file(name, tmp_path):
    network = jolted(NETWORKS[name])
    Weights(network, NETWORKS[name]).save(tmp_path / "model.pt")
    exporting.export(load_weights(tmp_path / "model.pt"), tmp_path / "model.onnx")
    assert {path.name for path in tmp_path.iterdir()} == {
        "model.pt",
        "model.onnx",
        "model.vectors.json",
    }
    model, signals = load_model(tmp_path / "model.onnx"), torch.randn(2, 1, 9 * network.hop)
    found = model.run(signals[: 1 + model.uses_reference, 0].numpy(), model.cold_state())[0]
    torch.testing.assert_close(
        torch.tensor(found), network(*signals, {}).artifact, atol=1e-3, rtol=0
    )


def test_an_export_that_drops_its_state_fails_and_writes_nothing(tmp_path, monkeypatch):
    run = exporting.Model.run
    monkeypatch.setattr(exporting.Model, "run", lambda self, x, _: run(self, x, self.cold_state()))
    with pytest.raises(exporting.ExportError, match="disagree"):
        exporting.export(Weights(jolted(SMALL), SMALL), tmp_path / "model.onnx")
    assert not list(tmp_path.iterdir())


def test_a_network_with_a_reference_starts_as_the_one_without(tmp_path):
    plain, guided = jolted(SMALL), build_network(NETWORKS["revised"])
    Weights(plain, SMALL).save(tmp_path / "plain.pt")
    start_from(guided, str(tmp_path / "plain.pt"))
    signals = torch.randn(2, 1, 320)
    torch.testing.assert_close(guided(*signals, {}).artifact, plain(*signals, {}).artifact)


def test_verbooms_network_is_the_papers():
    network = build_network({"architecture": "verboom2020"})
    lstms = 4 * 800 * (400 + 800 + 2) + 3 * 4 * 800 * (800 + 800 + 2)
    assert sum(p.numel() for p in network.parameters()) == 3 * 31 * 400 + 800 + lstms + 800 * 801
    signal = torch.randn(1, 62)
    output, frames = network(signal, signal, {}), signal.reshape(2, 31)
    autoencoded = network.decode(network.encode(frames).relu() * network.gate(frames).sigmoid())
    torch.testing.assert_close(output.ecg + output.artifact, autoencoded.reshape(1, 62))
