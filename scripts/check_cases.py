"""Review the three real recordings with a model, and check what their reports must show.

    CPR_DL_DATA=FOLDER python scripts/check_cases.py [--model M] [--keep FOLDER]

Prints a Markdown table, and exits 1 if a goal is missed. `--keep` keeps pages and screenshots.
"""

import argparse
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpr_dl import Recording, read
from cpr_dl.analysis import intervals
from cpr_dl.datasets.public_data import data_folder
from cpr_dl.report.case import Case, review
from cpr_dl.report.case_page import write_page

# Model-labelled, from data/spans.csv. Each starts once the advisor has had a few seconds.
ZOLL_RHYTHMS = (("asystole", 155, 381), ("shockable", 915, 923), ("organised", 940, 1386))
LEAST_SHARE = 0.8
FRACTION_POINTS = 3.0
OPEN_WITHIN_S = 3.0


class Finding(NamedTuple):
    what: str
    measured: str
    goal: str = "reported only"
    met: bool | None = None


def zoll_timeline(case: Case) -> Iterator[Finding]:
    advice = case.advice
    for rhythm, start_s, end_s in ZOLL_RHYTHMS:
        rows = intervals.contains([start_s, end_s], advice.time_s)
        share = np.mean((advice.readable & (advice.rhythm == rhythm))[rows])
        what = f"zoll_x (a training patient): {rhythm} from {start_s} to {end_s} s"
        yield Finding(what, f"{share:.0%} of rows", f"{LEAST_SHARE:.0%}", share >= LEAST_SHARE)


def compression_fractions(case: Case, folder: Path, model: str | None) -> Iterator[Finding]:
    """Against the physicians' periods, over the time that the ECG covers."""
    recording = case.recording
    marked_s = pd.read_csv(folder / "Ann_CC-periods.csv.bz2").to_numpy()[:, 1:]
    marked_s = intervals.overlap(marked_s, [recording.start_s, np.inf])
    marked = 100 * intervals.total_s(marked_s) / np.ptp(marked_s)
    alone = review(Recording(recording.ecg, recording.fs, recording.start_s), model=model)
    for source, reviewed in (("accelerometer", case), ("ECG alone", alone)):
        fraction = 100 * reviewed.no_flow.compression_fraction
        finding = Finding(
            f"cprdat_case1: compression fraction from the {source}",
            f"{fraction:.1f}% (physicians {marked:.1f}%)",
        )
        if reviewed is case:
            is_near = abs(fraction - marked) <= FRACTION_POINTS
            finding = finding._replace(goal=f"within {FRACTION_POINTS:g} points", met=is_near)
        yield finding
    logged_s = pd.read_csv(folder / "Defibrillations.csv.bz2").timestamp
    found_s = [shock.time_s for shock in alone.no_flow.shocks]
    times = (", ".join(f"{t:.0f}" for t in each) or "none" for each in (found_s, logged_s))
    yield Finding("cprdat_case1: shocks found in the ECG, s", "{} (logged {})".format(*times))


def page_loads(paths: list[Path]) -> Iterator[Finding]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for path in paths:
            page, trouble = browser.new_page(viewport={"width": 1360, "height": 900}), []
            for event in ("console", "pageerror", "request"):
                page.on(event, lambda what, seen=trouble: seen.append(what))
            began = time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-ready]")
            open_s = time.perf_counter() - began
            for name, width in (("phone", 390), ("desktop", 1360)):
                page.set_viewport_size({"width": width, "height": 900})
                page.evaluate("new Promise(requestAnimationFrame)")
                page.screenshot(path=path.with_name(f"{path.stem}-{name}.png"), full_page=True)
            responds = changes(page, "#timeline", "#strips") and changes(
                page, "#zoom-in", "#timeline"
            )
            faults = len(trouble) - 1  # the page itself is one request
            yield Finding(
                f"{path.stem}: page of {path.stat().st_size / 1e6:.1f} MB",
                f"opens in {open_s:.2f} s, {faults} errors or requests, "
                f"{'responds' if responds else 'does not respond'} to a click and a zoom",
                f"{OPEN_WITHIN_S:g} s",
                open_s <= OPEN_WITHIN_S and responds and not faults,
            )
            page.close()


def changes(page, clicked: str, canvas: str) -> bool:
    before = page.eval_on_selector(canvas, "canvas => canvas.toDataURL()")
    page.click(clicked)
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.eval_on_selector(canvas, "canvas => canvas.toDataURL()") != before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model")
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    folder = data_folder(None) / "cpr"
    cprdat = folder / "cprdat_case1"
    recordings = {
        "zoll_x": read(folder / "zoll_x/case.json.bz2"),
        "lifepak15": read(folder / "lifepak15/case.zip"),
        "cprdat_case1": read(
            cprdat / "ShockElectrodes.csv.bz2",
            units="mV",
            refs={"acceleration": cprdat / "Accelerometer.csv.bz2"},
        ),
    }
    cases = {name: review(recording, model=options.model) for name, recording in recordings.items()}
    findings = [
        *zoll_timeline(cases["zoll_x"]),
        *compression_fractions(cases["cprdat_case1"], cprdat, options.model),
    ]
    with TemporaryDirectory() as scratch:
        paths = [(options.keep or Path(scratch)).resolve() / f"{name}.html" for name in cases]
        for path in paths:
            write_page(cases[path.stem], path, path.stem)
        findings += page_loads(paths)

    print("| check | measured | goal | met |\n|---|---|---|---|")
    for what, measured, goal, met in findings:
        print(f"| {what} | {measured} | {goal} | {'' if met is None else 'yes' if met else 'NO'} |")
    sys.exit(not all(finding.met for finding in findings if finding.met is not None))


if __name__ == "__main__":
    main()
