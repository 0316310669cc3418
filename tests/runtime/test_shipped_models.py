"""The shipped weights' figures on a small seeded set, and the files that go with them."""

import json

import numpy as np
import onnx
import pytest

import cpr_dl
from cpr_dl.export.onnx_file import export
from cpr_dl.models.weights import load_weights
from cpr_dl.runtime import load_model, shipped_models
from cpr_dl.synthesis.randomness import coloured_noise, rms

# Mean ΔSNR in dB on synthetic ECG under simulated manual compressions. New weights move these.
PINNED_DB = {"tasnet": 12.29, "tasnet-lite": 9.30, "tasnet-offline": 13.99, "tasnet-ref": 12.87}


@pytest.fixture(scope="module")
def cases(mixture):
    rhythms = ("coarse_vf", "rapid_vt", "sinus", "other")
    return [mixture(125, 14, seed, rhythms[seed % 4]) for seed in range(24)]


def mean_gain_db(cases, model, references=lambda case: case.references):
    gains = []
    for case in cases:
        ecg = cpr_dl.clean(case.ecg, 125, model, references(case)).ecg
        gains.append(rms((case.ecg - case.truth)[250:]) / rms((ecg - case.truth)[250:]))
    return np.mean(20 * np.log10(gains))


@pytest.mark.parametrize("name", shipped_models())
def test_figures_are_pinned(cases, name):
    assert mean_gain_db(cases, name) == pytest.approx(PINNED_DB[name], abs=0.05)


@pytest.mark.parametrize("name", shipped_models())
def test_a_model_comes_with_its_vectors_card_and_weights(name, tmp_path):
    path = load_model(name).path
    assert path.stat().st_size < 10e6
    assert path.with_suffix(".md").is_file()
    export(load_weights(name), tmp_path / "again.onnx")
    shipped, again = (
        json.loads(p.with_suffix(".vectors.json").read_text()) for p in (path, tmp_path / "again")
    )
    for output, values in shipped["outputs"].items():
        np.testing.assert_allclose(again["outputs"][output], values, atol=shipped["tolerance"])


@pytest.mark.parametrize("name", shipped_models())
def test_a_shipped_file_is_one_graph_without_branches_or_loops(name):
    operators = {node.op_type for node in onnx.load(load_model(name).path).graph.node}
    assert "LSTM" in operators and not operators & {"If", "Loop", "Scan"}


@pytest.mark.parametrize("scale", [-1e-4, 3e4])
def test_a_references_scale_sign_and_offset_do_not_matter(cases, scale):
    def rescaled(case):
        return {"impedance": scale * (case.references["impedance"] + 500)}

    for name in ("tasnet-ref", "auto"):
        expected_db = mean_gain_db(cases[:8], name)
        assert mean_gain_db(cases[:8], name, rescaled) == pytest.approx(expected_db, abs=0.2)


def test_auto_keeps_all_that_a_good_reference_gives(cases):
    assert mean_gain_db(cases, "auto") > mean_gain_db(cases, "tasnet-ref") - 0.1


@pytest.mark.filterwarnings("ignore:.*works from the ECG alone")
@pytest.mark.parametrize(
    ("fault", "most_db"),
    [
        ("flat", 0.3),
        ("lost", 0.3),
        ("unrelated", 0.75),
        pytest.param(
            "unrelated", 0.3, marks=pytest.mark.xfail(strict=True, reason="the goal, not yet met")
        ),
    ],
)
def test_a_useless_reference_costs_little(cases, fault, most_db):
    def spoiled(case):
        channel = case.references["impedance"].copy()
        channel[400:] = np.nan
        other = cases[[c is case for c in cases].index(True) - 1].references["impedance"]
        return {
            "impedance": {"flat": np.full(1750, 80.0), "lost": channel, "unrelated": other}[fault]
        }

    alone_db = mean_gain_db(cases, "tasnet")
    assert mean_gain_db(cases, "tasnet-ref", spoiled) > alone_db - max(most_db, 0.5)
    assert mean_gain_db(cases, "auto", spoiled) > alone_db - most_db


def test_a_detached_sensor_is_not_taken_to_mean_that_compressions_stopped(cases):
    rng = np.random.default_rng(0)

    def noise(case):
        return {"acceleration": coloured_noise(rng, len(case.ecg), 3.0)}

    assert mean_gain_db(cases, "tasnet-ref", noise) > mean_gain_db(cases, "tasnet") - 0.6


@pytest.mark.filterwarnings("ignore::cpr_dl.errors.InputWarning")
@pytest.mark.parametrize(
    "most_removed",
    [0.4, pytest.param(0.2, marks=pytest.mark.xfail(strict=True, reason="a known failure"))],
)
def test_a_wide_heart_beside_a_reference_that_does_not_match_is_not_erased(data_dir, most_removed):
    recording = cpr_dl.read(data_dir / "challenge2015/a123l.hea")
    # The pressure shows compressions at 130 a minute, and the ECG a wide rhythm of 105.
    during = recording.between(10, 32)
    out = cpr_dl.clean(recording)
    assert "shock" not in out.advice.decision[out.advice.time_s < 92]
    assert out.artifact[during].std() < most_removed * recording.ecg[during].std()


def test_int8_weights_are_smaller_and_as_good(cases, tmp_path, run_cli):
    small = tmp_path / "small.onnx"
    assert run_cli("export", "tasnet", "--int8", "-o", small)[0] == 0
    assert small.stat().st_size < load_model("tasnet").path.stat().st_size / 2
    assert mean_gain_db(cases, small) == pytest.approx(mean_gain_db(cases, "tasnet"), abs=0.2)


def test_a_model_without_a_head_gives_no_advice():
    with pytest.raises(cpr_dl.InputError, match="no rhythm head"):
        cpr_dl.advise(np.zeros(500), 250, model="tasnet-offline")


def test_the_zoll_asystole_val_span_falls_further_than_under_the_devices_filter(zoll):
    span = zoll.between(248, 272)
    ecg = cpr_dl.clean(zoll.ecg[: span.stop + 500], zoll.fs).ecg
    assert rms(ecg[span]) < rms(zoll.device_clean[span])
