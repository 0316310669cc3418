"""Batches: subfolders, tables of cases, what is skipped, and the cohort's tables."""

import hashlib
import json
import os
import re
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpr_dl
from cpr_dl.cases import ledger
from cpr_dl.cases.batch import Outcome, run_jobs
from cpr_dl.cases.cohort import cohort_outputs
from cpr_dl.cases.cohort_tables import COLUMNS
from cpr_dl.cases.jobs import Job
from cpr_dl.cases.planning import Plan, plan_cases
from cpr_dl.files import bundled

FAST = ("--method", "highpass", "-j", 1)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, seconds=4, seed=0, reference="depth"):
    """Compressions on a flat line from 500 s on, with a pause from 520 to 530 s."""
    time_s = 500 + np.arange(seconds * 125) / 125
    depth = np.sin(2 * np.pi * 2 * time_s) * ((time_s < 520) | (time_s > 530))
    ecg = depth + np.random.default_rng(seed).normal(0, 0.01, len(time_s))
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"time_s": time_s, "ecg_mv": ecg, reference: depth}).to_csv(name, index=False)


def stamp(network):
    path = bundled("exported_models", f"{network}.onnx")
    return f"{path.stem}@{hashlib.sha256(path.read_bytes()).hexdigest()[:12]}"


def files_in(folder, pattern):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob(pattern))


def table(name, folder="out"):
    return pd.read_csv(f"{folder}/cohort_{name}.csv", dtype={"case": str})


def test_subfolders_are_mirrored_and_every_other_file_is_listed(run_cli):
    for name in ("in/a.csv", "in/2023/17/case.csv", "in/2024/17/case.csv", "in/.old/b.csv"):
        save(name)
    Path("in/2023/notes.acq").write_text("text")
    Path("in/cases.csv").write_text("file,units\na.csv,mV\n")
    Path("in/2024/loop").symlink_to("..")
    code, _, err = run_cli("clean", "in", "-r", "-o", "out", *FAST)
    assert code == 0
    written = ["2023/17/case_clean.csv", "2024/17/case_clean.csv", "a_clean.csv"]
    assert files_in("out", "*.csv") == written
    assert "notes.acq: is a BIOPAC" in err
    listed = sorted(re.findall(r"passed over (\S+):", err))
    assert listed == ["in/.old", "in/2023/notes.acq", "in/2024/loop", "in/cases.csv"]

    code, _, err = run_cli("clean", "in", "-o", "flat", *FAST)
    assert (code, files_in("flat", "*.csv")) == (0, ["a_clean.csv"])
    assert "passed over in/2023: a folder, and --recursive was not given" in err
    code, _, err = run_cli("clean", "in/2024", *FAST)
    assert code == 2 and "holds no recording" in err and "--recursive" in err


def swap_a_digit_and_keep_the_date(path):
    before = path.stat()
    head, _, tail = path.read_text().rpartition("1")
    path.write_text(f"{head}2{tail}")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("change", "options", "redone"),
    [
        (lambda patch: None, (), ""),
        (lambda patch: os.utime("a.csv", (0, 0)), (), ""),
        (lambda patch: swap_a_digit_and_keep_the_date(Path("a.csv")), (), "a"),
        (lambda patch: np.save("depth.npy", np.cos(np.arange(500))), (), "b"),
        (lambda patch: Path("out/a_clean.csv").write_text("cut"), (), "a"),
        (lambda patch: Path("out/b_clean.csv.json").unlink(), (), "b"),
        (lambda patch: [p.write_text("[") for p in Path("out/.cpr-dl").iterdir()], (), "ab"),
        (lambda patch: patch.setattr(cpr_dl, "__version__", "9"), (), "ab"),
        (lambda patch: None, ("--ecg", "ecg_mv"), "ab"),
        (lambda patch: None, ("--model", "comb"), "ab"),
        (lambda patch: None, ("--force",), "ab"),
    ],
)
def test_a_second_run_does_only_what_has_changed(run_cli, monkeypatch, change, options, redone):
    save("a.csv"), save("b.csv")
    np.save("depth.npy", np.sin(np.arange(500)))
    Path("cases.csv").write_text("file,acceleration\na.csv,\nb.csv,depth.npy\n")
    command = ("clean", "--cases", "cases.csv", "-o", "out", *FAST)
    assert run_cli(*command)[0] == 0
    change(monkeypatch)
    code, out, _ = run_cli(*command, *options)
    assert code == 0 and len(out.splitlines()) == 2
    assert "".join(line[4] for line in out.splitlines() if "up to date" not in line) == redone


