import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from cpr_dl import InputError, Recording, read
from cpr_dl.recording import write
from cpr_dl.recording.spreadsheet import as_text


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.hea", "a.edf"])
def test_what_is_written_reads_back(tmp_path, name, seed):
    rng = np.random.default_rng(seed)
    fs = [100, 125, 250, 360, 249.89, 128.5, 1000, 2000][seed % 8]
    ecg = rng.normal(size=rng.integers(100, 3000)) * rng.uniform(0.05, 3)
    for first in (0, *rng.integers(len(ecg), size=2), len(ecg) - 3)[seed % 2 :]:
        ecg[first : first + rng.integers(1, 20)] = np.nan
    start_s = round(rng.uniform(-10, 90_000), 3)
    write(tmp_path / name, Recording(ecg, fs, start_s), {"clean": ecg / 2})

    step_mv = 1e-6 if "csv" in name else np.nanmax(np.abs(ecg), initial=1) / 16_000
    for channel, expected in ((None, ecg), ("clean", ecg / 2)):
        back = read(tmp_path / name, ecg=channel)
        assert (back.fs, back.start_s) == (fs, start_s)
        assert_allclose(back.ecg, expected, atol=step_mv, rtol=0)


def test_csv_is_plain(tmp_path):
    write(tmp_path / "a.csv", Recording(np.array([0.25, np.nan, -1e-9]), 250, 133.167))
    assert (
        tmp_path / "a.csv"
    ).read_text() == "time_s,ecg_mv\n133.167,0.25\n133.171,\n133.175,0.0\n"


def test_other_programs_see_millivolts_and_nobody(tmp_path, save, zoll_json, ecg_mv):
    recording = read(save("in/case.json", zoll_json()))
    write(tmp_path / "a.hea", recording)
    write(tmp_path / "a.edf", recording)
    record, edf = wfdb.rdrecord(tmp_path / "a"), edfio.read_edf(tmp_path / "a.edf")
    assert record.units == [edf.signals[0].physical_dimension] == ["mV"]
    assert_allclose([record.p_signal[:, 0], edf.signals[0].data], [ecg_mv] * 2, atol=1e-4)
    assert (4.25, None, "Shock") in edf.annotations
    assert record.base_date is None
    assert edf.local_patient_identification == "X X X X"
    assert edf.local_recording_identification == "Startdate X X X X"


@pytest.mark.parametrize(
    ("name", "format", "message"),
    [("a.xlsx", None, "cannot write"), ("a.csv", "edf", "ending"), ("a b.hea", None, "no name")],
)
def test_a_name_that_does_not_fit_is_refused(tmp_path, ecg_mv, name, format, message):
    with pytest.raises(InputError, match=message):
        write(tmp_path / name, Recording(ecg_mv, 250), format=format)
    assert not list(tmp_path.iterdir())


def test_formulas_become_text():
    cells = ["=1+1", " +1", "-a", "@a", "\t1", "case-1", ""]
    assert [as_text(cell) for cell in cells] == [*(f"'{c}" for c in cells[:5]), "case-1", ""]


@pytest.mark.parametrize("name", ["a.edf", "a.hea"])
def test_notes_are_kept_as_plain_lines(tmp_path, ecg_mv, name):
    write(tmp_path / name, Recording(ecg_mv, 250), notes=["Cleaned\nwith Z\u00e4\x14"])
    assert b"Cleaned with Z??" in (tmp_path / name).read_bytes()
    assert len(read(tmp_path / name).ecg) == len(ecg_mv)
