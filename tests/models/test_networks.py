"""The suite that every listed network passes. A newly listed one joins it by itself."""

import json
import warnings
from types import SimpleNamespace

import numpy as np
import onnx
import pytest
import torch

import cpr_dl
from cpr_dl.errors import InputWarning
from cpr_dl.export.onnx_file import export
from cpr_dl.models import ARCHITECTURES, build_network, check_network
from cpr_dl.models.weights import Calibration, Weights, load_weights, start_from
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.runtime import load_model
from cpr_dl.runtime.running import RunningModel
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

SIZES = {"bands": 8, "width": 16, "band_width": 8, "filters": 16}
SMALL = {"architecture": "tasnet", **SIZES, "revision_width": 8}
# Any listed separator at its defaults, unless it has a small stand-in here; and variants.
SEPARATORS = [name for name, network in ARCHITECTURES.items() if not network.only_detects]
NETWORKS = {name: {"architecture": name} for name in SEPARATORS} | {
    "tasnet": SMALL,
    "lite": {"architecture": "lite", **SIZES},
    "verboom2020": {"architecture": "verboom2020", "basis": 62, "layers": 2},
    "optional reference": {**SMALL, "uses_reference": True, "optional_reference": True},
    "reference": {**SMALL, "uses_reference": True, "templates": 1, "delay_s": 1},
    "offline": {**SMALL, "causal": False, "head_width": 0},
    "bare": {**SMALL, "templates": 0, "head_width": 0, "delay_s": 0.256, "revision_width": 0},
}
CALIBRATION = Calibration(temperature=1.7, shockable_bias=0.4)
PROVENANCE = {"data_fingerprint": "abc", "recipe": {"duration_s": 6}}


def jolted(arguments):
    """Some layers start at zero, which would hide what passes through them."""
    torch.manual_seed(0)
    network = build_network(arguments).eval().requires_grad_(False)
    for parameter in network.parameters():
        parameter += 0.03 * torch.randn_like(parameter)
    return network


@pytest.fixture(scope="module", params=NETWORKS)
def exported(request, tmp_path_factory):
    """A network, and what export makes of its saved weights."""
    folder, arguments = tmp_path_factory.mktemp("exported"), NETWORKS[request.param]
    network = jolted(arguments)
    Weights(network, arguments, CALIBRATION, PROVENANCE).save(folder / "model.pt")
    with warnings.catch_warnings():
        # Export warns when it has to fall back on the graph as traced.
        warnings.simplefilter("error", InputWarning)
        export(load_weights(folder / "model.pt"), folder / "model.onnx")
    return SimpleNamespace(network=network, model=load_model(folder / "model.onnx"), folder=folder)


@pytest.mark.parametrize("name", NETWORKS)
def test_shapes_state_and_chunking_are_as_promised(name):
    check_network(build_network(NETWORKS[name]))


@pytest.mark.parametrize("name", NETWORKS)
def test_only_a_network_that_says_so_reads_the_future(name):
    network = jolted(NETWORKS[name])
    signals, now = torch.randn(2, 1, 60 * network.hop), 30 * network.hop
    changed = torch.cat((signals[..., :now], -signals[..., now:]), -1)
    first, second = (network(*x, {}).artifact[:, :now] for x in (signals, changed))
    assert torch.allclose(first, second, atol=1e-6) == network.causal


def test_export_writes_one_standard_graph_with_its_vectors(exported):
    assert {x.name for x in exported.folder.iterdir()} == {
        "model.pt",
        "model.onnx",
        "model.vectors.json",
    }
    model = onnx.load(exported.model.path)
    assert [(x.domain, x.version) for x in model.opset_import] == [("", 17)]
    assert not {node.op_type for node in model.graph.node} & {"If", "Loop", "Scan"}
    assert {x.key: json.loads(x.value) for x in model.metadata_props}["provenance"] == PROVENANCE


