import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cpr_dl import InputError, InputWarning, read
from cpr_dl.cases.jobs import CaseOptions, Job


def timed(heading, time_s, values):
    return "\n".join([f"time_s,{heading}", *map("{},{}".format, time_s, values)])


@pytest.fixture
def ecg_file(save, ecg_mv):
    return save("ecg.csv", timed("ecg_mv", 100 + np.arange(1500) / 250, ecg_mv))


@pytest.mark.parametrize("rate_hz", [61.038, 250, 1000])
@pytest.mark.parametrize("start_s", [99.0013, 101])
def test_a_reference_is_joined_by_time_with_its_gap(save, ecg_file, rate_hz, start_s):
    time_s = start_s + np.arange(int(4 * rate_hz)) / rate_hz
    time_s = time_s[(time_s < 102) | (time_s >= 102.5)]
    other = save("other.csv", timed("x", time_s, np.sin(12 * time_s)))
    recording = read(ecg_file, refs={"Accelerometer": other})
    joined, t = recording.references["acceleration"], recording.time_s

    def covered(margin_s):
        inside = (t >= start_s + margin_s) & (t < time_s[-1] - margin_s)
        return inside & (np.abs(t - 102.25) > 0.25 + margin_s)

    assert np.isnan(joined[~covered(-0.02)]).all()
    assert_allclose(joined[covered(0.03)], np.sin(12 * t[covered(0.03)]), atol=0.01)


def test_a_faster_reference_does_not_alias(save, ecg_file):
    time_s = 100 + np.arange(6000) / 1000
    other = save("other.csv", timed("depth", time_s, np.sin(2 * np.pi * 248 * time_s)))
    assert read(ecg_file, refs={"depth": other}).references["depth"][50:-50].std() < 0.01


def test_dated_files_join_across_midnight(save):
    ecg = [f"2024-03-01 00:00:00.{4 * i:03},{i % 2}" for i in range(5)]
    depth = ["2024-02-29 23:59:59.996,7", "2024-03-01 00:00:00.000,8", "2024-03-01 00:00:00.004,9"]
    refs = {"depth": save("depth.csv", "\n".join(["time,depth", *depth]))}
    recording = read(save("ecg.csv", "\n".join(["time,ecg_mv", *ecg])), refs=refs)
    assert recording.start_s == 0
    assert_array_equal(recording.references["depth"], [8, 9, np.nan, np.nan, np.nan])


def test_a_reference_without_times_must_be_as_long_as_the_ecg(tmp_path, ecg_file, ecg_mv):
    refs = {"depth": tmp_path / "depth.npy"}
    np.save(refs["depth"], ecg_mv)
    assert_array_equal(read(ecg_file, refs=refs).references["depth"], ecg_mv)
    np.save(refs["depth"], ecg_mv[1:])
    with pytest.raises(InputError, match=r"depth\.npy: has no times"):
        read(ecg_file, refs=refs)


def test_a_reference_on_another_clock_is_refused(save, ecg_file):
    other = save("other.csv", timed("depth", np.arange(50) / 250, np.ones(50)))
    with pytest.raises(InputError, match=r"other\.csv: starts before the ECG and has no sample"):
        read(ecg_file, refs={"depth": other})


def test_a_channel_of_another_kind_is_not_taken(save, ecg_file):
    other = save("other.csv", timed("impedance", 100 + np.arange(50) / 250, np.ones(50)))
    with pytest.raises(InputError, match="no single channel for 'depth' among 'impedance'"):
        read(ecg_file, refs={"depth": other})


TIME_S = np.arange(1500) / 250
WAVE = np.sin(2 * np.pi * 1.8 * TIME_S).round(4)


@pytest.fixture
def monitor(save, ecg_mv):
    def monitor(**channels):
        rows = np.column_stack([TIME_S, ecg_mv, *channels.values()])
        lines = [",".join(["time_s", "II (mV)", *channels]), *(",".join(map(str, r)) for r in rows)]
        return save("bed 4.csv", "\n".join(lines))

    return monitor


@pytest.mark.parametrize(
    ("ref", "channels"),
    [
        (None, {"impedance": "RESP", "pressure": "ABP"}),
        (["none"], {}),
        (["depth=aux 1"], {"depth": "AUX_1"}),
        (["tti=resp", "pressure=3"], {"impedance": "RESP", "pressure": "AUX_1"}),
    ],
)
def test_the_user_chooses_among_a_file_s_channels(monitor, ref, channels):
    signals = {"RESP": WAVE, "ABP": 2 * WAVE, "AUX_1": 3 * WAVE}
    recording = Job(monitor(**signals), options=CaseOptions(ref=ref)).read()
    assert (recording.name, recording.ecg_channel) == ("bed 4", "II")
    assert recording.reference_channels == channels
    assert list(recording.references) == list(channels)
    for kind, name in channels.items():
        assert_array_equal(recording.references[kind], signals[name])
    assert not CaseOptions(ref=ref).reference_files  # so a batch takes it


@pytest.mark.parametrize(
    ("ref", "message"),
    [
        ("depth=absent", "has no channel 'absent'; choose from 'II', 'steps'"),
        ("depth=absent.csv", "absent.csv: no such file"),
        ("colour=steps", "no kind of reference"),
        ("depth=II", "is the ECG"),
        ("depth=steps", "is a trend"),
    ],
)
def test_a_reference_that_cannot_serve_is_refused(monitor, ref, message):
    with pytest.raises(InputError, match=message):
        Job(monitor(steps=TIME_S // 1), options=CaseOptions(ref=[ref])).read()


@pytest.mark.parametrize(
    ("name", "trend"),
    [
        ("CPR_DEPTH", TIME_S // 0.55),
        ("CPR_DEPTH", np.where(np.arange(1500) % 250, np.nan, TIME_S)),
        ("Depth mean", TIME_S),
        ("RESP", 12 + TIME_S // 1),
    ],
)
def test_a_trend_is_no_reference(monitor, name, trend):
    with pytest.warns(InputWarning, match=f"trends: '{name}'"):
        recording = read(monitor(**{name: trend, "Displacement": WAVE}))
    assert recording.reference_channels == {"depth": "Displacement"}
    assert repr(recording) == "<Recording 'bed 4': 6.0 s at 250 Hz, ECG 'II', depth, 1 warning>"


def test_a_live_reference_is_preferred_to_a_dead_one(monitor):
    with pytest.warns(InputWarning, match="'ABP' is mostly flat or missing, so 'ART' is used"):
        assert_array_equal(read(monitor(ABP=0 * WAVE, ART=WAVE)).references["pressure"], WAVE)
