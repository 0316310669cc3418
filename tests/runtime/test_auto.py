"""The choice of network and channel."""

import numpy as np
import pytest

import cpr_dl
from cpr_dl import InputError, InputWarning, Recording, Stream
from cpr_dl.runtime import choose, load_model
from cpr_dl.runtime.network_stream import joined
from cpr_dl.runtime.references import LiveReference
from cpr_dl.synthesis.randomness import rms

FS = 250


def converter_noise(length, seed=0):
    return 80 + 0.01 * np.random.default_rng(seed).integers(-1, 2, length)


def pushed(stream, ecg, references, size):
    """`references(start)` gives the whole channels that the push at that sample is cut from."""
    parts = []
    for start in range(0, len(ecg), size):
        cut = slice(start, start + size)
        parts.append(stream.push(ecg[cut], {k: x[cut] for k, x in references(start).items()}))
    return joined([*parts, stream.flush()])


def test_the_result_names_the_network_and_the_channel(mixture):
    case = mixture()
    names = {"impedance": "RESP"}
    recording = Recording(case.ecg, FS, 100.0, case.references, reference_channels=names)
    out = cpr_dl.clean(recording)
    assert (out.method, out.reference, out.reference_channel) == ("tasnet-ref", "impedance", "RESP")
    assert (out.advice.method, out.advice.reference) == ("tasnet-ref", "impedance")
    assert choose(recording) == ("tasnet-ref", "impedance")
    for alone in (cpr_dl.clean(recording, references={}), cpr_dl.clean(recording, model="tasnet")):
        assert (alone.method, alone.reference, alone.reference_channel) == ("tasnet", None, None)
        np.testing.assert_array_equal(alone.ecg, cpr_dl.clean(case.ecg, FS).ecg)


@pytest.mark.parametrize("fault", ["flat", "missing", "converter noise", "one glitch", "misnamed"])
def test_a_dead_reference_gives_the_ecg_only_network_and_a_warning(mixture, fault):
    case = mixture()
    channel = converter_noise(len(case.ecg))
    if fault == "one glitch":
        channel[1000] += 5
    elif fault != "converter noise":
        channel[:] = np.nan if fault == "missing" else 80
    references = (
        {"tti": case.references["impedance"]} if fault == "misnamed" else {"depth": channel}
    )
    with pytest.warns(InputWarning, match="from the ECG alone"):
        out = cpr_dl.clean(case.ecg, FS, references=references)
    assert (out.method, out.reference) == ("tasnet", None)
    np.testing.assert_array_equal(out.ecg, cpr_dl.clean(case.ecg, FS, "tasnet").ecg)


def test_a_dead_stretch_is_a_gap_and_the_channel_returns_without_a_jump():
    wave = np.round(np.sin(2 * np.pi * 1.8 * np.arange(2000) / FS), 2)
    channel = np.r_[converter_noise(1000), 80 + wave, converter_noise(3000), 500 + wave]
    samples, changes = LiveReference(FS).push({"impedance": channel}, len(channel))
    assert np.isnan(samples[:1000]).all()
    assert np.isnan(samples[3600:6000]).all()
    assert np.isfinite(samples[1010:3000]).all()
    assert np.isfinite(samples[6010:]).all()
    assert np.nanmax(np.abs(samples)) < 2
    assert [kind for _, kind in changes] == ["impedance"]


def test_a_ripple_far_under_a_channels_swing_is_dead_but_a_knock_sets_no_scale():
    wave = np.sin(2 * np.pi * 1.8 * np.arange(20 * FS) / FS)
    knocked = wave.copy()
    knocked[500:1500] *= 1000
    channel = np.r_[knocked, 0.2 * wave, 0.01 * wave, wave]
    alive = np.isfinite(LiveReference(FS).push({"pressure": channel}, len(channel))[0])
    assert [part[3 * FS :].mean() for part in np.split(alive, 4)] == [1, 1, 0, 1]


def test_a_real_arterial_line_counts_until_it_is_lost(data_dir):
    recording = cpr_dl.read(data_dir / "challenge2015/a123l.hea")
    alive = np.isfinite(LiveReference(FS).push(recording.references, len(recording.ecg))[0])
    assert alive[recording.between(1, 90)].mean() > 0.97
    assert alive[recording.between(170, 330)].mean() < 0.1


def test_real_references_are_alive_under_the_devices_compressions(zoll):
    logged = np.searchsorted(zoll.time_s[:-1], zoll.compressions_s)
    for kind in ("impedance", "acceleration"):
        samples, _ = LiveReference(zoll.fs).push({kind: zoll.references[kind]}, len(zoll.ecg))
        assert np.isfinite(samples[logged]).mean() > 0.97


@pytest.mark.parametrize("fault", ["lost", "dead", "late"])
def test_half_a_reference_is_no_worse_than_none(mixture, fault):
    losses_db = []
    for seed in range(6):
        case = mixture(125, 24, seed, ("coarse_vf", "sinus")[seed % 2])
        channel = case.references["impedance"].copy()
        half = slice(None, 1500) if fault == "late" else slice(1500, None)
        channel[half] = converter_noise(1500) if fault == "dead" else np.nan
        auto, alone = (
            rms((cpr_dl.clean(case.ecg, 125, references=given).ecg - case.truth)[250:])
            for given in ({"impedance": channel}, {})
        )
        losses_db.append(20 * np.log10(auto / alone))
    assert np.mean(losses_db) < 0.3


