"""The page and the index as PDF files."""

import io
from dataclasses import replace

import numpy as np
import pytest

from cpr_dl.cases.facts import case_rows
from cpr_dl.recording.device_log import DeviceLog, LoggedShock
from cpr_dl.report.case_page import write_page
from cpr_dl.report.cohort_index import write_index

pdfium = pytest.importorskip("pypdfium2")
PX_PER_MM = 8


def printed(browser, path, paper, theme):
    page = browser.new_page(color_scheme=theme)
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready], thead button")
    sheets = list(pdfium.PdfDocument(io.BytesIO(page.pdf(format=paper))))
    page.close()
    return sheets, " ".join(" ".join(s.get_textpage().get_text_bounded().split()) for s in sheets)


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_case_is_printed_whole_light_and_to_scale(browser, scripted_case, tmp_path, paper, theme):
    log = DeviceLog((LoggedShock(1135, 360, 378.8, 109.3, 1125, 1130),))
    case = replace(scripted_case, recording=replace(scripted_case.recording, log=log))
    write_page(case, tmp_path / "case.html")
    sheets, text = printed(browser, tmp_path / "case.html", paper, theme)
    assert all(words in text for words in ("378.8", "Survival", "Avoidable", "Minute by minute"))

    pixels = np.vstack([sheet.render(PX_PER_MM * 25.4 / 72).to_numpy() for sheet in sheets])
    blue, green, red = np.moveaxis(pixels[..., :3].astype(int), 2, 0)
    is_bold_line = (red > 235) & (red - green > 35) & (abs(green - blue) < 15)
    # Bold lines are 0.2 s and 0.5 mV apart. A table that is too wide would shrink the sheet.
    for axis in (0, 1):
        lines = np.flatnonzero(is_bold_line.sum(axis=axis) > 40 * PX_PER_MM)
        apart_mm = np.diff(lines[np.diff(lines, prepend=-9) > 2]) / PX_PER_MM
        assert apart_mm[abs(apart_mm - 5) < 1].mean() == pytest.approx(5, abs=0.03)
    assert np.mean(red < 100) < 0.05


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_index_shows_its_warnings_on_paper_and_on_a_tablet(
    browser, scripted_case, tmp_path, paper
):
    warning = "the impedance does not break with the ECG at 7374 s, so it may be seconds early"
    row = {**case_rows(scripted_case)["summary"], "case": "a", "median_depth_mm": 55}
    write_index(
        tmp_path / "index.html", [{**row, "warnings": [warning], "page": tmp_path / "a"}], {}
    )
    assert warning in printed(browser, tmp_path / "index.html", paper, "dark")[1]
    page = browser.new_page(viewport={"width": 768, "height": 1024})
    page.goto((tmp_path / "index.html").as_uri())
    box = page.locator(".warnings p").bounding_box()
    assert box["x"] + box["width"] <= 768
    page.close()
