"""Data frames in HDF5 and Parquet, and whole signals in one cell."""

import datetime

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cpr_dl import InputError, InputWarning, Recording, read
from cpr_dl.recording import write

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning", "ignore::Warning:tables")

COUNTS = np.round(1000 * np.sin(np.arange(1000) / 7.3)).astype(int)
ECG = COUNTS / 1000
TIME_S = np.arange(1000) / 250
DATES = pd.Timestamp("2020-03-04 23:59:58") + pd.to_timedelta(TIME_S, "s")
SIGNALS = pd.DataFrame(
    {"patient": "p1", "ECG (mV)": ECG, "flag": COUNTS % 2, "depth": ECG.astype("f4")}
)


@pytest.fixture(params=["fixed", "table", "data_columns", "parquet"])
def saved(request, tmp_path):
    def saved(frame, key="df"):
        if request.param == "parquet":
            pd.DataFrame(frame).to_parquet(path := tmp_path / "a.parquet")
        elif request.param == "data_columns":
            frame.to_hdf(path := tmp_path / "a.h5", key=key, format="table", data_columns=True)
        else:
            # pandas 3.1 cannot write a compressed column of dates in the fixed format.
            level = int(request.param == "table" or "recorded" not in frame)
            frame.to_hdf(path := tmp_path / "a.h5", key=key, format=request.param, complevel=level)
        return path

    return saved


@pytest.mark.parametrize(
    ("frame", "start_s"),
    [
        (SIGNALS.assign(time_s=TIME_S), 0),
        (SIGNALS.set_index(pd.Index(1000 * TIME_S + 500, name="time_ms")), 0.5),
        (SIGNALS.set_index(DATES), 86_398),
        (SIGNALS.set_index(DATES.as_unit("ms").tz_localize("Europe/Berlin")), 82_798),
        (SIGNALS.set_index(pd.to_timedelta(TIME_S, "s")), 0),
        (SIGNALS.assign(recorded=DATES.as_unit("us")), 86_398),
        (SIGNALS.assign(time=DATES.astype(str)), 86_398),
        (SIGNALS.assign(time_s=TIME_S).set_index(["patient", "time_s"]), 0),
        (SIGNALS.assign(fs=250, note=["a", None, "b", "a"] * 249 + ["c"] * 4), 0),
    ],
)
def test_a_frame_keeps_its_names_and_its_clock(saved, frame, start_s):
    recording = read(saved(frame))
    assert (recording.fs, recording.start_s, recording.ecg_channel) == (250, start_s, "ECG")
    assert_array_equal(recording.ecg, ECG)
    assert_allclose(recording.references["depth"], ECG, atol=1e-6)


def test_a_series_is_read_and_its_dropped_rows_are_a_gap(saved):
    recording = read(saved(SIGNALS["ECG (mV)"].drop(range(100, 150))), 250)
    assert_array_equal(recording.ecg, np.r_[ECG[:100], [np.nan] * 50, ECG[150:]])


@pytest.mark.parametrize("frame", [pd.DataFrame({"PLETH": ECG}), pd.Series(ECG, name="PLETH")])
def test_a_lone_pleth_is_no_ecg_whatever_the_key(saved, frame):
    with pytest.raises(InputError, match="has no ECG among 'PLETH'"):
        read(saved(frame, key="ecg"), 250, "mV")


def test_patients_below_each_other_are_refused(saved):
    with pytest.raises(InputError, match=r"holds 2 recordings.*'patient'"):
        read(saved(pd.concat([SIGNALS, SIGNALS.assign(patient="p2")], ignore_index=True)), 250)


def test_each_frame_of_a_store_is_a_recording(tmp_path):
    for key in (1, 2):
        pd.DataFrame({"ecg_mv": key * ECG}).to_hdf(tmp_path / "a.h5", key=f"p{key}")
    with pytest.raises(InputError, match="holds 2 recordings"):
        read(tmp_path / "a.h5", 250)
    assert_array_equal(read(tmp_path / "a.h5", 250, ecg="p2").ecg, 2 * ECG)


@pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")
def test_pickled_objects_are_not_loaded(tmp_path):
    frame = pd.DataFrame({"time": [datetime.time(10, 0)] * 1000, "ecg_mv": ECG})
    frame.to_hdf(tmp_path / "a.h5", key="df")
    with pytest.raises(InputError, match="'time' holds pickled objects"):
        read(tmp_path / "a.h5", 250)


@pytest.mark.parametrize(
    ("library", "said"),
    [("blosc", "Blosc, which is not installed; run `pip install hdf5plugin`"), ("bzip2", "bzip2")],
)
def test_a_missing_filter_is_named(tmp_path, library, said):
    if h5py.h5z.filter_avail(32001):
        pytest.skip("the filters are installed")
    SIGNALS.to_hdf(tmp_path / "a.h5", key="df", complib=library, complevel=5)
    with pytest.raises(InputError, match=f"packed with the HDF5 filter {said}"):
        read(tmp_path / "a.h5", 250)


