"""The page, in a real browser."""

from dataclasses import replace

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.analysis.advice import Advice
from cpr_dl.cases.case import Case
from cpr_dl.cases.corrections import Corrections, corrections_for
from cpr_dl.datasets.manifest import Label, read_labels, read_manifest
from cpr_dl.datasets.spans import Source
from cpr_dl.report.case_page import write_page
from cpr_dl.report.packing import pack

MARKUP = '</script><img src=x onerror="alert(1)"><!-- {{ 7*7 }} &amp;'


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens a case's page, and fails the test on any console error or request."""
    page, trouble = browser.new_page(), []
    path = tmp_path / "case.html"
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on(
        "request",
        lambda sent: sent.url.startswith((path.as_uri(), "blob:")) or trouble.append(sent.url),
    )

    def open_it(case, width=1280, **texts):
        write_page(case, path, **texts)
        page.set_viewport_size({"width": width, "height": 1000})
        page.goto("about:blank")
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
        name=MARKUP,
        warnings=(MARKUP,),
    )
    page = open_page(case, note=MARKUP)
    assert {page.inner_text(part) for part in ("h1", ".note", "#warnings li")} == {MARKUP}
    assert page.input_value("#patient") == MARKUP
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


def test_the_page_names_its_denominator_and_gives_one_pre_shock_pause(open_page, scripted_case):
    page = open_page(scripted_case)
    assert "86%" in page.inner_text("#fraction") and "4 min 40 s of arrest" in page.inner_text(
        "#fraction"
    )
    pause = page.inner_text("#shocks td:nth-child(2)")
    assert float(pause.removesuffix(" s")) == pytest.approx(15, abs=0.3)
    assert page.locator("#pauses td:nth-child(3)").all_inner_texts() == [pause, "–"]
    assert not page.locator("#corrected").count() and page.is_hidden("#stale")


def test_a_channel_that_the_file_lacks_has_no_panel_and_the_ecg_alone_is_flagged(
    open_page, scripted_case
):
    old = scripted_case
    page = open_page(Case.of(replace(old.recording, references={}), old.clean, old.advice, "m"))
    text = page.text_content("main")
    assert not [word for word in ("EtCO2", "Depth", "Breaths", "Selected") if word in text]
    assert "from the ECG alone" in page.inner_text("#fraction") + page.inner_text("#no-flow")


def correct(page, from_s, to_s, **choices):
    page.fill("#from", str(from_s))
    page.fill("#to", str(to_s))
    for name, value in choices.items():
        page.select_option(f"#set-{name}".replace("event", "pulse"), value)
    page.click("#add")


def saved(page, folder):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(folder / download.value.suggested_filename)
    return folder / download.value.suggested_filename


def corrected(case, corrections):
    return Case.of(case.recording, case.clean, case.advice, case.model, corrections=corrections)


def test_corrections_are_saved_and_then_change_the_figures(open_page, scripted_case, tmp_path):
    source = Source("a", tmp_path / '=1+1, "a".csv', units="uV")
    source.path.touch()
    page = open_page(scripted_case, title="Drill", source=source, patient="=1+1")
    untouched = drawn(page)[2]
    page.click("#corrections summary")
    correct(page, 1050, 1040, compressions="none")
    assert "must end after" in page.inner_text("#status")
    correct(page, 1029, 1046, compressions="manual", rhythm="sinus")
    correct(page, 1000, 1300, compressions="none")
    assert drawn(page)[2] != untouched and page.is_visible("#stale")
    page.click("#labels tr:last-child >> text=Remove")
    page.click("#shocks .jump")
    drawn(page)
    page.click("#remove-shock")
    page.press("#strips", "ArrowLeft")
    shock_s = drawn(page)[0]
    page.click("#add-shock")
    path = saved(page, tmp_path)

    assert path.name == "case_corrections.csv" and ',"\'=1+1",' in path.read_text("utf-8")
    (span,) = read_manifest(path)
    assert (span.source.path, span.source.units, span.patient) == (source.path, "uV", "=1+1")
    assert (span.start_s, span.end_s, span.rhythm) == (1029, 1046, "sinus")
    case = corrected(scripted_case, corrections_for(read_labels(path), source.path))
    assert [shock.time_s for shock in case.no_flow.shocks] == [shock_s]
    page = open_page(case)
    assert "91%" in page.inner_text("#fraction") and "corrected" in page.inner_text("#fraction")
    assert "compressions, rhythms, shocks" in page.inner_text("#corrected")
    assert page.locator("#labels tbody tr").count() == 3


def test_a_models_draft_changes_nothing_until_it_is_confirmed(open_page, scripted_case, tmp_path):
    source = Source("a", tmp_path / "a.csv")
    source.path.touch()
    draft = [
        Label(source, "p7", "val", start_s, start_s + 10, "vf", "none", labelled_by="model")
        for start_s in (1005, 1200)
    ]
    page = open_page(corrected(scripted_case, Corrections(tuple(draft))))
    assert "86%" in page.inner_text("#fraction") and not page.locator("#corrected").count()
    page.click("#labels tr:last-child >> text=Confirm")
    rows = read_labels(saved(page, tmp_path))
    assert [(row.patient, row.split, row.labelled_by) for row in rows] == [
        ("p7", "val", "model"),
        ("p7", "val", "person"),
    ]


def test_the_error_is_a_band_and_buried_vf_has_a_reason_and_no_amsa(open_page, scripted_case):
    old = scripted_case
    is_buried = (old.advice.time_s > 1085) & (old.advice.time_s < 1134)
    advice = replace(
        old.advice,
        reason=np.where(is_buried, "buried", old.advice.reason),
        decision=np.where(is_buried, "undecided", old.advice.decision),
    )
    case = Case.of(old.recording, old.clean, advice, "m")

    def strips_at_1100_s(error_mv):
        page = open_page(replace(case, error_mv=np.full(len(case.clean), error_mv)))
        page.evaluate("location.hash = 't=1100'")
        page.wait_for_selector("#cursor:text('1100.0')")
        return page, drawn(page)[2]

    narrow = strips_at_1100_s(0.05)[1]
    page, wide = strips_at_1100_s(0.5)
    assert wide != narrow
    for part in ("#readout", "#unreadable"):
        assert "VF could hide under the compressions" in page.inner_text(part)
    assert "AMSA" not in page.inner_text("#readout") + page.inner_text("#shocks")