def test_the_file_gives_the_networks_answer_in_any_chunking(exported):
    network, model = exported.network, exported.model
    # 48 hops and one hop have sessions of their own. Export itself checks none of the longer ones.
    hops = (1, 1, 48, 3, 1, 101) if network.causal else (155,)
    signals = torch.randn(2, network.hop * sum(hops)) + 0.5
    parts = signals[: 1 + model.uses_reference].split([network.hop * n for n in hops], 1)
    running = RunningModel(model)
    calls = [running.run(part.numpy()) for part in parts]
    output = network(*signals.split(1), {})
    expected = [output.artifact]
    if model.advises:
        expected += [
            CALIBRATION.apply(output.rhythm_logits).softmax(-1),
            output.compression_logit.sigmoid(),
        ]
    assert output.artifact.std() > 0.01
    for ours, pieces in zip(expected, zip(*calls, strict=True), strict=True):
        np.testing.assert_allclose(np.concatenate(pieces, axis=1), ours, atol=1e-4)


def test_clean_gives_the_network_what_training_gave_it(exported):
    network, rng = exported.network, np.random.default_rng(0)
    made = simulate_artifact(rng, 2600, mechanical=False)
    mixture = synthetic_ecg(rng, "coarse_vf", 2600) + 0.5 * made.signal
    # As in training it has no offset. From a crest, the first sample is a poor guess at one.
    start = 250 + np.argmax(mixture[250:500])
    span = slice(start, start + 2000 // network.hop * network.hop)
    signals = np.stack((mixture[span] - mixture[span].mean(), made.references["depth"][span]))
    state = {"reference_kind": torch.eye(4)[[REFERENCE_KINDS.index("depth")]]}
    output = network(*torch.tensor(signals).float().split(1), state)

    def agreement_db(found, trained):
        expected = trained[0, network.lag :].numpy()
        settled = slice(5 * 125, len(expected) - 125)
        return 20 * np.log10(expected[settled].std() / (found[settled] - expected[settled]).std())

    arguments = signals[0] + 40, 125, exported.model, {"depth": signals[1]}
    assert agreement_db(cpr_dl.clean(*arguments).artifact, output.artifact) > 15
    if output.ecg is not None:
        assert agreement_db(cpr_dl.clean(*arguments, decoded_ecg=True).ecg, output.ecg) > 10


def test_a_network_with_a_reference_starts_as_the_one_without(tmp_path):
    arguments = {**SMALL, "revision_width": 0}
    plain, guided = jolted(arguments), build_network({**SMALL, "uses_reference": True})
    Weights(plain, arguments).save(tmp_path / "plain.pt")
    start_from(guided, str(tmp_path / "plain.pt"))
    signals = torch.randn(2, 1, 320)
    torch.testing.assert_close(guided(*signals, {}).artifact, plain(*signals, {}).artifact)


def test_a_flat_optional_reference_changes_nothing_and_its_kind_is_handed_on():
    guided, plain = jolted(NETWORKS["optional reference"]), build_network(SMALL)
    plain.load_state_dict(guided.state_dict(), strict=False)
    ecg, kind = torch.randn(1, 960), torch.eye(4)[1:2]
    state, alone = {"reference_kind": kind.clone()}, plain(ecg, ecg, {})
    torch.testing.assert_close(guided(ecg, torch.full_like(ecg, 80), state)[:3], alone[:3])
    assert state["reference_kind"].equal(kind)
    assert not torch.allclose(guided(ecg, ecg.flip(1), {}).artifact, alone.artifact, atol=1e-3)


def test_verbooms_network_is_the_papers_and_starts_by_passing_its_input():
    network = build_network({"architecture": "verboom2020"})
    lstms = 4 * 800 * (400 + 800 + 2) + 3 * 4 * 800 * (800 + 800 + 2)
    assert sum(p.numel() for p in network.parameters()) == 3 * 31 * 400 + 800 + lstms + 800 * 801
    signal = 0.3 * torch.randn(1, 62)
    output, frames = network(signal, signal, {}), signal.reshape(2, 31)
    autoencoded = network.decode(network.encode(frames).relu() * network.gate(frames).sigmoid())
    torch.testing.assert_close(output.ecg + output.artifact, autoencoded.reshape(1, 62))
    assert (autoencoded - frames).std() < 0.1 * frames.std()
