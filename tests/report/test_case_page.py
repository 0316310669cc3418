"""The page, in a real browser."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.analysis.advice import Advice
from cpr_dl.report.case import Case
from cpr_dl.report.case_page import write_page
from cpr_dl.report.packing import pack

MARKUP = '</script><img src=x onerror="alert(1)"><!-- {{ 7*7 }} &amp;'


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens a case's page, and fails the test on any console error or request."""
    page, trouble = browser.new_page(), []
    path = tmp_path / "case.html"
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda sent: sent.url == path.as_uri() or trouble.append(sent.url))

    def open_it(case, width=1280, **texts):
        write_page(case, path, **texts)
        page.set_viewport_size({"width": width, "height": 1000})
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_it
    page.close()
    assert not trouble


def drawn(page):
    """The cursor, the timeline's range and the strips' pixels, once the next frame is drawn."""
    page.evaluate("new Promise(requestAnimationFrame)")
    view = page.eval_on_selector(
        "#timeline", "canvas => [+canvas.dataset.from, +canvas.dataset.to]"
    )
    pixels = page.eval_on_selector("#strips", "canvas => canvas.toDataURL()")
    return float(page.inner_text("#cursor").removesuffix(" s")), view, pixels


def test_a_click_shows_that_moment_and_a_zoom_keeps_it(open_page, scripted_case):
    page = open_page(scripted_case, width=390)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.inner_text("body").count("not a medical device") == 1
    _, whole, first_pixels = drawn(page)
    width = page.locator("#timeline").bounding_box()["width"]
    page.click("#timeline", position={"x": width * 0.3, "y": 60})
    page.click("#zoom-in")
    cursor_s, (from_s, to_s), pixels = drawn(page)
    assert whole == [1000, 1300] and pixels != first_pixels
    assert (cursor_s, from_s, to_s) == pytest.approx((1090, 1060, 1160), abs=1.5)
    for words in ("shock advised", "compressions at 110/min", "AMSA"):
        assert words in page.inner_text("#readout")


def test_wheel_drag_keys_and_tables_move_the_view(open_page, scripted_case):
    page = open_page(scripted_case)
    page.click("#shocks .jump")
    assert drawn(page)[0] == 1135
    page.press("#strips", "ArrowRight")
    assert 1136 < drawn(page)[0] < 1140
    page.hover("#timeline")
    page.mouse.wheel(0, -400)
    page.wait_for_selector("#timeline:not([data-from='1000'])")
    _, zoomed, _ = drawn(page)
    page.mouse.down()
    page.hover("#timeline", position={"x": 300, "y": 60})
    page.mouse.up()
    _, panned, _ = drawn(page)
    assert np.ptp(panned) == pytest.approx(np.ptp(zoomed)) and panned[0] > zoomed[0] + 10
    page.click("#zoom-all")
    assert drawn(page)[1] == [1000, 1300]


def test_names_and_notes_stay_text(open_page, scripted_case):
    depth = scripted_case.recording.references["depth"]
    case = replace(
        scripted_case,
        recording=replace(scripted_case.recording, references={MARKUP: depth}),
        compressions=replace(scripted_case.compressions, sources=(MARKUP,)),
        model=MARKUP,
    )
    page = open_page(case, title=MARKUP, note=MARKUP)
    assert page.inner_text("h1") == page.inner_text(".note") == MARKUP
    assert page.locator("img").count() == 0


def test_a_recording_with_nothing_in_it_opens_and_unpacks_signals_faithfully(open_page):
    blank = np.full(50, np.nan)
    page = open_page(Case.of(Recording(blank, 500), blank, Advice.empty(), "none"))
    assert page.inner_text("#readout") == "no advice here"

    signal = np.r_[np.sin(np.arange(500) / 7), np.nan, np.nan, 150, -150, 0.1]
    source = page.text_content("script[type=module]").partition("async function loadCase")[0]
    run = f"async packed => {{ {source}; return Array.from(await unpack(packed)); }}"
    assert page.evaluate(run, pack(signal, 0.005)) == pytest.approx(
        signal, abs=0.00251, nan_ok=True
    )