def test_another_network_under_the_same_name_is_a_change(run_cli):
    save("in/a.csv")
    for network, is_skipped in (("tasnet-lite", False), ("tasnet-lite", True), ("tasnet", False)):
        shutil.copy(bundled("exported_models", f"{network}.onnx"), "mine.onnx")
        code, out, _ = run_cli("clean", "in", "-r", "-o", "out", "--model", "mine.onnx")
        assert (code, "up to date" in out) == (0, is_skipped)


def test_a_table_gives_each_case_its_own_options_and_a_bad_row_costs_only_itself(run_cli):
    save("study/a.csv", 40, reference="puck")
    np.save("study/b.npy", 1000 * pd.read_csv("study/a.csv").ecg_mv)
    Path("study/cases.csv").write_text(
        "File;Name;Unit;Rate;Depth;Shocks;Pulse\n"
        "a.csv;=1+1;;;puck;522 526;527:529\n"
        "b.npy;../<b>;uV;125;;none;\n"
        "gone.csv;Bjørn;;;;;\n"
        "a.csv;fourth;;;;522,5;\n"
        "a.csv;FOURTH;;;;;\n",
        "utf-8",
    )
    command = ("advise", "--cases", "study/cases.csv", "-o", "out", "-j", 1)
    code, _, err = run_cli(*command)
    assert code == 2 and "3 of 5 recordings failed" in err
    assert files_in(".", "*_advice.csv") == ["out/=1+1_advice.csv", "out/_.__b__advice.csv"]
    cases, shocks, pauses = table("cases"), table("shocks"), table("pauses")
    assert cases.case.tolist() == ["'=1+1", "../<b>", "Bjørn", "fourth", "FOURTH_2"]
    assert cases.error.isna().tolist() == [True, True, False, False, False]
    assert "line 5: shocks_s is '522,5'" in cases.error[3] and "line 5 has" in cases.error[4]
    assert cases.duration_s[:2].tolist() == [40, 40] and cases.circulation_s[0] == 2
    assert cases.model[:2].tolist() == ["tasnet-ref", "tasnet"]
    assert cases.reference_channel[0] == "puck"
    assert shocks[["case", "shock_number", "time_s"]].values.tolist() == [
        ["'=1+1", 1, 522],
        ["'=1+1", 2, 526],
    ]
    # The pulse splits the pause from 520 to 530 s in two.
    assert pauses.duration_s[:2].tolist() == pytest.approx([7, 1], abs=0.4)
    assert pauses.before_shock_s[0] == shocks.pause_before_s[0]
    assert table("rhythms").groupby("case").duration_s.sum().between(39, 40.1).all()

    before = {path: path.read_bytes() for path in Path("out").glob("cohort_*")}
    assert run_cli(*command)[1].count("up to date") == 2
    assert {path: path.read_bytes() for path in before} == before


def test_a_row_replaces_only_the_references_that_it_names():
    Path("cases.csv").write_text("file,depth,pressure\nin/a.csv,puck,abp.csv\nin/b.csv,,\n")
    given = ["none", "depth=D", "impedance=Z"]
    first, second = plan_cases(cases="cases.csv", ref=given).jobs
    assert first.options.ref == ["none", "impedance=Z", "depth=puck", "pressure=abp.csv"]
    assert second.options.ref == given


