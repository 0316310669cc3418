"""The README's examples run as they stand, and the manual's links lead somewhere."""

import bz2
import json
import re
from pathlib import Path

import pytest

import cpr_dl
from cpr_dl.synthesis.synthetic_case import synthetic_case
from tests.walkthrough import FENCED_BLOCK

ROOT = Path(__file__).parents[1]
PATTERNS = ("*.md", "data/*.md", "docs/*.md", "exported_models/**/*.md")
PAGES = sorted(page for pattern in PATTERNS for page in ROOT.glob(pattern))


def prose(page):
    return FENCED_BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_changelog_begins_with_this_version():
    assert re.search(r"^## (\S+)", prose(ROOT / "CHANGELOG.md"), re.M)[1] == cpr_dl.__version__


def test_the_readme_runs(walkthrough):
    # A made-up ZOLL export stands in for the download.
    recording, _ = synthetic_case()
    counts = (400 * recording.ecg[:5000]).round().astype(int).tolist()
    wave = {
        "WaveType": 1,
        "SampleTime": 4000,
        "UnpackedSamples": counts,
        "SampleStatus": [8] * 5000,
    }
    records = [
        {"DataChannels": {"DataChannel": [{"ChanType": 1, "ScalarType": 1, "Scalar": 2500}]}},
        {"ContinWaveRec": {"StdHdr": {"MsecTime": 20_000}, "Waveform": [{"WaveRec": wave}]}},
    ]
    export = json.dumps({"ZOLL": {"FullDisclosure": [{"FullDisclosureRecord": records}]}})
    Path("public/cpr/zoll_x").mkdir(parents=True)
    Path("public/cpr/zoll_x/case.json.bz2").write_bytes(bz2.compress(export.encode()))

    walkthrough("../README.md", lambda arguments: None if "fetch" in arguments else arguments)
    assert Path("demo/case.html").is_file() and Path("case.html").is_file()
    assert len(Path("clean.csv").read_text("utf-8").splitlines()) == 1 + len(counts)