@pytest.mark.parametrize("fault", ["noise", "covers a third", "other compressions"])
def test_a_good_channel_beats_a_more_trusted_kind_that_holds_less(mixture, fault):
    case = mixture(duration_s=30)
    good = case.references["impedance"]
    poor = {
        "noise": np.random.default_rng(0).standard_normal(len(good)),
        "covers a third": np.where(np.arange(len(good)) < len(good) / 3, good, np.nan),
        "other compressions": mixture(duration_s=30, seed=5).references["impedance"],
    }[fault]
    assert choose(case.ecg, FS, {"acceleration": poor, "pressure": good}).reference == "pressure"


def test_of_equal_channels_the_one_without_a_heartbeat_is_taken(mixture):
    case = mixture()
    same = dict.fromkeys(("pressure", "impedance", "depth"), case.references["impedance"])
    assert choose(case.ecg, FS, same).reference == "depth"
    assert cpr_dl.clean(case.ecg, FS, references=same, reference="pressure").reference == "pressure"
    assert cpr_dl.clean(case.ecg, FS, "tasnet-ref", same).reference == "impedance"


def test_following_the_pulse_earns_a_channel_nothing(mixture):
    case = mixture(duration_s=20, rhythm="sinus")
    heart = mixture(duration_s=100, rhythm="sinus").truth
    depth = np.r_[case.references["impedance"], np.full(len(heart), np.nan)]
    references = {"depth": depth, "pressure": np.r_[case.truth, heart]}
    assert choose(np.r_[case.ecg, heart], FS, references).reference == "depth"


def test_with_one_reference_no_row_rests_on_the_future(mixture):
    case = mixture()
    channel = case.references["impedance"].copy()
    channel[2500:] = converter_noise(2500)
    whole = cpr_dl.advise(case.ecg, FS, {"impedance": channel})
    early = cpr_dl.advise(case.ecg[:2000], FS, {"impedance": channel[:2000]})
    np.testing.assert_allclose(early.p_shockable, whole.p_shockable[: len(early)], atol=1e-3)


def test_a_stream_with_one_reference_equals_the_whole(mixture):
    case = mixture()
    case.references["impedance"][1500:2500] = np.nan
    out = pushed(Stream(FS), case.ecg, lambda _: case.references, 77)
    np.testing.assert_allclose(
        out.ecg, cpr_dl.clean(case.ecg, FS, "auto", case.references).ecg, atol=1e-4
    )
    assert (out.method, out.reference) == ("tasnet-ref", "impedance")


def test_a_stream_moves_to_the_next_channel_when_one_is_lost(mixture):
    case = mixture()
    lost = np.where(np.arange(len(case.ecg)) < 2000, case.references["impedance"], np.nan)
    references = {**case.references, "acceleration": lost}
    small, large = (pushed(Stream(FS), case.ecg, lambda _: references, n) for n in (100, 5000))
    np.testing.assert_allclose(small.ecg, large.ecg, atol=1e-4)
    stream = Stream(FS)
    used = [
        stream.push(case.ecg[cut], {k: x[cut] for k, x in references.items()}).reference
        for cut in (slice(2000), slice(2000, None))
    ]
    assert used == ["acceleration", "impedance"]


def test_a_stream_takes_up_a_reference_that_comes_late(mixture):
    case = mixture(duration_s=30)
    late = {"impedance": np.where(np.arange(7500) < 3003, np.nan, case.references["impedance"])}
    out = pushed(Stream(FS), case.ecg, lambda start: late if start >= 3003 else {}, 77)
    announced = cpr_dl.clean(case.ecg, FS, references=late)
    assert out.method == "tasnet-ref"
    assert rms((out.ecg - announced.ecg)[3003:]) < 0.05 * rms(case.truth)
    np.testing.assert_array_equal(out.advice.time_s, announced.advice.time_s)


def test_a_late_reference_brings_its_models_thresholds_and_keeps_the_users(mixture):
    case = mixture(duration_s=4)
    stream = Stream(FS, advisor={"confirm_s": 2.0})
    stream.push(case.ecg[:500])
    stream.push(case.ecg[500:], {"impedance": case.references["impedance"][500:]})
    with_reference = load_model("tasnet-ref").advisor_settings
    assert with_reference != load_model("tasnet").advisor_settings
    in_use = stream._network._feed.advisor.settings
    assert in_use == with_reference.changed_by({"confirm_s": 2.0})


def test_auto_is_a_name_wherever_a_model_is():
    assert load_model("auto") is load_model("tasnet") is Stream(FS, "auto").model
    assert Stream(FS, reference="depth").model.name == "tasnet-ref"
    assert Stream(FS, method="tasnet-lite").model.name == "tasnet-lite"
    assert cpr_dl.advise(np.zeros(500), FS, method="comb+auto").method == "comb+tasnet"
    with pytest.raises(InputError, match="give only one"):
        cpr_dl.clean(np.zeros(9), FS, "tasnet", model="tasnet-lite")
    with pytest.raises(InputError, match="no reference 'depth'"):
        cpr_dl.clean(np.zeros(9), FS, reference="depth")


def test_a_stream_says_once_that_it_knows_no_channels_name(mixture):
    case = mixture(duration_s=4)
    misnamed = {"tti": case.references["impedance"]}
    with pytest.warns(InputWarning, match="not named impedance") as told:
        out = pushed(Stream(FS), case.ecg, lambda _: misnamed, 100)
    assert (len(told), out.method) == (1, "tasnet")
