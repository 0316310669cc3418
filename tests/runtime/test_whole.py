import numpy as np
import onnx
import pytest

import cpr_dl
from cpr_dl import InputError
from cpr_dl.runtime import load_model, shipped_models
from cpr_dl.synthesis.randomness import rms

every_model = pytest.mark.parametrize("model", shipped_models())


def gain_db(case, ecg, part):
    return 20 * np.log10(rms((case.ecg - case.truth)[part]) / rms((ecg - case.truth)[part]))


@every_model
@pytest.mark.parametrize("fs", [100, 250, 1000])
def test_sources_sum_to_the_input_and_the_artifact_falls(mixture, model, fs):
    case = mixture(fs)
    out = cpr_dl.clean(case.ecg, fs, model, case.references)
    np.testing.assert_allclose(out.ecg + out.artifact, case.ecg, atol=1e-12)
    assert gain_db(case, out.ecg, slice(2 * fs, None)) > 5.5


@every_model
def test_gaps_stay_gaps_and_spoil_nothing_around_them(mixture, model):
    case = mixture(duration_s=40)
    whole = cpr_dl.clean(case.ecg, 250, model, case.references).ecg
    broken = case.ecg + 20
    broken[:100] = broken[2000] = broken[5000:5500] = broken[-3:] = np.nan
    out = cpr_dl.clean(broken, 250, model, case.references)
    for signal in (out.ecg, out.artifact):
        np.testing.assert_array_equal(np.isnan(signal), np.isnan(broken))
    for part in (slice(2001, 4900), slice(6000, 9900)):
        assert gain_db(case, out.ecg - 20, part) > gain_db(case, whole, part) - 1.5


@every_model
def test_faulty_signals_give_finite_output(mixture, model):
    case = mixture()
    shocked = case.ecg.copy()
    shocked[2000:3000] += 1e4 * np.exp(-np.arange(1000) / 100)
    for ecg in (case.ecg.clip(-0.2, 0.2), shocked, case.ecg * 1e30, np.zeros(5000)):
        out = cpr_dl.clean(ecg, 250, model, case.references)
        assert np.isfinite(out.ecg).all()
        assert np.isfinite(out.advice.p_shockable).all()
    assert np.abs(out.ecg).max() < 1e-3


@pytest.mark.parametrize("length", [1, 2, 17])
def test_the_shortest_signals_keep_their_length(length):
    assert len(cpr_dl.clean(np.ones(length), 360).ecg) == length


def test_a_signal_that_is_all_gap_gets_no_decision():
    assert set(cpr_dl.advise(np.full(2500, np.nan), 250).decision) == {"undecided"}


@pytest.mark.parametrize(("rhythm", "decision"), [("coarse_vf", "shock"), ("sinus", "no_shock")])
def test_advice_under_compressions(mixture, rhythm, decision):
    advice = cpr_dl.advise(mixture(rhythm=rhythm).ecg, 250)
    assert np.diff(advice.time_s, prepend=0).max() <= 1
    assert 19 < advice.time_s[-1] <= 20
    assert advice.decision[-1] == decision


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([], 250), {}, "empty"),
        (([1.0], None), {}, "fs is None"),
        (([1.0], 50), {}, "from 100 to 2000"),
        (([1.0], float("nan")), {}, "fs is nan"),
        ((np.ones((2, 9)), 250), {}, "one channel"),
        ((["a"], 250), {}, "real numbers"),
        (([1j], 250), {}, "real numbers"),
        (([1.0], 250, "tasnett"), {}, "no method 'tasnett'.*mcramp"),
        (([1.0], 250, "lost.onnx"), {}, "no such model"),
        (([1.0], 250), {"taps": 3}, "no option 'taps'"),
        (([1.0], 250), {"references": {"depth": [1, 2]}}, "2 samples"),
        (([1.0], 250), {"references": [1.0]}, "must be named"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(InputError, match=message):
        cpr_dl.clean(*arguments, **options)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format_version", "2", "format version 2.*upgrade"),
        ("format_version", None, "not a cpr-dl model"),
        ("hop", "0", "damaged metadata"),
        ("lag", "{", "damaged metadata"),
    ],
)
def test_a_model_with_foreign_metadata_is_refused(tmp_path, key, value, message):
    model = onnx.load(load_model().path)
    properties = {entry.key: entry.value for entry in model.metadata_props} | {key: value}
    onnx.helper.set_model_props(model, {k: v for k, v in properties.items() if v is not None})
    onnx.save(model, tmp_path / "other.onnx")
    with pytest.raises(InputError, match=f"other.onnx: .*{message}"):
        load_model(tmp_path / "other.onnx")


def test_a_cut_off_model_is_refused(tmp_path):
    (tmp_path / "cut.onnx").write_bytes(load_model().path.read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot be read as an ONNX model"):
        load_model(tmp_path / "cut.onnx")
