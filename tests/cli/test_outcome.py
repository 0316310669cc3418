import json

import numpy as np
import pytest


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    success = rng.random(120) < 0.4
    amsa, age = rng.normal(8 + 6 * success, 2), rng.integers(30, 90, 120)
    return [f"p{n // 2},{success[n]:d},{amsa[n]:.2f},{age[n]},site {n % 2}" for n in range(120)]


def table(tmp_path, rows, heading="patient,success,amsa,age,note"):
    path = tmp_path / "shocks.csv"
    path.write_text("\n".join([heading, *rows]))
    return path


def test_finds_the_planted_measure_and_not_the_other(run_cli, tmp_path, rows):
    code, out, _ = run_cli("outcome", table(tmp_path, rows), "-o", tmp_path / "fit.json")
    amsa, age, both = json.loads((tmp_path / "fit.json").read_text())["predictors"]
    assert code == 0 and "histogram" in out
    assert amsa["auc"] > 0.95 and age["auc"] < 0.62 and both["features"] == ["amsa", "age"]
    assert amsa["fitted"]["threshold"] == pytest.approx(11, abs=0.7)


def test_a_european_spreadsheet_gives_the_same_result(run_cli, tmp_path, rows):
    path = table(tmp_path, rows)
    expected = run_cli("outcome", path, "--measure", "amsa")
    text = path.read_text().replace(",", ";").replace(".", ",").title()
    path.write_text(f"My study\n\n{text}\n;;;;\n", "utf-16", newline="\r\n")
    assert run_cli("outcome", path, "--measure", "AMSA") == expected


def test_measures_the_recordings_before_their_shocks(run_cli, tmp_path):
    rng = np.random.default_rng(0)
    time_s = np.arange(20 * 125) / 125
    for n in range(8):
        # After the shock at 15 s the effect is reversed, so a misplaced window would show.
        size_mv = np.where((time_s < 15) == (n % 2), 0.6, 0.2)
        ecg = size_mv * np.sin(2 * np.pi * rng.uniform(5, 6) * time_s)
        np.save(tmp_path / f"{n}.npy", ecg + rng.normal(0, 0.01, len(ecg)))
    rows = [f"p{n},{n % 2},{n}.npy,15" for n in range(8)] + ["p0,1,0.npy,99"]
    path, result = table(tmp_path, rows, "patient,success,file,time_s"), tmp_path / "fit.json"
    options = "--fs", 125, "--units", "mV", "--method", "highpass", "-o", result
    with pytest.warns(UserWarning, match="before 99 s"):
        assert run_cli("outcome", path, *options)[0] == 0
    amsa, *_, histogram = json.loads(result.read_text())["predictors"]
    assert (amsa["features"], amsa["shocks"], amsa["auc"]) == (["amsa_mv_hz"], 8, 1)
    assert amsa["fitted"]["slope"] > 0 and len(histogram["features"]) == 4


@pytest.mark.parametrize(
    ("last_row", "cause"),
    [
        ("p,maybe,1,1,", "line 122 has 'maybe' under success"),
        ("p,1,high,1,", "line 122 has 'high' under amsa"),
        (",1,1,1,", "name the patient"),
        ("p,1,9,5,60,x", "line 122 has 6 cells"),
    ],
)
def test_a_bad_row_is_named(run_cli, tmp_path, rows, last_row, cause):
    code, _, err = run_cli("outcome", table(tmp_path, [*rows, last_row]))
    assert code == 2 and "shocks.csv" in err and cause in err


def test_the_table_is_never_overwritten(run_cli, tmp_path, rows):
    path = table(tmp_path, rows)
    assert run_cli("outcome", path, "-o", path)[0] == 2
    assert path.read_text().startswith("patient")
