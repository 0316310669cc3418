"""The index of a batch of reports, in a real browser."""

from pathlib import Path

from cpr_dl.cases.facts import case_rows
from cpr_dl.report.cohort_index import write_index

MARKUP = '<b>"><img src=x onerror="alert(1)"> {{ 7*7 }}'


def test_rows_sort_link_and_keep_names_as_text(browser, scripted_case, tmp_path):
    target = tmp_path / "2023" / "#1 50%?.html"
    target.parent.mkdir()
    target.write_text("<h1>The case</h1>")
    sound = {**case_rows(scripted_case)["summary"], "warnings": [], "page": target}
    cases = [
        {"case": "case 1", "error": MARKUP, "warnings": []},
        {**sound, "case": "case 10", "shocks": 9, "rate_per_min": None},
        {**sound, "case": "case 2", "shocks": 10, "warnings": [MARKUP]},
        {**sound, "case": MARKUP, "shocks": 0},
    ]
    write_index(tmp_path / "index.html", cases, {Path(MARKUP): "hidden"}, MARKUP)
    page, trouble = browser.new_page(), []
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.goto((tmp_path / "index.html").as_uri())

    def order_by(heading):
        page.get_by_role("button", name=heading).click()
        return [name.strip() for name in page.locator("tbody th").all_inner_texts()]

    assert order_by("Shocks") == [MARKUP, "case 10", "case 2", "case 1"]
    assert order_by("Shocks") == ["case 2", "case 10", MARKUP, "case 1"]
    assert order_by("Case") == [MARKUP, "case 1", "case 2", "case 10"]
    assert order_by("Warnings")[2:] == ["case 2", "case 1"]
    assert page.locator("b, img").count() == 0 and page.text_content("body").count(MARKUP) == 5
    page.get_by_role("link", name="case 2").click()
    assert page.inner_text("h1") == "The case" and not trouble
    page.goto((tmp_path / "index.html").as_uri())
    assert page.locator("tbody th").last.inner_text().strip() == "case 1"
    page.close()