@pytest.mark.parametrize("rate_hz", [250, 249.89])
def test_parquet_gives_back_what_was_written(tmp_path, rate_hz):
    ecg = np.r_[np.nan, ECG / 3, [np.nan] * 9]
    write(tmp_path / "a.parquet", Recording(ecg, rate_hz, 12.5), {"clean": -ecg}, notes=["by x"])
    assert pq.read_schema(tmp_path / "a.parquet").metadata[b"notes"] == b"by x"
    assert list(pd.read_parquet(tmp_path / "a.parquet")) == ["time_s", "ecg_mv", "clean_mv"]
    recording = read(tmp_path / "a.parquet", ecg="clean")
    assert (recording.fs, recording.start_s) == (rate_hz, 12.5)
    assert_array_equal(recording.ecg, -ecg)


def with_attributes():
    frame = pd.DataFrame({"ecg": COUNTS})
    frame.attrs = {"sampling_rate": 250, "units": "uV"}
    return frame


@pytest.mark.parametrize(
    "table",
    [
        pa.table({"ecg": COUNTS}, metadata={"fs": "250", "unit": "uV"}),
        pa.table(
            [2 * COUNTS],
            pa.schema(
                [pa.field("II", pa.int16(), metadata={"unit": "uV", "scale_factor": "0.5"})],
                {"sample_rate": "250 Hz"},
            ),
        ),
        pa.table({"fs": [250], "ecg_mv": [ECG.tolist()]}),
        with_attributes(),
    ],
)
def test_parquet_s_metadata_and_lists(tmp_path, table):
    path = tmp_path / "a.parquet"
    table.to_parquet(path) if isinstance(table, pd.DataFrame) else pq.write_table(table, path)
    recording = read(path)
    assert recording.fs == 250
    assert_allclose(recording.ecg, ECG)
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(InputError, match="Parquet file is cut off"):
        read(path)


def listed(separator, values=COUNTS):
    return separator.join(map(str, values))


@pytest.mark.parametrize(
    "text",
    [
        f'date,type,frequency,duration,signal\n"2020-01-01 10:00:00",ECG,250,4,"{listed(",")}"\n',
        f'date;fs;signal;position\r\n2020-01-01;250;"{listed(";")}";1\r\n',
        f"date;fs;signal\n2020-01-01;250;{listed(',')}\n",
        f"reading_time,sample_rate,waveform_samples\nMon Jan 1,250,[{listed('  ')}]\n",
        f"fs,ECG,heart_rate\n250,{listed(' ')},60",
        f'ECG,fs\n"[{listed(", ")}]",250\n',
        f'fs,ECG\n250,"[{listed(chr(10) + " ")}]"\n',
        f'fs;ECG\n250;"{listed(" ", [f"{count},0" for count in COUNTS])}"\n',
        f'Name,Mustermann\nSample rate,250 Hz\nECG,"{listed(",")}"\n',
        f'type,fs,signal\nPPG,250,"{listed(",", -COUNTS)}"\nECG,250,"{listed(",")}"\n',
    ],
    ids=lambda text: text[:30],
)
def test_a_signal_in_one_cell(save, text):
    recording = read(save("a.csv", text), units="uV")
    assert recording.fs == 250
    assert "Mustermann" not in recording.ecg_channel
    assert_allclose(recording.ecg, ECG)


def test_a_cell_may_be_longer_than_any_line_of_a_table(save):
    path = save("a.csv", f'fs,ecg_uv\n250,"{listed(",", np.tile(COUNTS, 40))}"')
    assert_allclose(read(path).ecg, np.tile(ECG, 40))


def test_each_row_of_cells_is_a_recording(save):
    rows = [f'ECG,250,"{listed(",", n * COUNTS)}"' for n in (1, 2)]
    path = save("a.csv", "\n".join(["type,fs,signal", *rows]))
    with pytest.raises(InputError, match=r"holds 2 recordings.*--ecg 'row\(1\)'"):
        read(path, units="uV")
    assert_allclose(read(path, units="uV", ecg="row(2)").ecg, 2 * ECG)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f'1,"{listed(",")}', "cut off"),
        (f'1,"[{listed(",")}"', "cut off"),
        (f'1,"[{listed(" ")} ... 5]"', "sample 1,001 in a cell is '...'"),
        (f'10922,"{listed(",")}"', "how its scaling factor of 10922 is to be applied"),
    ],
    ids=lambda text: text[:12],
)
def test_a_cell_that_is_not_the_whole_signal_is_refused(save, row, cause):
    with pytest.raises(InputError, match=cause):
        read(save("a.csv", f"scaling_factor,signal\n{row}\n"), 250, "uV")


def test_a_cell_that_is_shorter_than_its_duration_is_warned_of(save):
    path = save("a.csv", f'frequency,duration,signal\n250,30,"{listed(",")}"\n')
    with pytest.warns(InputWarning, match="do not fit its frequency and duration"):
        assert len(read(path, 250, "uV").ecg) == 1000
