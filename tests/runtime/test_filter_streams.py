"""Classical filters in a `Stream`, alone and before a network."""

import numpy as np
import pytest

import cpr_dl
from cpr_dl import InputError, Stream
from cpr_dl.filters import METHODS
from cpr_dl.runtime import resolve_method
from cpr_dl.runtime.network_stream import joined
from cpr_dl.synthesis.randomness import rms


def parts_of(stream, case, size):
    for start in range(0, len(case.ecg), size):
        cut = slice(start, start + size)
        yield stream.push(case.ecg[cut], {kind: x[cut] for kind, x in case.references.items()})
    yield stream.flush()


def streamed(stream, case, size):
    return joined(list(parts_of(stream, case, size)))


@pytest.mark.parametrize("method", METHODS)
def test_a_stream_cleans_about_as_well_as_the_whole_recording(mixture, method):
    case = mixture(125, 40)
    whole = cpr_dl.clean(case.ecg, 125, method, case.references)
    out = streamed(Stream(125, method), case, 1000)
    assert (out.method, out.reference) == (whole.method, whole.reference)
    np.testing.assert_allclose(out.ecg + out.artifact, case.ecg, atol=1e-12)
    ours, theirs = (np.std((x.ecg - case.truth)[500:]) for x in (out, whole))
    assert 20 * np.log10(ours / theirs) < 1


@pytest.mark.parametrize("method", ["mcramp", "lms", "mcramp+tasnet-ref"])
def test_any_chunking_gives_the_same_within_the_delay_and_gaps_stay(mixture, method):
    case = mixture(128.5, 36)
    case.ecg[900:1000] = case.references["impedance"][2000:2600] = np.nan
    stream = Stream(128.5, method)
    parts = list(parts_of(stream, case, 37))
    answered = np.cumsum([len(part.ecg) for part in parts[:-2]])
    assert np.max(37 * np.arange(1, len(answered) + 1) - answered) <= stream.delay_s * 128.5
    np.testing.assert_allclose([part.start_s for part in parts[1:-1]], answered / 128.5)
    small, large = joined(parts), streamed(stream, case, len(case.ecg))
    np.testing.assert_allclose(small.ecg, large.ecg, atol=1e-4)
    np.testing.assert_allclose(small.ecg + small.artifact, case.ecg, atol=1e-12)
    np.testing.assert_array_equal(small.advice.time_s, large.advice.time_s)


def test_options_reach_the_filter_and_a_dead_channel_does_not_stop_it(mixture):
    case = mixture(125, 8)
    case.references["depth"] = np.zeros(len(case.ecg))
    stream = Stream(125, "mcramp", ahead_s=0.5, taps="8,4")
    assert stream.delay_s == pytest.approx(Stream(125, "mcramp").delay_s - 1, abs=0.01)
    out = streamed(stream, case, 125)
    assert out.reference == "impedance"
    assert rms(out.ecg - case.truth) < rms(case.ecg - case.truth)
    with pytest.raises(InputError, match="needs a reference"):
        stream.push(case.ecg)


def test_a_pulse_in_the_reference_does_not_cost_the_heart_in_a_long_pause(mixture):
    case = mixture(125, 80, rhythm="sinus")
    pause, impedance = slice(25 * 125, None), case.references["impedance"]
    case.ecg[pause] = case.truth[pause]
    pulse = 0.03 * impedance.std() * case.truth / rms(case.truth)
    impedance[pause] = impedance.mean() + pulse[pause]
    late = slice(65 * 125, None)
    assert rms(streamed(Stream(125, "mcramp"), case, 1000).artifact[late]) < 0.05 * rms(case.truth)


def test_a_chain_is_its_filter_and_then_its_network(mixture):
    case = mixture()
    first = cpr_dl.clean(case.ecg, 250, "mcramp", case.references, ahead_s=1)
    second = cpr_dl.clean(first.ecg, 250, "tasnet")
    chain = cpr_dl.clean(case.ecg, 250, "mcramp+tasnet", case.references, ahead_s=1)
    np.testing.assert_array_equal(chain.ecg, second.ecg)
    np.testing.assert_allclose(chain.ecg + chain.artifact, case.ecg, atol=1e-12)
    assert (chain.method, chain.reference) == ("mcramp+tasnet", "impedance")
    # Its rows wait for the filter's look-ahead, and none is stamped after the end.
    np.testing.assert_allclose(
        chain.advice.time_s, second.advice.time_s[: len(chain.advice)] + 1.16
    )
    assert 19.4 < chain.advice.time_s[-1] <= 20


def test_a_chained_streams_advice_rests_on_the_past_alone(mixture):
    case = mixture(125, 12)
    before = streamed(Stream(125, "mcramp+auto"), case, 500).advice
    case.ecg[1000:] *= -1
    after = streamed(Stream(125, "mcramp+auto"), case, 500).advice
    past = before.time_s <= 8
    np.testing.assert_array_equal(after.p_shockable[past], before.p_shockable[past])
    assert (after.p_shockable != before.p_shockable).any()
    assert after.method == "mcramp+tasnet-ref"


def test_a_plus_in_a_files_name_is_no_chain(tmp_path):
    path = tmp_path / "mine+more.onnx"
    path.write_bytes(resolve_method("tasnet-lite").model.path.read_bytes())
    assert resolve_method(str(path)).filter is None
    assert resolve_method(f"comb+{path}").name == "comb+mine+more"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("mcramp+lms", "no network 'lms'"),
        ("mcramp+", "no network ''"),
        ("tasnet+mcramp", r"no method .*FILTER\+NETWORK"),
    ],
)
def test_a_bad_chain_is_named(name, message):
    with pytest.raises(InputError, match=message):
        resolve_method(name)