def test_a_column_that_is_not_used_is_named(run_cli):
    save("a.csv")
    Path("cases.csv").write_text("file,shok\na.csv,501\n")
    with pytest.warns(cpr_dl.InputWarning, match="nothing is taken from shok"):
        assert run_cli("clean", "--cases", "cases.csv", *FAST)[0] == 0


def test_a_plain_list_of_files_is_a_table(run_cli):
    save("x/case.csv"), save("y/case.csv")
    Path("cases.txt").write_text("file\nx/case.csv\ny\\case.csv\n")
    assert run_cli("clean", "--cases", "cases.txt", "-o", "out", *FAST)[0] == 0
    assert files_in("out", "*.csv") == ["x_case_clean.csv", "y_case_clean.csv"]


@pytest.mark.parametrize(
    ("ref", "method", "channel"), [("depth=puck", "tasnet-ref", "puck"), ("none", "tasnet", None)]
)
def test_references_are_chosen_for_a_whole_batch(run_cli, ref, method, channel):
    for name in ("a.csv", "b.csv"):
        save(name, 12, reference=channel or "depth")
    assert run_cli("clean", "a.csv", "b.csv", "--ref", ref, "-j", 1)[0] == 0
    for name in "ab":
        made = json.loads(Path(f"{name}_clean.csv.json").read_text())
        assert (made["method"], made["reference_channel"]) == (method, channel)


@pytest.mark.parametrize(
    ("command", "output"),
    [("clean", "a.edf"), ("clean", "a.hea"), ("strip", "a.svg"), ("advise", "a.json")],
)
def test_every_output_names_its_network_and_channel(run_cli, command, output):
    save("case.csv", 12, reference="puck")
    code, out, _ = run_cli(command, "case.csv", "--ref", "depth=puck", "-o", output)
    assert code == 0
    for text in (out, Path(output).read_text("latin-1")):
        assert "tasnet-ref" in text and "puck" in text
    assert cpr_dl.__version__ in text and stamp("tasnet-ref") in text


def test_every_file_of_a_cohort_names_the_version_and_the_weights(run_cli):
    save("in/a.csv", 40)
    Path("cases.csv").write_text("file,shocks_s\nin/a.csv,525\n")
    for command in (("report",), ("advise", "--summary", "out/summary.csv")):
        assert run_cli(*command, "--cases", "cases.csv", "-o", "out")[0] == 0
    files = [path for path in Path("out").glob("*.*") if path.is_file()]
    assert len(files) == 5 + len(COLUMNS)
    for path in files:
        text = path.read_text("utf-8")
        if path.name != "a_advice.csv" and text.count("\n") > 1:  # a sidecar does; or has no rows
            for words in (cpr_dl.__version__, stamp("tasnet-ref"), stamp("detector/detector")):
                assert words in text, path


def test_a_new_detector_is_a_change(monkeypatch):
    shutil.copytree(bundled("exported_models", "detector"), "exported_models/detector")
    monkeypatch.setattr(ledger, "bundled", Path)
    before = ledger.Ledger.of(Path("out"), None, [], False)
    Path("exported_models/detector/detector.onnx").write_bytes(b"retrained")
    assert ledger.Ledger.of(Path("out"), None, [], False) != before


def test_the_documented_cohort_runs_from_python(python_example):
    save("exports/2024/007.csv", 40), save("exports/008.csv", 12)
    Path("exports/empty.csv").touch()
    names = python_example("cohorts.md", "report_cases(")
    assert list(names["batch"].failed) == ["empty"]
    assert names["batch"].written["008"].is_file() and Path("study/index.html").is_file()
    assert names["cases"].set_index("case").duration_s.dropna().to_dict() == {
        "008": 12,
        "2024/007": 40,
    }
    with pytest.raises(cpr_dl.InputError, match="has no table 'shock'"):
        names["batch"].table("shock")


