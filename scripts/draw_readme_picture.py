"""Draw docs/case-report.png: the top of the page of a simulated arrest, by the shipped weights.

    python scripts/draw_readme_picture.py [PNG]

It needs playwright, and chromium on PATH or from `playwright install chromium`.
"""

import argparse
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from cpr_dl.report.case_page import write_case_report
from cpr_dl.synthesis.synthetic_case import synthetic_case

PICTURE = Path(__file__).resolve().parents[1] / "docs/case-report.png"
WIDTH_PX, MARGIN_PX = 1280, 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", type=Path, default=PICTURE)
    picture = parser.parse_args().picture
    with TemporaryDirectory() as scratch, sync_playwright() as driver:
        path = Path(scratch, "case.html")
        write_case_report(synthetic_case()[0], path, title="A simulated arrest")
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH_PX, "height": 900})
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        bottom = page.eval_on_selector("#detail", "card => card.getBoundingClientRect().bottom")
        shown = {"x": 0, "y": 0, "width": WIDTH_PX, "height": bottom + MARGIN_PX}
        page.screenshot(path=picture, full_page=True, clip=shown)
    print(f"wrote {picture}")


if __name__ == "__main__":
    main()
