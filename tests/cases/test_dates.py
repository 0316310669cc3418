"""No date or time of day from a file reaches a report or a cohort's tables unasked."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpr_dl import read
from cpr_dl.cases import advise_cases, review
from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.datasets.spans import Source
from cpr_dl.report.page_corrections import page_manifest

# 4 March 2020, 10:10:37, as the file's clock reads it and as a page could show it.
UNIX_S, DAY_S = 1_583_316_637, 36_637
TELLS = re.compile(r"15833166|1\.5833\d*e\+?0?9|(?<![\w.+/])366[34]\d\b|2020-03|10:10|610:3")
TIME_S = np.arange(1000) / 125


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    dates = [datetime.fromtimestamp(UNIX_S + s, UTC).isoformat() for s in TIME_S]
    ecg = np.sin(2 * np.pi * 4 * TIME_S)
    for name, times in (
        ("unix", UNIX_S + TIME_S),
        ("dated", dates),
        ("bad", [*dates[1:], "2020-03-04 10:10:x"]),
    ):
        pd.DataFrame({"time": times, "ECG 2020-03-04 (mV)": ecg}).to_csv(
            f"in/{name}.csv", index=False
        )


def test_pages_and_tables_count_from_the_first_sample(run_cli):
    Path("cases.csv").write_text(
        f"file,shocks_s\nin/unix.csv,{UNIX_S + 4}\nin/dated.csv,4\nin/bad.csv,\n"
    )
    code, out, _ = run_cli("report", "--cases", "cases.csv", "-o", "out", "-j", 1)
    assert code == 2 and not TELLS.search(out)
    written = [*Path("out").glob("*.html"), *Path("out").glob("*.csv")]
    assert len(written) > 6
    assert {
        path.name: TELLS.findall(path.read_text())
        for path in written
        if TELLS.search(path.read_text())
    } == {}
    cases = pd.read_csv("out/cohort_cases.csv")
    assert cases["start_s"].tolist()[:2] == [0, 0] and "line 1001 has" in cases["error"][2]
    assert pd.read_csv("out/cohort_shocks.csv")["time_s"].tolist() == [4, 4]


def test_the_file_s_clock_is_kept_on_request_and_in_rows_of_advice():
    files = ["in/unix.csv", "in/dated.csv"]
    for keep_clock, starts_s in ((False, [0, 0]), (True, [UNIX_S, DAY_S])):
        batch = advise_cases(
            files, "out", jobs=1, keep_clock=keep_clock, tables="parquet", file_format="parquet"
        )
        assert batch.table()["start_s"].tolist() == starts_s
        assert pd.read_parquet(batch.written["unix"])["time_s"].between(UNIX_S, UNIX_S + 8).all()
    assert not list(Path("out").glob("*.csv"))


@pytest.mark.parametrize("zero_s", [0, DAY_S])
def test_corrections_hold_on_either_clock(zero_s):
    Path("a.csv").write_text(
        "file,patient,split,start_s,end_s,rhythm,compressions\n"
        f"in/dated.csv,p,train,{zero_s},{zero_s + 8},asystole,none\n"
    )
    batch = advise_cases(["in/dated.csv"], "out", recursive=True, corrections="a.csv")
    assert batch.table()["asystole_s"][0] > 4  # the first seconds are never judged


@pytest.mark.parametrize(
    ("options", "span"), [((), "0 to 8 s"), (("--from", DAY_S + 1), "36638 to")]
)
def test_a_strip_shows_the_file_s_clock_only_if_its_span_is_given_on_it(run_cli, options, span):
    code, out, _ = run_cli("strip", "in/dated.csv", "--method", "none", *options)
    assert code == 0 and span in out


def test_rows_that_a_page_saves_are_read_back_onto_the_file_s_clock():
    case = review(read("in/dated.csv"))
    held = page_manifest(case, Path("a.html"), Source("dated", Path("in/dated.csv")), "p")
    row = held["blank"] | {"start_s": 1, "end_s": 7, "rhythm": "vf", "compressions": "none"}
    pd.DataFrame([row], columns=held["columns"]).to_csv("a_corrections.csv", index=False)
    (span,) = read_manifest("a_corrections.csv")
    assert (span.start_s, span.end_s) == (DAY_S + 1, DAY_S + 7)
