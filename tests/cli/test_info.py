import json

import pytest


@pytest.fixture
def table(tmp_path):
    rows = [f"{10 + i / 250},{i % 2},{i}" for i in range(500) if not 100 <= i < 150]
    path = tmp_path / "a.csv"
    path.write_text("\n".join(["Patient: Mustermann", "time,Pads,TTI\x1b[2J (Ohm)", *rows]))
    return path


def test_channels_and_gaps_are_shown_and_nobody_is_named(run_cli, table):
    code, out, _ = run_cli("info", table, "--units", "mV")
    words = " ".join(out.split())
    assert code == 0
    assert "0 Pads ECG 250 ? 10.000 2.0 10.0% 1 TTI?[2J impedance 250 Ohm" in words
    assert "Gaps: 10.400-10.600 s" in words
    assert "Mustermann" not in out


def test_a_file_that_needs_an_option_is_still_listed(run_cli, table):
    code, out, _ = run_cli("info", table, "--json")
    summary = json.loads(out)
    assert (code, summary["ecg"], len(summary["channels"])) == (0, None, 2)
    assert "give --units" in summary["needs"]


def test_a_file_that_cannot_be_read_exits_2(run_cli, tmp_path):
    code, _, err = run_cli("info", tmp_path / "absent.edf")
    assert code == 2
    assert err.endswith("absent.edf: no such file; check the path\n")
