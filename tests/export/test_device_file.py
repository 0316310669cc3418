import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest

import cpr_dl
from cpr_dl.dsp.resample import resample
from cpr_dl.export.device_file import export_for_device
from cpr_dl.export.device_rate import DeviceRate
from cpr_dl.runtime import load_model
from cpr_dl.runtime.contract import Metadata
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

RELEASED = Path(__file__).parents[1] / "released/format_1"


def signals(fs):
    """12 s of VF under compressions with a 40 mV offset, and impedance. Both have gaps."""
    rng = np.random.default_rng(1)
    hands = simulate_artifact(rng, 1500, mechanical=False)
    ecg = synthetic_ecg(rng, "coarse_vf", 1500) + 0.5 * hands.signal
    ecg, impedance = resample(ecg, 125, fs) + 40, resample(hands.references["impedance"], 125, fs)
    ecg[:7] = ecg[5 * fs : 6 * fs] = impedance[3 * fs : 4 * fs] = np.nan
    ecg[8 * fs] = np.inf
    return {"ecg": ecg, "reference": impedance}


def hop_by_hop(path, channels):
    """The cleaned ECG, by onnxruntime alone, as docs/onnx.md says."""
    session = onnxruntime.InferenceSession(path)
    properties = session.get_modelmeta().custom_metadata_map
    hop, lag = int(properties["hop"]), int(properties["lag"])
    shapes = {port.name: port.shape for port in session.get_inputs()}
    state = {n: np.zeros(shape, np.float32) for n, shape in shapes.items() if n not in channels}
    if "state_reference_kind" in state:
        state["state_reference_kind"][0, 0] = 1
    artifact = []
    for start in range(0, len(channels["ecg"]) - hop + 1, hop):
        feed = {n: np.float32([x[start : start + hop]]) for n, x in channels.items() if n in shapes}
        part, *rest = session.run(["artifact", *(f"next_{n}" for n in state)], feed | state)
        state = dict(zip(state, rest, strict=True))
        artifact.extend(part[0])
    return channels["ecg"][: len(artifact) - lag] - artifact[lag:]


def agreement_db(path, model, fs):
    channels = signals(fs)
    found = hop_by_hop(path, channels)
    references = {"impedance": channels["reference"]} if load_model(model).uses_reference else None
    expected = cpr_dl.clean(channels["ecg"], fs, model, references).ecg[: len(found)]
    assert (np.isfinite(found) == np.isfinite(expected)).all()
    found, expected = found[2 * fs :], expected[2 * fs :]
    return 10 * np.log10(np.nanvar(expected) / np.nanmean((found - expected) ** 2))


@pytest.mark.parametrize(
    ("model", "fs"),
    [("tasnet", 250), ("tasnet-ref", 500), ("tasnet-lite", 1000), ("tasnet-lite", 125)],
)
def test_the_file_alone_gives_what_clean_gives(model, fs, tmp_path):
    export_for_device(model, path := tmp_path / "device.onnx", fs)
    assert agreement_db(path, model, fs) > 60
    metadata = load_model(path).metadata
    assert metadata.rate_hz == fs
    assert (metadata.hop + metadata.lag) / fs <= 0.6


def test_at_every_whole_rate_the_artifact_comes_back_in_time_and_needs_no_future():
    network = Metadata(125, 16, 48, True, [])
    by_hop = {(x := DeviceRate.of(network, fs)).hop: x for fs in range(100, 2001)}
    for rates in by_hop.values():
        assert (rates.hop + rates.lag) / rates.fs < 0.62
        wave = np.sin(2 * np.pi * 5 * np.arange(12 * rates.hop) / rates.fs)
        heard = rates.inward(wave)
        back = rates.outward(np.r_[np.zeros(48), heard[:-48]])
        np.testing.assert_allclose(
            back[rates.lag :][rates.hop :], wave[rates.hop : -rates.lag], atol=0.01
        )
        np.testing.assert_allclose(rates.inward(wave[: 5 * rates.hop]), heard[:80], atol=1e-9)
        so_far = rates.outward(heard[:80])
        np.testing.assert_allclose(so_far, rates.outward(heard)[: len(so_far)], atol=1e-9)


@pytest.mark.parametrize("fs", [105, 200, 256, 360])
def test_a_monitors_own_rate_costs_at_most_three_tenths_of_a_decibel(fs, tmp_path):
    export_for_device("tasnet", path := tmp_path / "device.onnx", fs)
    rng, losses_db = np.random.default_rng(0), []
    for rhythm in ("coarse_vf", "sinus") * 8:
        truth = synthetic_ecg(rng, rhythm, 3000)
        hands = 1.4 * truth.std() * simulate_artifact(rng, 3000, mechanical=False).signal
        truth, hands = resample(truth, 125, fs), resample(hands, 125, fs)
        found, best = (cpr_dl.clean(truth + hands, fs, x).ecg - truth for x in (path, "tasnet"))
        losses_db.append(10 * np.log10(found[3 * fs : -fs].var() / best[3 * fs : -fs].var()))
    assert np.mean(losses_db) < 0.3


def test_a_network_that_needs_its_baseline_removed_gets_that(tmp_path):
    model = onnx.load(RELEASED / "model.onnx")
    metadata = replace(
        load_model(RELEASED / "model.onnx").metadata, baseline_s=2, aligned_hops=True
    )
    onnx.helper.set_model_props(model, metadata.properties())
    onnx.save(model, network := tmp_path / "network.onnx")
    export_for_device(network, path := tmp_path / "device.onnx", 250)
    assert agreement_db(path, network, 250) > 60
    assert load_model(path).metadata.baseline_s == 0


@pytest.mark.parametrize("source", [["model.onnx"], ["model.pt", "--no-fuse"]])
def test_the_command_takes_released_files_and_writes_vectors(run_cli, source, tmp_path):
    path = tmp_path / "device.onnx"
    assert run_cli("export", RELEASED / source[0], *source[1:], "--fs", 250, "-o", path)[0] == 0
    vectors = json.loads(path.with_suffix(".vectors.json").read_text())
    assert None in vectors["inputs"]["ecg"]
    model = load_model(path)
    found = model.run(np.array(list(vectors["inputs"].values()), np.float32), model.cold_state())
    np.testing.assert_allclose(found[0][0], vectors["outputs"]["artifact"], atol=1e-3)

    code, _, message = run_cli("export", path, "--fs", 500, "-o", tmp_path / "twice.onnx")
    assert code == 2
    assert "device file already" in message


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *((["tasnet", "--fs", fs], "whole number of hertz") for fs in (128.5, 99, 0, 4000, "nan")),
        (["tasnet-offline", "--fs", 250], "cannot stream"),
        ([RELEASED / "model.onnx"], "takes --fs"),
    ],
)
def test_what_cannot_be_served_is_refused(run_cli, arguments, cause, tmp_path):
    code, _, message = run_cli("export", *arguments, "-o", tmp_path / "device.onnx")
    assert code == 2
    assert cause in message
    assert not list(tmp_path.iterdir())
