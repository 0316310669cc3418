"""The error that a network expects of its own output, on its way to the user."""

from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import helper

import cpr_dl
from cpr_dl.analysis.advice import RHYTHMS
from cpr_dl.runtime import load_model
from cpr_dl.runtime.contract import OPSET, Metadata
from cpr_dl.runtime.network_stream import joined

RELEASED = Path(__file__).parents[1] / "released/networks/plain.onnx"
# Its artifact is its input, 32 samples late, and its error is the top of each hop of that.
PEAK_METER = f"""
<ir_version: 8, opset_import: ["" : {OPSET}]>
meter (float[1, samples] ecg, float[1, 32] state_past)
  => (float[1, samples] artifact, float[1, hops, 3] rhythm, float[1, hops] compressions,
      float[1, hops] error_mv, float[1, hops, 2] faults, float[1, 32] next_state_past)
<int64[1] first = {{0}}, int64[1] late = {{-32}}, int64[1] last = {{999999}}, int64[1] time = {{1}},
 int64[3] by_hop = {{1, -1, 16}}, float zero = {{0}}, float[3] three = {{0, 0, 0}},
 float[2] two = {{0, 0}}>
{{
  all = Concat<axis = 1>(state_past, ecg)
  artifact = Slice(all, first, late, time)
  next_state_past = Slice(all, late, last, time)
  each = Reshape(artifact, by_hop)
  error_mv = ReduceMax<axes = [2], keepdims = 0>(each)
  tops = ReduceMax<axes = [2]>(each)
  compressions = Mul(error_mv, zero)
  rhythm = Mul(tops, three)
  faults = Mul(tops, two)
}}
"""


@pytest.mark.parametrize("fs", [125, 250, 360])
def test_any_chunking_gives_the_same_error(appraising_model, mixture, fs):
    ecg = mixture(fs, 10).ecg
    whole = cpr_dl.clean(ecg, fs, appraising_model)
    assert whole.error_mv.std() > 0.01 * whole.error_mv.mean() > 0
    cuts = np.sort(np.random.default_rng(0).integers(len(ecg), size=80))
    stream = cpr_dl.Stream(fs, appraising_model)
    out = joined([*map(stream.push, np.split(ecg, cuts)), stream.flush()])
    np.testing.assert_allclose(out.error_mv, whole.error_mv, rtol=1e-3)
    np.testing.assert_allclose(out.advice.error_mv, whole.advice.error_mv, rtol=1e-3)


@pytest.mark.parametrize("aligned_hops", [False, True])
@pytest.mark.parametrize("fs", [125, 250, 360, 1000])
def test_the_error_lies_with_the_samples_that_it_is_about(fs, aligned_hops, tmp_path):
    model = onnx.parser.parse_model(PEAK_METER)
    metadata = Metadata(125, 16, 32, True, list(RHYTHMS), aligned_hops=aligned_hops)
    helper.set_model_props(model, metadata.properties())
    onnx.save(model, tmp_path / "meter.onnx")
    ramp = np.arange(10 * fs) / fs / 10
    out = cpr_dl.clean(ramp, fs, tmp_path / "meter.onnx")
    # On a ramp, the top of a sample's own hop is up to 15 samples of 125 Hz later.
    ahead = (out.error_mv - ramp)[fs:-fs] * 10 * 125
    assert -1 < ahead.min() < 0.1
    assert ahead.max() == pytest.approx(15, abs=0.1)
    late_s = out.advice.time_s - 10 * out.advice.error_mv
    np.testing.assert_allclose(late_s[2:], (32 + 1 + 24) / 125, atol=0.04)


def test_the_error_is_missing_just_where_the_samples_are(appraising_model, mixture):
    ecg = mixture(duration_s=8).ecg
    ecg[:30] = ecg[700:1000] = ecg[-3:] = np.nan
    out = cpr_dl.clean(ecg, 250, appraising_model)
    np.testing.assert_array_equal(np.isnan(out.error_mv), np.isnan(ecg))
    np.testing.assert_array_equal(out.to_dataframe().error_mv, out.error_mv)


@pytest.mark.parametrize("method", [RELEASED, "kalman-harmonic"], ids=["released", "filter"])
def test_a_method_that_does_not_estimate_it_gives_nan(mixture, method):
    out = cpr_dl.clean(mixture(duration_s=6).ecg, 250, method)
    assert out.error_mv.shape == out.ecg.shape
    assert np.isnan(np.r_[out.error_mv, out.advice.error_mv]).all()
    assert "error_mv" not in out.to_dataframe()


def test_run_gives_three_arrays_unless_asked_for_more(appraising_model):
    model, silence = load_model(appraising_model), np.zeros((1, 32), np.float32)
    assert len(model.run(silence, model.cold_state())) == 3
    more = model.run(silence, model.cold_state(), appraised=True)[3:]
    assert [x.shape for x in more] == [(1, 2), (1, 2, 2)]


def test_a_mapping_changes_only_the_settings_that_it_names(appraising_model, mixture):
    ecg = mixture(duration_s=8).ecg
    advice = cpr_dl.advise(ecg, 250, model=appraising_model, advisor={"warm_up_s": 6})
    assert set(advice.reason[advice.time_s < 6]) == {"starting"}
    assert set(advice.reason[advice.time_s > 6]) == {"buried"}
    with pytest.raises(cpr_dl.InputError, match="no setting 'warm_up'"):
        cpr_dl.Stream(250, advisor={"warm_up": 6})
