"""`cpr-dl benchmark` under protocol 2."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from cpr_dl import InputWarning
from cpr_dl.analysis.compressions.periods import Compressions
from cpr_dl.evaluation import compression_detection
from cpr_dl.evaluation.compression_detection import score_periods
from tests.benchmark_cohort import HEARTS, HOSTILE


def test_the_command_compares_and_writes_its_files(benchmark_cohort, run_cli, tmp_path):
    (tmp_path / "own.py").write_text("def halve(ecg, fs):\n    return ecg / 2\n")
    methods = ["--method", f"half{HOSTILE[1:]}={tmp_path}/own.py:halve", "--against", "highpass"]
    where = ["--manifest", benchmark_cohort["manifest"], "--no-public", "-o", tmp_path / "out"]
    code, out, _ = run_cli("benchmark", "--quick", "--jobs", 1, *methods, *where)
    assert code == 0
    assert "half<b>| is worse than highpass." in out
    written = {path.name: path.read_text("utf-8-sig") for path in (tmp_path / "out").iterdir()}
    assert json.loads(written["run.json"])["protocol_version"] == 2
    assert not any(str(tmp_path) in text for text in written.values())
    assert "<b>" not in written["report.html"]
    assert r"## half\<b\>\| against highpass" in written["results.md"]
    assert re.findall('src="(.{5})', written["report.html"]) == ["data:"] * 2
    assert re.search(
        r"half its power, % \| 100.0 \| 0.0 \| [\d.]+ highpass \| 6 \| 18", written["results.md"]
    )
    table = pd.read_csv(tmp_path / "out/results.csv")
    own = table[(table.method == "half<b>|") & (table.measure == "erased_pct")]
    assert own[own.labels == "all"].patient.tolist() == [
        f"'{HOSTILE}val{3 + i}" for i in range(HEARTS)
    ]
    assert own[own.versus == "highpass"].windows.tolist() == [18]


def test_detection_is_scored_once_for_the_first_network_with_a_head(
    run_cli, data_dir, tmp_path, monkeypatch
):
    asked = []

    def scorer(folder, splits, model, skip_missing):
        asked.append((splits, model))
        whole_s, true_s = np.array([[0.0, 100]]), np.array([[0.0, 40]])
        found = Compressions(np.empty(0), np.array([[0.0, 45]]), whole_s)
        labels = dict.fromkeys(("split", "group", "reference", "record", "patient"), "x")
        return pd.DataFrame([labels | score_periods(found, true_s, whole_s)])

    monkeypatch.setattr(compression_detection, "score_compression_detection", scorer)
    words = ["--method", "tasnet-lite", "--method", "auto", "--method", "tasnet", "-o", tmp_path]
    for _ in range(2):
        assert (
            "| x | x | 95.0 | 0.0 | 4.0 |" in run_cli("benchmark", "--part", "detection", *words)[1]
        )
    assert asked == [(("val",), "auto")]
    assert pd.read_csv(tmp_path / "results.csv").set_index("measure").value["added_s"] == 4


def test_a_data_folder_of_the_first_release_gets_protocol_1(run_cli, tmp_path):
    (tmp_path / "ludb").mkdir()
    with pytest.warns(InputWarning, match="lacks cardially, challenge2015, so protocol 1 is run"):
        run_cli("benchmark", "--method", "comb", "--data", tmp_path, "-o", tmp_path / "out")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--protocol", "3"], "choose 1 or 2"),
        (["--protocol", "1", "--against", "tasnet"], "protocol 2"),
        (["--part", "lungs"], "hearts, mixtures, real"),
        (["--against", "comb"], "nothing to compare"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(run_cli, tmp_path, words, cause):
    code, _, err = run_cli("benchmark", "--method", "comb", "-o", tmp_path / "out", *words)
    assert (code, cause in err, (tmp_path / "out").exists()) == (2, True, False)
