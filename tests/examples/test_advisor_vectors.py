import csv
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from cpr_dl.analysis.advice import REASONS, AdviceRow
from cpr_dl.analysis.advice.advisor import AdvisorSettings
from cpr_dl.runtime.advising import AdviceFeed
from cpr_dl.runtime.calls import Step
from cpr_dl.runtime.contract import Metadata
from cpr_dl.runtime.intake import Intake

FILES = sorted((Path(__file__).parents[2] / "examples/advisor_vectors").glob("*.csv"))
ANSWERS = AdviceRow._fields[5:]
each_file = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


def read(path):
    heading, *table = path.read_text().splitlines()
    pairs = (pair.split("=") for pair in heading.split()[1:])
    return {name: int(value) for name, value in pairs}, list(csv.DictReader(table))


def test_the_vectors_reach_every_reason_and_flag():
    steps = [line for path in FILES for line in read(path)[1] if line["reason"]]
    assert {step["reason"] for step in steps} == set(REASONS)
    for name in ANSWERS:
        assert len({step[name] for step in steps}) >= (3 if name in ("rhythm", "decision") else 2)


@each_file
def test_the_python_advisor_passes(path):
    settings, lines = read(path)
    steps = [line for line in lines if line["reason"]]
    rate_hz, hop = settings["rate_hz"], len(lines) // len(steps)

    def numbers(lines, *names):
        return np.array([[float(line[name]) for line in lines] for name in names])

    ecg, artifact = numbers(lines, "ecg_mv", "artifact_mv")
    p = numbers(steps, *AdviceRow._fields[1:5])
    feed = AdviceFeed(
        Metadata(rate_hz, hop, settings["lag"], True, []),
        AdvisorSettings(require_verification=bool(settings["require_verification"])),
        intake_delay_s=0,
    )
    feed.mark_missing(np.flatnonzero(np.isnan(ecg)) / rate_hz)
    rows = feed.rows(Step(Intake(rate_hz, rate_hz).push(ecg), artifact, p[:3].T, p[3]))
    found = [[x if isinstance(x, str) else f"{x:d}" for x in row[5:]] for row in rows]
    assert found == [[step[name] for name in ANSWERS] for step in steps]


@each_file
def test_the_c_advisor_passes_and_would_notice_a_wrong_answer(build, path):
    def check(text):
        return subprocess.run([build("check_advisor")], input=text, capture_output=True, text=True)

    text = path.read_text()
    assert (done := check(text)).returncode == 0, done.stdout
    assert check(text.replace("starting", "gap", 1)).returncode == 1


def test_the_specification_gives_every_setting_its_default_and_every_reason():
    page = (Path(__file__).parents[2] / "docs/advice.md").read_text("utf-8")
    for name, value in vars(AdvisorSettings()).items():
        default = str(value).lower() if isinstance(value, bool) else f"{value:g}"
        assert re.search(rf"`{name}` = {default}(?![.]?\d)", page), name
    assert all(f"`{reason}`" in page for reason in REASONS)
