"""Correcting a case as a user does: in a browser, with the command in between."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpr_dl import InputWarning
from cpr_dl.datasets.manifest import read_labels
from tests.report.test_case_page import correct, drawn, saved

REPORT = ("report", "--cases", "cases.csv", "-o", "study", "-j", 1, "--title", "Drill")
PAGE, FILE = Path("study/a_report.html"), Path("study/a_corrections.csv")


def save_recording(path, seed=0):
    """Compressions from 500 to 560 s, with pauses from 510 to 520 s and from 540 to 545 s."""
    time_s = 500 + np.arange(60 * 125) / 125
    paused = (np.abs(time_s - 515) < 5) | (np.abs(time_s - 542.5) < 2.5)
    noise = np.random.default_rng(seed).normal(0, 0.01, len(time_s))
    depth = np.sin(2 * np.pi * 2 * time_s) * ~paused + noise
    table = {"time_s": time_s, "ecg_mv": depth, "depth_mm": 27 * depth}
    pd.DataFrame(table).to_csv(path, index=False)


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_recording("a.csv")
    Path("cases.csv").write_text("file,patient\na.csv,P-17\n")


@pytest.fixture
def reopen(browser):
    """Opens a page anew: in the same browser, or in one that remembers nothing."""
    contexts, trouble = [browser.new_context()], []

    def open_it(path=PAGE, *, elsewhere=False):
        if elsewhere:
            contexts.append(browser.new_context())
        for old in contexts[-1].pages:
            old.close()
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.goto(path.resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        page.eval_on_selector("#corrections", "details => details.open = true")
        return page

    yield open_it
    for context in contexts:
        context.close()
    assert not trouble


def starts(page):
    return page.locator("#labels tbody td:first-child").all_inner_texts()


def test_the_whole_cycle_loses_nothing_and_every_output_agrees(run_cli, reopen):
    def run_again():
        assert run_cli(*REPORT)[0] == 0
        page, (row,) = reopen(), pd.read_csv("study/cohort_cases.csv").to_dict("records")
        assert run_cli("advise", "a.csv", "-o", "study/a_advice.json")[0] == 0
        summary = json.loads(Path("study/a_advice.json").read_text())["summary"]
        for name in ("compression_fraction", "no_flow_s", "shockable_s", "median_depth_mm"):
            assert row[name] == summary[name]
        assert page.inner_text("#fraction strong") == f"{row['compression_fraction']:.0%}"
        rhythms = pd.read_csv("study/cohort_rhythms.csv").query("rhythm == 'shockable'")
        assert rhythms.duration_s.sum() == pytest.approx(row["shockable_s"], abs=0.001)
        assert row["patient"] == page.input_value("#patient") == "P-17" and page.is_hidden("#stale")
        return page, row["compression_fraction"]

    page, fraction = run_again()
    assert fraction == pytest.approx(45 / 60, abs=0.02)
    correct(page, 510.1, 519.9, compressions="manual")
    saved(page, PAGE.parent)
    # Another day, before the report was made again.
    page = reopen()
    correct(page, 525, 535, rhythm="vf")
    assert [row.start_s for row in read_labels(saved(page, PAGE.parent))] == [510.1, 525]

    page, fraction = run_again()
    assert fraction == pytest.approx(55 / 60, abs=0.02) and starts(page) == ["510.1 s", "525.0 s"]
    correct(page, 540.1, 544.9, event="pulse")
    saved(page, PAGE.parent)
    page, fraction = run_again()
    assert fraction == 1 and len(starts(page)) == 3

    for _ in range(3):
        page.click("#labels tbody tr:first-child >> text=Remove")
    saved(page, PAGE.parent)
    page, fraction = run_again()
    assert fraction == pytest.approx(45 / 60, abs=0.02) and not page.locator("#corrected").count()
    page.get_by_role("link", name="All cases").click()
    assert page.inner_text("h1") == "1 case"


def test_rows_are_edited_undone_and_read_out(run_cli, reopen):
    run_cli(*REPORT)
    page = reopen()
    for start_s in (501, 512, 530):
        correct(page, start_s, start_s + 5, compressions="mechanical", rhythm="vt")
    page.dblclick("#labels tbody tr:first-child >> text=Remove")
    assert starts(page) == ["512.0 s", "530.0 s"]
    page.click("#labels tbody tr:first-child >> text=Edit")
    page.fill("#from", "513.5")
    page.click("#add")
    assert starts(page) == ["513.5 s", "530.0 s"]

    page.click("#labels tbody .jump")
    page.press("#strips", "Shift+ArrowRight")
    assert drawn(page)[0] == 513.6
    for words in ("shockable (corrected)", "mechanical compressions"):
        assert words in page.inner_text("#readout")
    page.press("#strips", "Control+z")
    assert starts(page) == ["512.0 s", "530.0 s"]
    for _ in range(4):
        page.click("#undo")
    assert not starts(page) and page.is_disabled("#undo") and page.is_hidden("#stale")


def test_a_file_loads_into_its_own_case_only(run_cli, reopen):
    run_cli(*REPORT)
    page = reopen()
    correct(page, 510.5, 520, compressions="manual")
    saved(page, PAGE.parent)
    pd.read_csv(FILE).to_csv("resaved.csv", sep=";", decimal=",", index=False)
    page = reopen(elsewhere=True)
    correct(page, 530, 535, rhythm="vf")
    for file, words in (
        ("a.csv", "has no column file"),
        ("resaved.csv", "Loaded 1"),
        (FILE, FILE.name),
    ):
        page.set_input_files("#load-file", file)
        page.wait_for_selector(f"#status:has-text('{words}')")
    assert starts(page) == ["510.5 s", "530.0 s"]

    # Another patient's recording, under the same name.
    save_recording("a.csv", seed=1)
    code, _, err = run_cli(*REPORT)
    assert code == 2 and "corrects another recording" in err
    shutil.move(FILE, "kept.csv")
    run_cli(*REPORT)
    page = reopen()
    page.set_input_files("#load-file", "kept.csv")
    page.wait_for_selector("#status:has-text('corrects another recording')")
    assert not starts(page)


def test_a_page_keeps_corrections_whose_file_is_elsewhere(run_cli, reopen):
    run_cli(*REPORT)
    page = reopen()
    correct(page, 510, 520, compressions="manual")
    shutil.move(saved(page, PAGE.parent), "study/mine.csv")
    run_cli(*REPORT, "--corrections", "study/mine.csv")
    with pytest.warns(InputWarning, match="earlier corrections are kept"):
        run_cli(*REPORT)
    assert pd.read_csv("study/cohort_cases.csv").corrected[0] == "compressions"

    for name in (FILE, "study/a_corrections (1).csv"):
        shutil.copy("study/mine.csv", name)
    code, _, err = run_cli(*REPORT)
    assert code == 2 and "is a second copy" in err


def test_the_demo_can_be_corrected(run_cli, reopen):
    run_cli("demo")
    page = reopen(Path("demo/case.html"))
    correct(page, 20, 40, compressions="none")
    saved(page, Path("demo"))
    assert "corrected     compressions" in run_cli("demo")[1]
