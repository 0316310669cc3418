import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpr_dl import InputError, Recording
from cpr_dl.analysis.advice import Advice
from cpr_dl.cases.case import Case
from cpr_dl.cases.case_files import write_advice, write_summaries
from cpr_dl.cases.corrections import Corrections
from cpr_dl.cases.facts import advice_columns, case_facts
from cpr_dl.cases.summary import duration, summary_lines, timeline_lines
from cpr_dl.datasets.labels import Label
from cpr_dl.datasets.spans import Source


def test_the_summary_tells_the_script(scripted_case):
    facts = case_facts(scripted_case, "case")
    expected = {
        "duration_s": 300,
        "episode_s": 280,
        "no_flow_s": 40,
        "avoidable_no_flow_s": 15 + (15 - 7.4) + (10 - 2),
        "rate_per_min": 110,
        "asystole_s": 57,
        "shockable_s": 75,
        "organised_s": 165,
    }
    assert {name: facts["summary"][name] for name in expected} == pytest.approx(expected, abs=1.2)
    (shock,) = facts["shocks"]
    assert (shock["rhythm_before"], shock["rhythm_after"]) == ("shockable", "organised")
    measured = shock["pause_before_s"], shock["pause_after_s"], shock["mean_frequency_hz"]
    assert measured == pytest.approx((15, 10, 6), abs=0.6)


def test_csv_and_json_hold_the_same_rows_on_the_files_clock(scripted_case, tmp_path):
    write_advice(scripted_case, tmp_path / "a.csv")
    write_advice(scripted_case, tmp_path / "a.json", "case")
    table = pd.read_csv(tmp_path / "a.csv")
    content = json.loads((tmp_path / "a.json").read_text())
    rows = pd.DataFrame(content.pop("advice")).astype(table.dtypes)
    pd.testing.assert_frame_equal(table, rows, atol=2e-4)
    assert content == case_facts(scripted_case, "case")
    assert table.time_s[table.shock_given == 1].tolist() == pytest.approx([1135], abs=0.52)
    assert table.time_s[np.isfinite(table.amsa_mv_hz)].between(1063, 1135).all()


def test_an_unknown_format_writes_nothing(scripted_case, tmp_path):
    with pytest.raises(InputError, match="csv or json"):
        write_advice(scripted_case, tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


def test_names_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    write_summaries(
        [{"recording": "=1+1", "source": "@depth", "start_s": -5.0}], tmp_path / "s.csv"
    )
    _, row = csv.reader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines())
    assert row == ["'=1+1", "'@depth", "-5.0"]


def test_the_terminal_gets_the_fraction_and_each_change_of_decision(scripted_case):
    assert "86% of 4 min 40 s of arrest at 110/min (from depth, ECG)" in "\n".join(
        summary_lines(scripted_case)
    )
    assert [" ".join(line.split()[2:]) for line in timeline_lines(scripted_case)[1:]] == [
        "undecided starting",
        "no shock asystole",
        "shock shockable",
        "no shock organised",
    ]


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0, "0 s"),
        (7.44, "7.4 s"),
        (9.97, "10 s"),
        (59.7, "1 min"),
        (130, "2 min 10 s"),
        (None, "–"),
    ],
)
def test_durations_read_well(seconds, text):
    assert duration(seconds) == text


def test_a_persons_corrections_reach_every_figure_and_say_so(scripted_case):
    def label(start_s, end_s, **cells):
        return Label(Source("a", Path("a")), "p", "train", start_s, end_s, **cells)

    rows = (
        label(1200, 1220, compressions="unknown"),
        label(1230, 1300, rhythm="vf"),
        label(1032, 1042, event="pulse"),
    )
    old = scripted_case
    case = Case.of(old.recording, old.clean, old.advice, "", corrections=Corrections(rows))
    facts, columns = case_facts(case), advice_columns(case)
    assert facts["summary"]["corrected"] == "compressions, rhythms, pulse"
    figures = [facts["summary"][name] for name in ("unknown_s", "circulation_s", "arrest_s")]
    assert figures == pytest.approx([20, 10, 250], abs=0.6)
    assert facts["vf_returns_s"] == pytest.approx([1230], abs=0.6)
    assert facts["episodes"][-1]["rhythm"] == "shockable"
    assert "nothing shows whether the chest was compressed" in facts["warnings"][-1]
    row = np.searchsorted(columns["time_s"], 1210)
    assert columns["corrected"][row] and columns["compressions_unknown"][row]
    assert not columns["compressions"][row] and not case.advice.compressions[row]
    assert (case.advice.decision == old.advice.decision).all()


def test_a_label_that_names_no_exact_kind_counts_too(scripted_case):
    old, source = scripted_case, Source("a", Path("a"))
    rows = (Label(source, "p", "train", 1000, 1100, "non_shockable", "yes"),)
    case = Case.of(old.recording, old.clean, old.advice, "", corrections=Corrections(rows))
    summary = case_facts(case)["summary"]
    figures = [summary[name] for name in ("asystole_s", "shockable_s", "no_flow_s")]
    assert figures == pytest.approx([57, 35, 25], abs=1.2)


def test_a_case_without_compressions_has_no_no_flow_time():
    blank = np.full(50, np.nan)
    summary = case_facts(Case.of(Recording(blank, 500), blank, Advice.empty(), ""))["summary"]
    assert {summary[n] for n in ("no_flow_s", "unknown_s", "compression_fraction")} == {None}
