import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cpr_dl import Recording, clean, read
from cpr_dl.recording import write

TIME_S = np.arange(2500) / 250
ECG_MV = np.where(np.abs(TIME_S - 5) < 0.2, np.nan, np.sin(12 * TIME_S) + 0.3 * np.sin(33 * TIME_S))
FAST = ("--method", "highpass")


@pytest.fixture(autouse=True)
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("case.csv", Recording(ECG_MV, 250, 133.167))


def test_the_csv_holds_the_clock_the_ecg_and_its_parts(run_cli, tmp_path):
    code, out, _ = run_cli("clean", "case.csv")
    assert (code, out) == (0, "case_clean.csv: 0.2 min at 250 Hz, by tasnet\n")
    table = np.genfromtxt(tmp_path / "case_clean.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time_s", "ecg_mv", "clean_mv", "artifact_mv", "error_mv")
    assert_allclose(table["time_s"], 133.167 + TIME_S)
    assert_allclose(table["clean_mv"], clean(ECG_MV, 250).ecg, atol=1e-4)
    assert_allclose(table["clean_mv"] + table["artifact_mv"], ECG_MV, atol=2e-6)


@pytest.mark.parametrize(
    ("arguments", "written"),
    [(("-o", "a.edf"), "a.edf"), (("-o", "out", "--format", "WFDB"), "out/case_clean.hea")],
)
def test_other_formats(run_cli, arguments, written):
    assert run_cli("clean", "case.csv", *FAST, *arguments)[0] == 0
    assert_allclose(read(written, ecg="clean").ecg, clean(ECG_MV, 250, "highpass").ecg, atol=1e-3)


def test_references_and_options_reach_the_method(run_cli):
    depth = np.sin(12 * TIME_S)
    np.save("depth.npy", depth)
    arguments = ("--method", "rls", "--ref", "depth=depth.npy", "--option", "harmonics=1")
    assert run_cli("clean", "case.csv", *arguments)[0] == 0
    expected = clean(ECG_MV, 250, "rls", {"depth": depth}, harmonics=1).ecg
    assert_allclose(read("case_clean.csv", ecg="clean").ecg, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("", (), "bad.csv: is empty"),
        ("ecg_mv\n1\n2\n", (), "give --fs"),
        ("ecg\n1\n2\n", ("--fs", 250), "give --units"),
        ("time,ecg_mv\n0,1\n0.004,2\n0.0", (), "cut off"),
        ("ecg_mv\n1\n2\n", ("--fs", 250, "--method", "magic"), "no method 'magic'"),
        ("", ("--ref", "depth"), "write --ref NAME=FILE"),
        ("", ("--option", "fs=1"), "no setting"),
        ("", ("--format", "pdf"), "choose from csv, wfdb, edf"),
        ("", ("case.csv",), "give -o a folder"),
    ],
)
def test_bad_input_gets_one_line_and_spares_the_old_output(
    run_cli, tmp_path, content, arguments, message
):
    (tmp_path / "bad.csv").write_text(content)
    (tmp_path / "out.csv").write_text("earlier")
    code, out, err = run_cli("clean", "bad.csv", *arguments, "-o", "out.csv")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert (tmp_path / "out.csv").read_text() == "earlier"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_never_overwritten(run_cli, link):
    link("case.csv", "other.csv")
    code, _, err = run_cli("clean", "case.csv", "-o", "other.csv")
    assert code == 2
    assert "other.csv: is an input" in err


def test_a_bad_file_does_not_stop_a_folder(run_cli, tmp_path):
    (tmp_path / "bad.csv").write_text("time,ecg\n")
    write("record.hea", Recording(ECG_MV, 250))
    for _ in range(2):  # the second run must not clean the first one's results
        code, _, err = run_cli("clean", ".", *FAST, "--jobs", 1)
        assert code == 2
        assert err.startswith("cpr-dl: bad.csv: holds no rows")
        assert err.endswith("1 of 3 recordings failed\n")
    results = sorted(path.name for path in tmp_path.glob("*clean*.csv"))
    assert results == ["case_clean.csv", "record_clean.csv"]


def test_a_dash_sends_only_the_csv_down_a_pipe():
    command = [sys.executable, "-m", "cpr_dl", "clean", "case.csv", *FAST, "-o", "-"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert (lines[0], len(lines)) == ("time_s,ecg_mv,clean_mv,artifact_mv", 2501)
