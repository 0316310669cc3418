import csv
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from cpr_dl.analysis.advice import REASONS
from cpr_dl.analysis.advice.advisor import AdvisorSettings
from cpr_dl.runtime.advising import AdviceFeed
from cpr_dl.runtime.calls import Step
from cpr_dl.runtime.contract import Metadata
from cpr_dl.runtime.intake import Intake

ROOT = Path(__file__).parents[2]
FILES = sorted(ROOT.glob("examples/advisor_vectors/*.csv"))
RELEASED = sorted(ROOT.glob("tests/released/advisor_vectors/*.csv"))
SCRIPT = runpy.run_path(ROOT / "scripts/make_advisor_vectors.py")
ANSWERS = (
    *("rhythm", "decision", "reason"),
    *("compressions", "verified", "vf_returned", "rhythm_uncertain"),
)
each_file = pytest.mark.parametrize(
    "path", FILES + RELEASED, ids=lambda path: f"{path.parts[-3]}-{path.stem}"
)


def read(path):
    heading, *table = path.read_text().splitlines()
    pairs = (pair.split("=") for pair in heading.split()[1:])
    return {name: float(value) for name, value in pairs}, list(csv.DictReader(table))


def test_the_vectors_reach_every_reason_and_flag():
    steps = [line for path in FILES for line in read(path)[1] if line["reason"]]
    assert {step["reason"] for step in steps} == set(REASONS)
    for name in ANSWERS:
        assert len({step[name] for step in steps}) >= (3 if name in ("rhythm", "decision") else 2)


@each_file
def test_the_python_advisor_passes(path):
    settings, lines = read(path)
    version, rate_hz, lag = (settings.pop(name) for name in ("format_version", "rate_hz", "lag"))
    steps = [line for line in lines if line["reason"]]
    metadata = Metadata(rate_hz, len(lines) // len(steps), int(lag), True, [])
    feed = AdviceFeed(metadata, AdvisorSettings(**settings), intake_delay_s=0)

    def numbers(lines, *names):
        return np.array([[float(line[name]) for line in lines] for name in names])

    ecg, artifact = numbers(lines, "ecg_mv", "artifact_mv")
    feed.mark_missing(np.flatnonzero(np.isnan(ecg)) / rate_hz)
    signals = np.split(np.stack((Intake(rate_hz, rate_hz).push(ecg), artifact)), len(steps), 1)
    for step, signal in zip(steps, signals, strict=True):
        p = numbers([step], "p_shockable", "p_organised", "p_asystole", "p_compressions")
        outputs = [p[:3].T, p[3]]
        if version == 2:
            more = numbers([step], "error_mv", "p_interference", "p_clipping")
            outputs += [more[0], more[1:].T]
            if step["interrupted"] == "1":
                feed.advisor.interrupt()
        (row,) = feed.rows(Step(*signal, *outputs))
        found = [getattr(row, name) for name in ANSWERS]
        found = [x if isinstance(x, str) else f"{x:d}" for x in found]
        assert found == [step[name] for name in ANSWERS], row


@pytest.fixture(scope="module", params=["c", "javascript"])
def check_advisor(request, build):
    if request.param == "c":
        return [build("check_advisor")]
    if not shutil.which("node"):
        pytest.skip("needs Node.js")
    return ["node", ROOT / "examples/javascript/check_advisor.js"]


@each_file
def test_each_port_passes_and_would_notice_a_wrong_answer(check_advisor, path):
    def check(text):
        return subprocess.run(check_advisor, input=text, capture_output=True, text=True)

    text = path.read_text()
    assert (done := check(text)).returncode == 0, done.stdout
    assert check(text.replace("starting", "gap", 1)).returncode == 1


def test_each_port_refuses_a_later_format(check_advisor):
    text = FILES[0].read_bytes().replace(b"format_version=2", b"format_version=3")
    assert subprocess.run(check_advisor, input=text, capture_output=True).returncode == 2


@pytest.mark.parametrize("path", SCRIPT["COPIES"], ids=lambda path: path.name)
def test_each_port_and_the_specification_have_the_defaults(path):
    text = path.read_text("utf-8")
    assert SCRIPT["with_defaults"](text) == text, "run scripts/make_advisor_vectors.py"
    for name in vars(AdvisorSettings()):
        assert re.search(rf"\b{name}`?( =|:) (true|false|\d)", text), name
        assert path.suffix != ".c" or f"READ({name})" in text


def test_the_specification_explains_every_reason():
    page = (ROOT / "docs/advice.md").read_text("utf-8")
    assert all(f"| `{reason}` |" in page for reason in set(REASONS) - {"analysed"})
