from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpr_dl
from cpr_dl import Advice, Stream
from cpr_dl.export.device_file import export_for_device
from cpr_dl.runtime import load_model, separate, shipped_models
from cpr_dl.runtime.running import RunningModel

STREAMING = [name for name in shipped_models() if load_model(name).metadata.causal]


def streamed(stream, case, cuts):
    pieces = np.split(np.arange(len(case.ecg)), sorted(cuts))
    parts = [
        stream.push(case.ecg[i], {k: x[i] for k, x in case.references.items()}) for i in pieces
    ]
    parts.append(stream.flush())
    return np.concatenate([p.ecg for p in parts]), Advice.concatenate(p.advice for p in parts)


@pytest.mark.parametrize("model", shipped_models())
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    fs=st.sampled_from([100, 125, 128.5, 250, 360, 2000]),
    duration_s=st.sampled_from([3, 12.3, 50]),
    shares=st.lists(st.floats(0, 1), max_size=60),
    gap=st.tuples(st.floats(0, 1), st.integers(0, 300)),
)
def test_any_chunking_equals_the_whole(mixture, model, fs, duration_s, shares, gap):
    case = mixture(fs, duration_s)
    case.ecg[int(gap[0] * len(case.ecg)) :][: gap[1]] = np.nan
    whole = separate(case.ecg, fs, case.references, model)
    ecg, advice = streamed(Stream(fs, model), case, [int(s * len(case.ecg)) for s in shares])
    np.testing.assert_allclose(ecg, whole.ecg, atol=1e-4)
    np.testing.assert_array_equal(advice.time_s, whole.advice.time_s)
    np.testing.assert_allclose(advice.p_shockable, whole.advice.p_shockable, atol=1e-3)
    np.testing.assert_array_equal(advice.reason, whole.advice.reason)


@pytest.mark.parametrize("model", STREAMING)
@pytest.mark.parametrize("fs", [100, 125, 360, 2000])
def test_the_future_changes_nothing_before_the_delay(mixture, model, fs):
    case, delay_s = mixture(fs, 12), Stream(fs, model).delay_s
    assert delay_s <= 0.6
    before = separate(case.ecg, fs, case.references, model)
    for change_s in (9.0, 8.7, 8.17, 8.05):
        for channel in (case.ecg, *case.references.values()):
            channel[round(change_s * fs) :] += 1
        after = separate(case.ecg, fs, case.references, model)
        safe = int((change_s - delay_s) * fs)
        np.testing.assert_allclose(after.artifact[:safe], before.artifact[:safe], atol=1e-6)
        assert np.abs(after.artifact - before.artifact)[safe : round(change_s * fs)].max() > 1e-4
        past = before.advice.time_s <= change_s
        np.testing.assert_allclose(
            after.advice.p_shockable[past], before.advice.p_shockable[past], atol=1e-6
        )


@pytest.mark.parametrize("fs", [100, 125, 360])
def test_each_sample_is_answered_within_the_delay(mixture, fs):
    stream, answered = Stream(fs), 0
    for seen, sample in enumerate(mixture(fs, 3).ecg, 1):
        answered += len(stream.push(sample).ecg)
        assert (seen - answered) / fs <= stream.delay_s + 1e-9
    assert answered + len(stream.flush().ecg) == seen


def test_reset_and_flush_start_cold(mixture):
    case, stream = mixture(), Stream(250)
    stream.push(case.ecg[::-1])
    stream.reset()
    for _ in range(2):
        np.testing.assert_array_equal(
            streamed(stream, case, [])[0], separate(case.ecg, 250, case.references).ecg
        )


def test_threads_share_one_model(mixture):
    model, cases = load_model(), [mixture(seed=seed, duration_s=8) for seed in range(6)]

    def run(case):
        return streamed(Stream(250, model), case, range(32, len(case.ecg), 32))[0]

    with ThreadPoolExecutor(6) as pool:
        for case, ecg in zip(cases, pool.map(run, cases), strict=True):
            np.testing.assert_array_equal(ecg, run(case))


def test_the_callers_buffer_is_neither_kept_nor_changed(mixture):
    ecg, stream = mixture().ecg[:1000], Stream(250)
    ecg[10] = np.inf
    buffer = ecg.copy()
    first = stream.push(buffer)
    np.testing.assert_array_equal(buffer, ecg)
    buffer[:] = 0
    np.testing.assert_array_equal(np.r_[first.ecg, stream.flush().ecg], cpr_dl.clean(ecg, 250).ecg)


@pytest.mark.parametrize("name", STREAMING)
def test_state_in_buffers_equals_state_handed_over(name):
    model, rng = load_model(name), np.random.default_rng(0)
    running, state = RunningModel(model), model.cold_state()
    parts = [
        rng.standard_normal((1 + model.uses_reference, 16 * hops), np.float32)
        for hops in (1, 1, 1, 5, *[1] * 50, 2, 1)
    ]
    # Compared only at the end, since a later call must not change an earlier answer.
    for found, part in zip([running.run(part) for part in parts], parts, strict=True):
        for ours, theirs in zip(found, model.run(part, state), strict=True):
            np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(("name", "fs"), [("tasnet", 250), ("tasnet-ref", 1000)])
def test_a_file_for_a_devices_rate_streams_like_any_other(mixture, tmp_path, name, fs):
    export_for_device(name, tmp_path / "device.onnx", fs)
    case = mixture(fs)
    case.ecg[3 * fs : 4 * fs] = np.nan
    whole = separate(case.ecg, fs, case.references, name)
    ecg, advice = streamed(Stream(fs, tmp_path / "device.onnx"), case, range(50, 5000, 50))
    np.testing.assert_array_equal(np.isnan(ecg), np.isnan(case.ecg))
    assert np.nanstd(ecg - whole.ecg) < 0.2 * np.std(case.truth)
    assert "gap" in advice.reason
    assert advice.decision[-1] == whole.advice.decision[-1] == "shock"


def test_advice_can_be_left_out(mixture):
    ecg = mixture().ecg
    full, bare = cpr_dl.clean(ecg, 250), cpr_dl.clean(ecg, 250, with_advice=False)
    np.testing.assert_array_equal(bare.ecg, full.ecg)
    assert len(full.advice) > len(bare.advice) == 0
