"""Tables of cases and of shocks as people hand them over."""

import pandas as pd
import pytest

from cpr_dl import InputError, InputWarning
from cpr_dl.cases.case_table import read_case_table
from cpr_dl.cases.csv_tables import write_table
from cpr_dl.cases.jobs import CaseOptions
from cpr_dl.outcome.shock_table import read_shock_table

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning")


@pytest.mark.parametrize(
    "text",
    [
        "```csv\nfile,fs\na.csv,250\nb.csv,\n```\n",
        "```\r\nfile\r\na.csv\r\nb.csv\r\n```",
        "~~~,\nfile,fs\na.csv,250\nb.csv,\n~~~,\n",
        "Here it is, as asked:\n\n```\nfile;fs\na.csv;250\n```\nb.csv;\nAdd more, if needed.\n",
        "| file | fs |\n|---|:--:|\n| a.csv | 250 |\n| b.csv | |\n",
    ],
)
def test_markdown_around_a_table_is_no_case(tmp_path, text):
    (tmp_path / "cases.csv").write_bytes(text.encode())
    jobs = read_case_table(tmp_path / "cases.csv", CaseOptions())
    assert [(job.source.name, job.problem) for job in jobs] == [("a.csv", ""), ("b.csv", "")]


def test_a_table_of_cases_in_parquet(tmp_path):
    frame = pd.DataFrame(
        {"file": ["a.csv", "b.csv"], "fs": [250, None], "shocks_s": [[1.5, 9], []]}
    )
    frame.to_parquet(tmp_path / "cases.parquet")
    jobs = read_case_table(tmp_path / "cases.parquet", CaseOptions())
    assert [(j.options.fs, j.options.shocks_s) for j in jobs] == [(250, [1.5, 9]), (None, [])]


def test_a_table_of_shocks_comes_back_from_parquet(tmp_path):
    rows = [
        {"patient": "=p", "success": True, "amsa": 12.5},
        {"patient": "007", "success": False, "amsa": 3},
    ]
    write_table(tmp_path / "a.parquet", ["patient", "success", "time_s", "amsa"], rows)
    table = read_shock_table(tmp_path / "a.parquet")
    assert (table.patients, table.success.tolist()) == (["=p", "007"], [True, False])
    assert table.measures["amsa"].tolist() == [12.5, 3]
    assert pd.read_parquet(tmp_path / "a.parquet")["time_s"].dtype == float


def shocks(tmp_path, heading, cells):
    rows = [f"p{n},{n % 2},60,{cell}" for n, cell in enumerate(cells)]
    (tmp_path / "a.csv").write_text(
        "\n".join(["```", f"patient,success,age,{heading}", *rows, "```"])
    )
    return read_shock_table(tmp_path / "a.csv")


@pytest.mark.parametrize("cell", ["12.5 mV-Hz", "<3", "~4", "inf"])
@pytest.mark.parametrize("plain", [[], ["3"], ["3", "4", "5"]])
def test_a_measure_that_is_no_plain_number_is_named(tmp_path, cell, plain):
    with pytest.raises(InputError, match=f"line {3 + len(plain)} has '{cell}' under amsa"):
        shocks(tmp_path, "AMSA", [*plain, cell])


def test_nothing_is_left_out_in_silence(tmp_path):
    with pytest.warns(InputWarning, match="line 4 has '200 J' under energy, which is no plain"):
        assert list(shocks(tmp_path, "energy", ["150", "200 J"]).measures) == ["age"]
    with pytest.warns(InputWarning, match=r"line 4 has '\?' under amsa, so shocks are left out"):
        shocks(tmp_path, "amsa", ["1", "?"])
    assert list(shocks(tmp_path, "day", ["2020-01-02", "3/4/2020"]).measures) == ["age"]
