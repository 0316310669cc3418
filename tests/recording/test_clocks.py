"""Times that are sparse, rounded, in bursts or in odd units, and numbers that are no rate."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cpr_dl import InputError, InputWarning, read
from cpr_dl.recording.tables import body, grid

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning")

ROWS = np.arange(5000)
ECG = np.round(np.sin(ROWS / 7.3) + 0.2 * np.sin(ROWS / 2.1), 4)


@pytest.fixture
def timed(save):
    def timed(times, rows=ROWS, head="time,ecg_mv"):
        return save("a.csv", "\n".join([head, *map("{},{}".format, times, ECG[rows])]))

    return timed


def without(rows):
    return np.where(np.isin(ROWS, rows), ECG, np.nan)


@pytest.mark.parametrize(("rate_hz", "every", "first"), [(130, 73, 0), (250, 250, 9), (500, 2, 0)])
@pytest.mark.parametrize("lost", [0, 2])
def test_a_time_on_some_rows_only(timed, rate_hz, every, first, lost):
    rows = np.delete(ROWS, np.s_[first + 5 * every : first + (5 + lost) * every])
    times = [f"{10 + i / rate_hz:.4f}" if i % every == first else "" for i in rows]
    recording = read(timed(times, rows))
    assert (recording.fs, recording.start_s) == (rate_hz, pytest.approx(10, abs=1e-4))
    assert_array_equal(recording.ecg, without(rows))


@pytest.mark.parametrize(
    ("rate_hz", "start_s", "digits"),
    [(500, 993, 6), (500, 999, 6), (250, 9995, 6), (1000, 98, 5), (360, 990, 6), (250, 95, 4)],
)
def test_times_that_get_coarser_as_they_grow(timed, rate_hz, start_s, digits):
    recording = read(timed([f"{start_s + i / rate_hz:.{digits}g}" for i in ROWS]))
    assert recording.fs == rate_hz
    assert_array_equal(recording.ecg, ECG)


@pytest.mark.parametrize(
    ("size", "inner_s", "jitter_s"),
    [(8, 5e-5, 0), (5, 1e-3, 0), (2, 1e-4, 0), (20, 1e-5, 0.03), (10, 0, 0.06), (250, 1e-4, 0.05)],
)
@pytest.mark.parametrize("unit_s", [1, 1e-3])
def test_rows_stamped_as_their_packets_arrive(timed, size, inner_s, jitter_s, unit_s):
    late_s = jitter_s * np.random.default_rng(size).random(len(ROWS)) ** 2
    packets = ROWS // size
    times_s = np.maximum.accumulate(packets * size / 250 + late_s[packets]) + ROWS % size * inner_s
    with pytest.warns(InputWarning, match="come in bursts.* 250 Hz"):
        recording = read(timed(np.round(times_s / unit_s, 6)))
    assert recording.fs == 250
    assert_array_equal(recording.ecg, ECG)


@pytest.mark.parametrize("start_s", [20_000, 40_000, 70_000])
def test_times_in_single_precision(timed, start_s):
    recording = read(timed(map(str, (start_s + ROWS / 250).astype(np.float32))))
    assert recording.fs == 250
    assert_array_equal(recording.ecg, ECG)


def test_lost_packets_are_a_gap(timed):
    rows = np.delete(ROWS, np.s_[1600:1760])
    with pytest.warns(InputWarning, match="come in bursts"):
        recording = read(timed(np.round(rows // 8 * 0.032 + rows % 8 * 1e-4, 6), rows))
    assert_array_equal(recording.ecg, without(rows))


def test_fs_says_that_what_look_like_bursts_are_gaps(timed):
    rows = ROWS[ROWS % 20 < 5]
    with pytest.warns(InputWarning, match="75% of the samples are missing"):
        recording = read(timed(rows / 1000, rows), fs=1000)
    assert_array_equal(recording.ecg, without(rows)[:-15])


@pytest.mark.parametrize(
    ("zero", "per_s", "rate_hz", "fs"),
    [
        (637_100_000_000_000_000, 10**7, 1000, None),
        (133_000_000_000_000_000, 10**7, 250, None),
        (640_000_000_000_000_000, 10**9, 125, None),
        (1_700_000_000_000_000, 10**6, 100, None),
        (45_000.5, 1 / 86_400, 250, None),
        (739_000.5, 1 / 86_400, 500, None),
        (0, 1 / 60, 250, 250),
    ],
)
def test_clocks_in_other_units(timed, zero, per_s, rate_hz, fs):
    step = per_s // rate_hz if per_s > 1 else per_s / rate_hz
    recording = read(timed([zero + i * step for i in range(len(ROWS))]), fs)
    assert recording.fs == rate_hz
    assert_array_equal(recording.ecg, ECG)


@pytest.mark.parametrize(("interval", "rate_hz"), [("0.004 sec", 250), ("0.00277778 sec", 360)])
def test_rdsamp_s_sample_intervals(timed, interval, rate_hz):
    assert read(timed(ROWS, head=f"'sample interval','MLII'\n'{interval}','mV'")).fs == rate_hz


@pytest.mark.parametrize(
    ("title", "rate_hz"),
    [
        ("Sampling rate: 1,000 Hz", 1000),
        ("Abtastrate: 1.024 Hz", 1024),
        ("Sampling rate: 2 000 Hz", 2000),
        ("Sample rate: 250.000 Hz", 250),
        ("fs = 0,5 kHz", 500),
        ("Rate: 250 Hz", 250),
        ("Heart rate: 110\nECG sampling rate (Hz): 500", 500),
        ("Sample interval (ms): 2.778", 360),
        ("dt = 4e-3 s", 250),
        ("Rate: 110", None),
        ("Compression rate: 102\nLow-pass: 150 Hz", None),
    ],
)
def test_rates_in_titles(save, title, rate_hz):
    path = save("a.txt", "\n".join([title, "ECG (mV)", *map(str, ECG[:99])]))
    if rate_hz:
        assert read(path).fs == rate_hz
    else:
        with pytest.raises(InputError, match="states no sampling rate"):
            read(path)


def test_a_title_that_the_times_contradict(timed):
    path = timed(2 * ROWS, head="Sampling rate: 250 Hz\ntime,ecg_mv")
    with pytest.raises(InputError, match="states a rate of 250 Hz, but its times give 500 Hz"):
        read(path)
    assert read(path, fs=500).fs == 500


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("rate", 0 * ROWS + 102),
        ("T", 37 + ECG),
        ("Time since shock", ROWS // 7 % 90),
        ("Start time", 0 * ROWS + 7),
    ],
)
def test_a_column_that_is_neither_the_rate_nor_the_clock(save, name, values):
    rows = map("{},{},{},{}".format, ROWS / 250, ECG, values, 2 * ECG)
    recording = read(save("a.csv", "\n".join([f"time,ecg_mv,{name},depth", *rows])))
    assert recording.fs == 250
    assert_array_equal(recording.references["depth"], 2 * ECG)


@pytest.mark.parametrize("form", ["{}", "{} PM", "{}+01:00", "{} 31.01.2024"])
@pytest.mark.parametrize("gap", [0, 333])
def test_a_long_table_is_read_in_pieces(timed, monkeypatch, form, gap):
    monkeypatch.setattr(body, "BLOCK_BYTES", 9000)
    monkeypatch.setattr(grid, "_PIECE_ROWS", 700)
    rows = np.delete(ROWS, np.s_[2700 : 2700 + gap])
    times = [f"1:{(50 + s) // 60:02.0f}:{(50 + s) % 60:06.3f}" for s in rows / 250]
    recording = read(timed(map(form.format, times), rows))
    assert recording.fs == 250
    assert_array_equal(recording.ecg, without(rows))
    times[4000] = "1:02:"
    with pytest.raises(InputError, match="line 4002 has '1:02:"):
        read(timed(map(form.format, times), rows))


def test_a_rate_that_changes_after_the_first_piece(timed, monkeypatch):
    monkeypatch.setattr(grid, "_PIECE_ROWS", 700)
    with pytest.raises(InputError, match="not evenly spaced"):
        read(timed(np.cumsum(np.where(ROWS < 3000, 4, 8))))


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 0, 3, 2)])
def test_each_signal_has_a_clock_named_after_it(save, order):
    names = np.array(["ECG time", "ecg_mv", "t_depth", "depth"])[list(order)]
    values = np.column_stack([ROWS / 250, ECG, 1 + ROWS / 250, ECG])[:, order]
    recording = read(save("a.csv", "\n".join(",".join(map(str, row)) for row in [names, *values])))
    assert_array_equal(recording.ecg, ECG)
    assert_array_equal(recording.references["depth"][250:], ECG[:-250])
