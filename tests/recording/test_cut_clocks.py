"""Clocks that stamp packets, that a spreadsheet has cut, or that leap over hours."""

import tracemalloc
import warnings
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from cpr_dl import InputError, InputWarning, read

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning")

ECG = np.round(np.sin(np.arange(50_000) / 7.3) + 0.2 * np.sin(np.arange(50_000) / 2.1), 4)


def stamps(times_s, form, zero=datetime(2020, 3, 4, 10, 10)):
    return [(zero + timedelta(seconds=float(s))).strftime(form) for s in times_s]


@pytest.fixture
def table(save):
    def table(head, *columns):
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
        return save("a.csv", "\n".join([head, *rows]).strip() + "\n")

    return table


def monitor_columns(rows, bundle=4, jitter_s=0.0):
    """Packets of 128 samples at 500 Hz, which reach the computer `bundle` at a time."""
    packets = rows // 128
    late_s = jitter_s * np.random.default_rng(0).random(packets.max() + 1)[packets // bundle]
    arrived_s = np.maximum.accumulate(190 + packets // bundle * bundle * 0.256 + late_s)
    form = "%d-%m-%Y %H:%M:%S.%f"
    return {
        "Time": stamps(packets * 0.256, form),
        "Relativetimestamp": 800_000 + 2048 * packets,
        "SystemLocalTime": stamps(arrived_s + 0.003 * (packets % bundle), form),
        "ECG": ECG[rows],
    }


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 0, 3), (2, 1, 0, 3), (2, 3, 0), (3, 2, 0)])
@pytest.mark.parametrize("fs", [None, 500])
@pytest.mark.parametrize(("lost", "jitter_s"), [(0, 0), (1, 0), (3, 0.4)])
def test_of_two_clocks_the_even_one_counts(table, order, fs, lost, jitter_s):
    rows = np.delete(np.arange(5120), np.s_[1280 : 1280 + 128 * lost])
    columns = list(monitor_columns(rows, jitter_s=jitter_s).items())
    names, values = zip(*(columns[n] for n in order), strict=True)
    recording = read(table(",".join(names), *values), fs, "mV")
    assert (recording.fs, recording.start_s) == (500, 36_600)
    assert_array_equal(recording.ecg, np.where(np.isin(np.arange(5120), rows), ECG[:5120], np.nan))


def test_two_clocks_without_headings(table):
    path = table("", *monitor_columns(np.arange(2560)).values())
    recording = read(path, units="mV", ecg="column D")
    assert recording.fs == 500
    assert_array_equal(recording.ecg, ECG[:2560])


@pytest.mark.parametrize(("bundle", "jitter_s"), [(4, 0), (4, 0.5), (2, 0.3), (1, 0.5)])
def test_the_clock_of_arrival_alone_bears_out_only_the_right_rate(table, bundle, jitter_s):
    columns = monitor_columns(np.arange(10_240), bundle, jitter_s)
    path = table("time,ecg_mv", columns["SystemLocalTime"], columns["ECG"])
    with pytest.warns(InputWarning, match="come in bursts"):
        recording = read(path, 500)
    assert recording.fs == 500
    assert_array_equal(recording.ecg, ECG[:10_240])
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError):
        read(path, 400)


@pytest.mark.parametrize("rate_hz", [100, 360, 1024])
@pytest.mark.parametrize("start", [0, 0.42])
@pytest.mark.parametrize("form", ["General", "[h]:mm:ss.000", "mm:ss.0"])
def test_fractions_of_a_day_in_a_workbook(tmp_path, rate_hz, start, form):
    book = openpyxl.Workbook()
    book.active.append(["time", "ECG (mV)"])
    for row, value in enumerate(ECG[:700]):
        book.active.append([start + row / rate_hz / 86_400, value])
        book.active.cell(row + 2, 1).number_format = form
    book.save(tmp_path / "a.xlsx")
    recording = read(tmp_path / "a.xlsx")
    assert (recording.fs, recording.start_s) == (rate_hz, pytest.approx(start * 86_400))
    assert_array_equal(recording.ecg, ECG[:700])


@pytest.mark.parametrize("head", ["time", "Time (days)", "Elapsed [d]"])
@pytest.mark.parametrize("form", ["{:.5E}", "{:.8f}", "{:.9f}"])
def test_fractions_of_a_day_as_text(table, head, form):
    path = table(f"{head},ecg_mv", map(form.format, np.arange(5000) / 250 / 86_400), ECG[:5000])
    recording = read(path)
    assert recording.fs == 250
    assert_array_equal(recording.ecg, ECG[:5000])


def test_a_rate_too_high_is_not_taken_for_another_unit(table):
    with pytest.raises(InputError, match="is sampled at 10000 Hz"):
        read(table("time,ecg_mv", np.arange(999) / 1e4, ECG[:999]))


