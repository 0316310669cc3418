import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cpr_dl import InputError, Recording, __version__
from cpr_dl.recording import write
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg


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


def test_a_stored_fit_is_applied_to_new_shocks(run_cli, tmp_path, rows):
    fit, output = tmp_path / "fit.json", tmp_path / "predicted.csv"
    run_cli("outcome", table(tmp_path, rows), "-o", fit)
    new = table(tmp_path, ["=1+1,50,4", "b,50,18", "c,50,"], "patient,age,amsa")
    assert run_cli("outcome", new, "--apply", fit, "-o", output)[0] == 0
    predicted = pd.read_csv(output).set_index("predictor")
    assert predicted.patient["amsa"].tolist() == ["'=1+1", "b", "c"]
    assert_allclose(predicted.p_success["amsa"], [0, 1, np.nan], atol=0.01)
    assert_allclose(predicted.predicted_success["histogram"], [0, 1, np.nan])


#: As the first release wrote it, which did not say how the measures were taken.
FIRST_FIT = {
    "format_version": 1,
    "predictors": [
        {"features": ["amsa"], "fitted": {"slope": 1, "intercept": -10, "threshold": 10}}
    ],
}


@pytest.mark.parametrize(
    ("changes", "options", "expected"),
    [
        ({}, (), "0.7311"),
        ({"format_version": 2}, (), "upgrade cpr-dl"),
        ({"predictors": [{"features": ["amsa"], "fitted": {"slope": "os"}}]}, (), "no fitted"),
        ({}, ("--measure", "age"), "give one of amsa"),
        ({"measuring": {"method": "rls", "window_s": 3, "before_s": 1}}, ("--window", 6), "rls"),
    ],
)
def test_a_stored_fit_is_checked(run_cli, tmp_path, changes, options, expected):
    (tmp_path / "fit.json").write_text(json.dumps(FIRST_FIT | changes))
    new = table(tmp_path, ["a,11"], "patient,amsa")
    code, out, err = run_cli("outcome", new, "--apply", tmp_path / "fit.json", *options)
    assert expected in out + err and code == (2 if changes or options else 0)


def test_a_folder_needs_no_table(run_cli, tmp_path, monkeypatch):
    """Large VF is shocked into beats and small VF into a flat line, as corrections confirm."""
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Path("in/bad.csv").write_text("nothing")
    labels = ["file,patient,split,start_s,end_s,rhythm,compressions,event,format_version"]
    time_s = np.arange(95 * 125) / 125
    wave = synthetic_ecg(np.random.default_rng(0), "coarse_vf", len(time_s))
    for n in range(6):
        vf = (0.15 + 0.3 * (n % 2) + 0.01 * n) * wave / wave.std()
        ecg = np.where(time_s < 30, vf, 0) + (time_s < 20) * np.sin(2 * np.pi * 1.9 * time_s)
        write(
            f"in/{n}.csv", Recording(ecg + np.random.default_rng(n).normal(0, 0.01, len(vf)), 125)
        )
        after = "organised" if n % 2 else "asystole"
        spans = "0,20,vf,manual,", "20,30,vf,none,", "30,30,,,shock", f"30,95,{after},none,"
        labels += [f"in/{n}.csv,{n},train,{span},2" for span in spans]
    Path("labels.csv").write_text("\n".join(labels))
    options = "--corrections", "labels.csv", "-j", 1
    code, out, err = run_cli("outcome", "in", *options, "--save-shocks", "s.csv", "-o", "fit.json")
    assert code == 2 and "1 of 7 recordings failed" in err
    assert "3 succeeded, 3 failed" in out and "the same, cleaned" in out
    shocks = pd.read_csv("s.csv")
    assert shocks.success.tolist() == [0, 1] * 3 and set(shocks.time_s) == {30}
    fits = {p["features"][0]: p for p in json.loads(Path("fit.json").read_text())["predictors"]}
    assert fits["amsa_mv_hz"]["auc"] == fits["amsa_pause_mv_hz"]["auc"] == 1
    for made in ("fit.json", "s.csv.json"):
        weights = json.loads(Path(made).read_text())["weights"]
        assert [one.partition("@")[0] for one in weights] == ["tasnet", "tasnet-ref", "detector"]
    assert out.endswith(run_cli("outcome", "s.csv")[1])

    Path("new.csv").write_text("file\nin/0.csv\nin/1.csv\n")
    applying = "--cases", "new.csv", "--apply", "fit.json", "--measure", "amsa_mv_hz"
    assert run_cli("outcome", *applying, *options, "-o", "p.csv")[0] == 0
    assert pd.read_csv("p.csv").predicted_success.tolist() == [0, 1]


def test_a_shock_that_is_not_judged_is_left_out(run_cli, tmp_path, rows):
    expected = run_cli("outcome", table(tmp_path, rows), "--measure", "amsa")
    with pytest.warns(UserWarning, match="empty success: 1"):
        found = run_cli("outcome", table(tmp_path, ["p,,99,1,", *rows]), "--measure", "amsa")
    assert found == expected


def test_the_documented_fit_runs_from_python(python_example, tmp_path, monkeypatch, rows):
    monkeypatch.chdir(tmp_path)
    table(tmp_path, rows)
    Path("new.csv").write_text("patient,amsa\na,4\nb,18\n")
    names = python_example("outcome.md", "fit_outcome(")
    assert names["fit"].evaluations[0].auc > 0.95 and "AUC" in str(names["fit"])
    assert [row["predicted_success"] for row in names["predictions"]] == [0, 1]
    assert json.loads(Path("fit.json").read_text())["cpr_dl_version"] == __version__
    with pytest.raises(InputError, match="is an input"):
        names["shocks"].write("shocks.csv")