def test_corrections_redo_their_own_case_and_are_marked(run_cli):
    save("in/a.csv", 40), save("in/b.csv", 4)
    command = ("report", "in", "-o", "out", "-j", 1)
    assert run_cli(*command)[0] == 0
    Path("out/a_corrections.csv").write_text(
        "file,patient,split,start_s,end_s,rhythm,compressions,event,format_version\n"
        "../in/a.csv,a,train,505,515,,none,,2\n"
    )
    code, out, _ = run_cli(*command, "--corrections", "out", "-j", 2)
    assert code == 0 and re.findall(r"(\S+): up to date", out) == ["out/b_report.html"]
    assert table("cases").corrected.fillna("").tolist() == ["compressions", ""]
    assert table("pauses").iloc[0][["start_s", "corrected"]].tolist() == [505, "compressions"]
    with pytest.warns(cpr_dl.InputWarning, match="corrects none of these"):
        run_cli("advise", "in/b.csv", "--corrections", "out")


def test_the_strips_may_come_from_another_network(run_cli):
    save("in/a.csv", 12)
    options = "--method", "tasnet", "--strips", "tasnet-offline"
    assert run_cli("report", "in", "-r", "-o", "out", *options)[0] == 0
    made = table("cases")[["model", "strips_model"]]
    assert made.values.tolist() == [["tasnet", "tasnet-offline"]]


def test_someone_elses_index_is_left_alone(run_cli):
    save("in/a.csv")
    Path("index.html").write_text("mine")
    assert "open cohort_index.html" in run_cli("report", "in", "-r")[1]
    assert Path("index.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("clean",), "give either"),
        (("clean", "a.csv", "--cases", "cohort_cases.csv"), "give either"),
        (("clean", "a.csv", "b.csv", "--ref", "depth=b.csv"), "with --cases"),
        (("clean", "a.csv", "b.csv", "--model", "magic"), "magic"),
        (("clean", "--cases", "a.csv"), "has no header row"),
        (("advise", "a.csv", "b.csv", "--shock", "501"), "with --cases"),
        (("advise", "a.csv", "--method", "rls"), "gives no advice"),
        (("advise", "a.csv", "--model", "tasnet-offline"), "has no rhythm head"),
        (("report", "--cases", "cohort_cases.csv"), "would be overwritten"),
        (("strip", "a.csv", "--from", "3"), "a.csv: 3 to 13 s is no span"),
    ],
)
def test_a_mistake_is_told_once_and_nothing_is_written(run_cli, arguments, cause):
    save("a.csv"), save("b.csv")
    Path("cohort_cases.csv").write_text("file\na.csv\nb.csv\n")
    code, _, err = run_cli(*arguments)
    assert (code, err.count("\n")) == (2, 1) and cause in err
    assert files_in(".", "*") == ["a.csv", "b.csv", "cohort_cases.csv"]


def test_two_hundred_cases_show_progress_and_leave_no_rows_in_memory(capsys):
    def work(job):
        pauses = [{"start_s": n / 7} for n in range(100)]
        return Outcome(facts={"summary": {}, "warnings": [], "pauses": pauses})

    def peak_bytes(count):
        jobs = [Job(Path(f"{n}.csv"), Path(f"out/{n}.csv"), False, str(n)) for n in range(count)]
        tracemalloc.start()
        plan = Plan(jobs, {}, folder=Path("out"))
        run_jobs(work, plan, 1, gathering=cohort_outputs(plan))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(2)  # loads what is imported late
    assert peak_bytes(20) * 1.5 > peak_bytes(200)
    assert len(table("pauses")) == 200 * 100
    done = re.findall(r"(\d+) of 200 recordings done", capsys.readouterr().err)
    assert done == [str(n) for n in range(20, 201, 20)]


def test_the_docs_define_each_column_once():
    page = (Path(__file__).parents[2] / "docs/cohorts.md").read_text("utf-8")
    section = page.partition("## The cohort's tables")[2].partition("\n## ")[0]
    defined = re.findall(r"`(\w+)`", "".join(re.findall(r"(?m)^\|[^|]+", section)))
    assert sorted(defined) == sorted({name for names in COLUMNS.values() for name in names})