MINUTES = ["%m/%d/%Y %H:%M", "%d.%m.%Y %H:%M:00", "%H:%M", "%I:%M %p", "%Y-%m-%dT%H:%MZ"]


@pytest.mark.parametrize("form", MINUTES)
@pytest.mark.parametrize("hour", [9, 23])
def test_times_cut_to_whole_minutes(table, form, hour):
    times = np.repeat(stamps([0, 60, 120, 180], form, datetime(2020, 3, 4, hour, 58)), 6000)
    path = table("Time,ecg_mv", times[3500:21_000], ECG[:17_500])
    recording = read(path, 100)
    assert recording.start_s == 3600 * hour + 58 * 60 + 35
    assert_array_equal(recording.ecg, ECG[:17_500])
    with pytest.warns(InputWarning, match="steps of 60 s"):
        assert read(path).fs == 100
        with pytest.raises(InputError, match="is sampled at 100 Hz, but --fs says 125"):
            read(path, 125)


@pytest.mark.parametrize("form", MINUTES)
def test_a_minute_that_changes_once_gives_no_rate(table, form):
    path = table("Time,ecg_mv", np.repeat(stamps([0, 60], form), [1500, 1000]), ECG[:2500])
    with pytest.raises(InputError, match="changes only once, so gives no rate; give --fs"):
        read(path)
    with pytest.warns(InputWarning, match="a shorter gap may go unseen"):
        assert_array_equal(read(path, 250).ecg, ECG[:2500])


@pytest.mark.parametrize(
    ("minutes", "counts"),
    [((0, 1, 2, 3, 4), (900, 6000, 5000, 6000, 900)), ((0, 1, 5, 6), (900, 4000, 3000, 900))],
)
def test_rows_that_are_missing_somewhere_in_a_minute_are_refused(table, minutes, counts):
    times = np.repeat(stamps(60 * np.array(minutes), MINUTES[0]), counts)
    with pytest.raises(InputError, match="not evenly spaced"):
        read(table("Time,ecg_mv", times, ECG[: len(times)]), 100)


@pytest.mark.parametrize("head", ["time_s", "sample"])
@pytest.mark.parametrize("gap_h", [3, 69, 10**6])
def test_a_gap_out_of_all_proportion_is_named_before_it_takes_memory(table, head, gap_h):
    numbers = np.arange(4000) + np.repeat([0, gap_h * 3600 * 250], 2000)
    path = table(f"{head},ecg_mv", numbers / 250 if head == "time_s" else numbers, ECG[:4000])
    with pytest.raises(InputError, match=r"h, over the limit.*longest gap is before line 2002"):
        read(path, 250)
    tracemalloc.start()
    with pytest.raises(InputError):
        read(path, 250)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 5e6


def test_a_gap_of_an_hour_is_read(table):
    times_s = np.arange(4000) / 250 + np.repeat([0, 3600], 2000)
    assert read(table("time_s,ecg_mv", times_s, ECG[:4000])).duration_s == 3616


@pytest.mark.parametrize(
    ("title", "answer"),
    [
        ("ACC.SampleRate=100\nECG.SampleRate=250", 250),
        ("ECG.SampleRate=250\nACC.SampleRate=100", 250),
        ("# acc_fs: 100\n# ecg_fs: 250", 250),
        ("ACC: sampling rate 100 Hz; ECG: sampling rate 250 Hz", 250),
        ("Sampling rate (ACC): 100 Hz\nSampling rate (ECG): 250 Hz", 250),
        ("Sampling rate: 100 Hz (PPG)\nSampling rate: 250 Hz (ECG)", 250),
        ("SampleRate_Resp=100\nSampleRate_ECG=250", 250),
        ("[Accelerometer]\nSampleRate=100\n[ECG]\nSampleRate=250", 250),
        ("SampleRate=100\nECG.SampleRate=250", 250),
        ("Gyro.SampleRate=100\nSampleRate=250", 250),
        ("Original ECG sampling rate: 1000 Hz\nSampling rate: 250 Hz", 250),
        ("Sampling rate: 250 Hz, 12 bit\nSample interval: 4 ms", 250),
        ("ACC.SampleRate=100", "states no sampling rate"),
        ("Ch1.SampleRate=100\nCh2.SampleRate=250", "rates of 100 and 250 Hz"),
        ("Sensor: ACC\nSampleRate=100\nSensor: ECG\nSampleRate=250", "rates of 100 and 250 Hz"),
        ("Sample rate;100;250", "rates of 100 and 250 Hz"),
        ("Sample rate: 100 Hz, 250 Hz", "rates of 100 and 250 Hz"),
    ],
)
def test_of_several_rates_in_the_titles_only_the_ecg_s_is_taken(table, title, answer):
    path = table(f"{title}\nECG (mV)", ECG[:99])
    if answer == 250:
        assert read(path).fs == 250
    else:
        with pytest.raises(InputError, match=answer):
            read(path)
    assert read(path, 250).fs == 250
