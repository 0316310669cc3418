import json

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def recording(tmp_path):
    """40 s from 500 s on, with compressions until 520 s and from 530 s."""
    time_s = 500 + np.arange(40 * 125) / 125
    depth = np.sin(2 * np.pi * 2 * time_s) * ((time_s < 520) | (time_s > 530))
    ecg = depth + np.random.default_rng(0).normal(0, 0.01, len(time_s))
    path = tmp_path / "=case.csv"
    pd.DataFrame({"time_s": time_s, "ecg_mv": ecg, "depth": depth}).to_csv(path, index=False)
    return path


def test_without_an_output_it_prints_the_timeline_and_writes_nothing(
    run_cli, recording, monkeypatch
):
    monkeypatch.chdir(recording.parent)
    code, out, _ = run_cli("advise", recording)
    assert code == 0 and "at 120/min (from depth)" in out
    assert ["500.0", "undecided", "starting"] in [
        [w[0], *w[2:]] for w in map(str.split, out.split("\n")) if w
    ]
    assert list(recording.parent.iterdir()) == [recording]


def test_json_takes_given_shocks_and_circulation(run_cli, recording, tmp_path):
    given = "--shock", 526, "--circulation", "527:529"
    assert run_cli("advise", recording, "-o", tmp_path / "a.json", *given)[0] == 0
    content = json.loads((tmp_path / "a.json").read_text())
    assert content["summary"]["no_flow_s"] == pytest.approx(8, abs=0.6)
    assert content["shocks"][0]["pause_before_s"] == pytest.approx(6, abs=0.4)
    assert 500 < content["advice"]["time_s"][0] < 501.1


def test_a_cohorts_table_keeps_the_good_files_and_their_names_as_text(
    run_cli, recording, monkeypatch
):
    monkeypatch.chdir(recording.parent)
    recording.with_name("bad.csv").write_text("nothing")
    outputs = "-o", "out", "--summary", "all.csv", "-j", 1
    code, _, err = run_cli("advise", recording.name, "bad.csv", *outputs)
    assert code == 2 and "bad.csv" in err
    assert pd.read_csv("all.csv").recording.tolist() == ["'=case.csv"]
    assert pd.read_csv("out/=case_advice.csv").time_s.between(500, 540.1).all()


def test_report_writes_a_page_and_a_summary(run_cli, recording, tmp_path):
    code, out, _ = run_cli("report", recording, "-o", tmp_path / "c.html", "--note", "<b>")
    page = (tmp_path / "c.html").read_text("utf-8")
    assert code == 0 and "no-flow time" in out
    assert "<h1>=case</h1>" in page and "&lt;b&gt;" in page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("advise", "-o", "=case.csv"), "would be overwritten"),
        (("advise", "--summary", "=case.csv"), "would be overwritten"),
        (("advise", "-o", "a.csv", "--summary", "a.csv"), "would replace the advice"),
        (("advise", "-o", "a.txt"), "csv or json"),
        (("advise", "--circulation", "9:3"), "no interval"),
        (("report", "--shock", "20"), "from 500 to 540 s"),
        (("report", "-o", "a.pdf"), ".html"),
    ],
)
def test_mistakes_are_refused_and_nothing_is_written(
    run_cli, recording, monkeypatch, arguments, cause
):
    monkeypatch.chdir(recording.parent)
    before = recording.read_bytes()
    code, _, err = run_cli(*arguments, recording)
    assert code == 2 and cause in err
    assert list(recording.parent.iterdir()) == [recording] and recording.read_bytes() == before
