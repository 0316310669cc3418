import csv
import io

import numpy as np
import pytest

from cpr_dl.datasets.catalogue import describe, listed_spans, select_recordings
from cpr_dl.datasets.public_data import ecg_spans

MANIFEST = """file,patient,split,start_s,end_s,rhythm,compressions,units
a.csv,=ann,train,0,10,vf,none,mV
a.csv,=ann,train,10,16,vf,manual,mV
a.csv,=ann,train,16,20,asystole,manual,mV
b.csv,bob,test,0,20,sinus,none,mV
"""


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    monkeypatch.delenv("CPR_DL_DATA", raising=False)
    time_s = np.arange(2000) / 100
    table = np.column_stack([time_s, np.sin(time_s), np.cos(time_s)])
    for name, header in (("a", "time_s,ecg,impedance"), ("b", "time_s,ecg,depth")):
        np.savetxt(tmp_path / f"{name}.csv", table, "%.4f", ",", header=header, comments="")
    (tmp_path / "cohort.csv").write_text(MANIFEST)
    return tmp_path / "cohort.csv"


@pytest.fixture
def listed(run_cli):
    def run(*words):
        code, out, err = run_cli("data", "list", "--csv", *words)
        assert (code, err) == (0, "")
        return {row["record"]: row for row in csv.DictReader(io.StringIO(out))}

    return run


def test_a_cohort_is_listed_with_its_channels_and_seconds(cohort, listed):
    row = listed("--manifest", cohort)["a.csv"]
    assert [row[f"{name}_s"] for name in ("duration", "vf", "asystole", "compressions")] == [
        "20", "16", "4", "10"
    ]  # fmt: skip
    assert (row["patient"], row["split"], row["channels"]) == ("'=ann", "train", "ecg, impedance")


@pytest.mark.parametrize(
    ("words", "vf_s"),
    [
        (["--split", "test"], {"b.csv": "0"}),
        (["--rhythm", "vf", "--compressions", "manual"], {"a.csv": "6"}),
        (["--channel", "IMPED"], {"a.csv": "16"}),
        (["--match", "Bob"], {"b.csv": "0"}),
        (["--rhythm", "vt"], {}),
    ],
)
def test_filters(cohort, listed, words, vf_s):
    assert {k: row["vf_s"] for k, row in listed("--manifest", cohort, *words).items()} == vf_s


def test_a_folder_without_labels_is_listed_and_a_bad_file_does_not_stop_it(cohort, run_cli):
    cohort.write_text("")
    code, out, err = run_cli("data", "list", cohort.parent)
    assert (code, "ecg, depth" in out, "cohort.csv: is empty" in err) == (0, True, True)


def test_a_span_outside_its_file_is_pointed_out(cohort, run_cli):
    cohort.write_text(MANIFEST.replace("0,20,sinus", "0,20000,sinus"))
    assert (
        "b.csv: a span lies outside its 0 to 20 s"
        in run_cli("data", "list", "--manifest", cohort)[2]
    )


def test_an_unknown_filter_value_is_refused(cohort, run_cli):
    code, _, err = run_cli("data", "list", "--manifest", cohort, "--rhythm", "pea")
    assert (code, "organised" in err) == (2, True)


def test_a_partly_fetched_folder_counts_each_second_once(data_dir, tmp_path, listed):
    (tmp_path / "mitdb").mkdir()
    for file in data_dir.glob("mitdb/106.*"):
        (tmp_path / "mitdb" / file.name).write_bytes(file.read_bytes())
    (row,) = listed(tmp_path).values()
    assert (row["record"], row["split"], row["channels"]) == ("mitdb/106", "train", "MLII, V1")
    on_both_leads_s = sum(s.end_s - s.start_s for s in ecg_spans(tmp_path, skip_missing=True))
    assert int(row["sinus_s"]) + int(row["organised_s"]) == pytest.approx(
        on_both_leads_s / 2, abs=1
    )
    assert row["duration_s"] == "1806"


def test_the_later_public_sources_are_listed_once_and_whole(data_dir):
    spans, _ = listed_spans(data_dir, None)

    def entry(match, **filters):
        return describe(*select_recordings(spans, match=match, **filters)[0])

    strip, resting, arrest = (
        entry("cardially/000875"),
        entry("ludb", splits=["val"]),
        entry("f189l"),
    )
    assert (strip.seconds, strip.duration_s, strip.problem) == ({"vf": 9}, pytest.approx(9), "")
    assert (sum(resting.seconds.values()), len(resting.channels)) == (10, 12)
    assert (arrest.seconds, arrest.compressions_s) == ({"organised": 36, "asystole": 252}, 252)
    records = [source.name for source, _ in select_recordings(spans)]
    assert len(records) == len(set(records))


def test_tables_about_records_are_not_listed_as_records(tmp_path):
    (tmp_path / "splits.csv").write_text("database,record,patient,split\nx,a,p,train\n")
    (tmp_path / "spans.csv").write_text("recording;start_s;end_s\na;0;5\n")
    (tmp_path / "a.csv").write_text("record,time_s,ecg_mv\na,0,1\na,0.004,2\n")
    assert [source.name for source, _ in select_recordings([], tmp_path)] == ["a.csv"]
