"""What the runtime hands a model, seen through graphs that hand it straight back."""

import numpy as np
import onnx
import pytest
from onnx import helper

import cpr_dl
from cpr_dl import InputError, Stream
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.runtime import load_model
from cpr_dl.runtime.contract import BASELINE_S, OPSET, Metadata
from cpr_dl.synthesis.randomness import rms

# The artifact is the ECG plus the number of the reference's kind. The decoded ECG is a quarter.
ECHO = f"""
<ir_version: 8, opset_import: ["" : {OPSET}]>
echo (float[1, samples] ecg, float[1, samples] reference, float[1, 4] state_reference_kind)
  => (float[1, samples] artifact, float[1, samples] clean_ecg,
      float[1, 4] next_state_reference_kind)
<float[4, 1] numbers = {{1, 2, 3, 4}}, float quarter = {{0.25}}>
{{
  number = MatMul(state_reference_kind, numbers)
  artifact = Add(ecg, number)
  clean_ecg = Mul(ecg, quarter)
  next_state_reference_kind = Identity(state_reference_kind)
}}
"""

pytestmark = pytest.mark.filterwarnings("ignore:.*works from the ECG alone")


@pytest.fixture
def echo(tmp_path):
    def make(without=(), **changes):
        settings = {"rate_hz": 125, "hop": 16, "lag": 0, "causal": True, "classes": []} | changes
        properties = Metadata(**settings).properties()
        model = onnx.parser.parse_model(ECHO)
        helper.set_model_props(model, {k: v for k, v in properties.items() if k not in without})
        onnx.save(model, tmp_path / "echo.onnx")
        return cpr_dl.Model(tmp_path / "echo.onnx")

    return make


def compressions(fs, duration_s=10):
    """Without an offset, and starting at a crest."""
    return np.cos(2 * np.pi * 1.8 * np.arange(duration_s * fs) / fs)


@pytest.mark.parametrize("given", [{"baseline_s": BASELINE_S}, {"without": ["baseline_s"]}])
@pytest.mark.parametrize("fs", [125, 360])
def test_a_network_that_keeps_the_baseline_gets_no_offset(echo, given, fs):
    wave = compressions(fs)
    seen = cpr_dl.clean(wave + 40, fs, echo(**given)).artifact
    assert rms((seen - wave)[2 * fs : -fs]) < 0.07 * rms(wave)


def test_other_networks_lose_only_the_first_sample(echo):
    wave = compressions(125)
    np.testing.assert_allclose(cpr_dl.clean(wave + 40, 125, echo()).artifact, wave - 1, atol=1e-6)
    assert echo(without=["baseline_s"], lag=48).metadata.baseline_s == 0


@pytest.mark.parametrize("causal", [True, False])
@pytest.mark.parametrize("kind", REFERENCE_KINDS)
def test_the_model_is_told_the_references_kind(echo, kind, causal):
    stream, silence = Stream(125, echo(causal=causal)), np.zeros(16)
    parts = [stream.push(silence, {kind: silence}) for _ in range(3)] + [stream.flush()]
    assert set(np.concatenate([p.artifact for p in parts])) == {1 + REFERENCE_KINDS.index(kind)}
    assert not np.r_[stream.push(silence).artifact, stream.flush().artifact].any()


@pytest.mark.parametrize("switch", [True, "true"])
def test_a_decoded_ecg_can_take_the_place_of_the_difference(echo, switch):
    wave, model = compressions(125) - 1, echo()
    out = cpr_dl.clean(wave, 125, model, decoded_ecg=switch)
    np.testing.assert_allclose(out.ecg, wave / 4, atol=1e-6)
    np.testing.assert_allclose(cpr_dl.clean(wave, 125, model).ecg, 0, atol=1e-6)
    with pytest.raises(InputError, match="tasnet decodes no ECG"):
        cpr_dl.clean(wave, 125, "tasnet", decoded_ecg=switch)


@pytest.mark.parametrize("fs", [250, 1000])
def test_aligned_hops_complete_with_the_input_and_shift_nothing(echo, fs):
    model, wave = echo(aligned_hops=True), compressions(fs)
    assert len(Stream(fs, model).push(wave[: 16 * fs // 125]).ecg) > 0
    assert len(Stream(fs, echo()).push(wave[: 16 * fs // 125]).ecg) == 0
    out = cpr_dl.clean(wave, fs, model)
    np.testing.assert_allclose(out.artifact[: -fs // 10], wave[: -fs // 10] - 1, atol=0.01)


def test_a_model_at_a_devices_rate_runs_without_resampling(echo):
    wave = compressions(1000) - 1
    wave[3000:3100] = np.nan
    model = load_model(echo(rate_hz=1000, hop=128))
    np.testing.assert_allclose(cpr_dl.clean(wave, 1000, model).artifact, wave, atol=1e-6)
    assert model.delay_s(1000) == 0.128
