from datetime import time, timedelta

import edfio
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from cpr_dl import InputError, read

TIME_S = np.arange(1500) / 250


def test_wfdb_signals_keep_their_own_rates(save):
    frames = np.column_stack([np.arange(100), np.arange(200).reshape(-1, 2)])
    save("r.dat", frames.astype("<i2").tobytes())
    header = "r 2 125 100\nr.dat 16 1/Ohm 16 0 0 0 0 TTI\nr.dat 16x2 0.5/uV 16 0 0 0 0 II\n"
    recording = read(save("r.hea", header))
    assert recording.fs == 250
    assert_allclose(recording.ecg, np.arange(200) / 500)
    assert_allclose(recording.references["impedance"][:-1], np.arange(199) / 2)


def test_wfdb_segments_join_with_their_gap(save):
    save("ward [2]/s.dat", np.full(50, 200, "<i2").tobytes())
    save("ward [2]/s.hea", "s 1 250 50\ns.dat 16 200/mV 16 0 0 0 0 II\n")
    save("ward [2]/layout.hea", "layout 1 250 0\n~ 0 200/mV 16 0 0 0 0 II\n")
    recording = read(save("ward [2]/r.hea", "r/4 1 250 130\nlayout 0\ns 50\n~ 30\ns 50\n"))
    assert_array_equal(recording.ecg, [1] * 50 + [np.nan] * 30 + [1] * 50)


def test_wfdb_faults_are_named(save):
    header = save("r.hea", "r 1\nr.dat 16 200 16 0 0 0 0 ECG\n")
    with pytest.raises(InputError, match=r"needs the file 'r\.dat'"):
        read(header)
    signals = save("r.dat", bytes(100))
    with pytest.raises(InputError, match="give --fs"):
        read(header)
    save("r.hea", "r 1 250 51\nr.dat 16 200 16 0 0 0 0 ECG\n")
    with pytest.raises(InputError, match="cut off"):
        read(header)
    header.unlink()
    with pytest.raises(InputError, match=r"r\.hea"):
        read(signals)


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_channels_differ_in_rate_and_unit(tmp_path, ecg_mv, kind):
    signal = getattr(edfio, f"{kind}Signal")
    signals = [
        signal(ecg_mv[::-1], 250, label="EEG Fpz", physical_dimension="mV"),
        signal(ecg_mv * 1000, 250, label="ECG II", physical_dimension="uV"),
        signal(np.arange(300.0), 50, label="Depth", physical_dimension="mm"),
    ]
    path = tmp_path / f"a.{kind.upper()}"
    getattr(edfio, kind)(signals).write(path)
    path.write_bytes(path.read_bytes().replace(b"uV      ", "µV     ".encode()))
    recording = read(path)
    assert recording.fs == 250
    assert_allclose(recording.ecg, ecg_mv, atol=1e-4)
    assert recording.references["depth"][1002] == pytest.approx(200.4, abs=0.01)


def test_discontinuous_edf_has_its_gap(save, ecg_mv):
    signal = edfio.EdfSignal(ecg_mv, 250, label="ECG", physical_dimension="mV")
    content = edfio.Edf([signal], annotations=[]).to_bytes().replace(b"EDF+C", b"EDF+D")
    recording = read(save("a.edf", content.replace(b"+5\x14\x14", b"+8\x14\x14")))
    assert_allclose(recording.ecg, np.insert(ecg_mv, 1250, [np.nan] * 750), atol=1e-4)


def test_an_edf_cut_between_records_is_refused(save, ecg_mv):
    signal = edfio.EdfSignal(ecg_mv, 250, label="ECG", physical_dimension="mV")
    with pytest.raises(InputError, match="cut off"):
        read(save("a.edf", edfio.Edf([signal]).to_bytes()[:-500]))


VARIABLES = [
    lambda ecg: {"ecg": ecg, "Fs": 250, "units": "mV", "tti": TIME_S, "marks": [3, 1, 2]},
    lambda ecg: {"t": TIME_S, "ecg_uV": ecg[:, None] * 1000, "impedance": TIME_S},
    lambda ecg: {"data": [TIME_S, ecg], "labels": ["TTI", "II"], "units": ["Ohm", "mV"], "fs": 250},
]


@pytest.mark.parametrize("variables", VARIABLES)
@pytest.mark.parametrize("form", ["npz", "mat", "packed mat", "struct"])
def test_named_arrays(tmp_path, ecg_mv, variables, form):
    path = tmp_path / ("a.npz" if form == "npz" else "a.mat")
    content = variables(ecg_mv)
    if form == "npz":
        np.savez_compressed(path, **content)
    else:
        content = {"case": content} if form == "struct" else content
        savemat(path, content, do_compression=form == "packed mat")
    recording = read(path)
    assert recording.fs == 250
    assert_allclose(recording.ecg, ecg_mv)
    assert_array_equal(recording.references["impedance"], TIME_S)


@pytest.mark.parametrize(
    ("array", "fs"),
    [
        (lambda ecg: ecg, 250),
        (lambda ecg: ecg[None].astype(">f4"), 250),
        (lambda ecg: np.column_stack([TIME_S, ecg]), None),
        (lambda ecg: np.rec.fromarrays([ecg, TIME_S], names="ecg,time"), None),
    ],
)
def test_a_bare_array(tmp_path, ecg_mv, array, fs):
    np.save(tmp_path / "a.npy", array(ecg_mv))
    recording = read(tmp_path / "a.npy", fs, "mV")
    assert recording.fs == 250
    assert_allclose(recording.ecg, ecg_mv, atol=1e-6)


def test_matlab_versions(tmp_path, save, ecg_mv):
    savemat(tmp_path / "old.mat", {"ecg_mv": ecg_mv, "fs": 250.0}, format="4")
    assert_array_equal(read(tmp_path / "old.mat").ecg, ecg_mv)
    with pytest.raises(InputError, match="-v7"):
        read(save("text.mat", "# Created by Octave 9"))


@pytest.mark.parametrize(
    "clock",
    [float, lambda t: timedelta(seconds=t), lambda t: time(0, 0, int(t), round(t % 1 * 1e6))],
)
def test_a_workbook_with_a_cover_sheet(tmp_path, ecg_mv, clock):
    book = openpyxl.Workbook()
    book.active.append(["Case", 7])
    sheet = book.create_sheet()
    for row in (["Export"], [], [None, "Time", "ECG\n(mV)"]):
        sheet.append(row)
    for time_s, value in zip(TIME_S[:300], ecg_mv, strict=False):
        sheet.append([None, clock(time_s), value])
    book.save(tmp_path / "a.xlsx")
    recording = read(tmp_path / "a.xlsx")
    assert recording.fs == 250
    assert_array_equal(recording.ecg, ecg_mv[:300])
