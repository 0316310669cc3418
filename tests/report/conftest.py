import shutil

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advisor import Advisor
from cpr_dl.report.case import Case


@pytest.fixture(scope="session")
def scripted_case():
    """Five minutes from 1000 s, with a network that is always right.

    Asystole turns into VF at 1060 s, which a shock at 1135 s ends. Compressions at 110 a minute
    pause from 1030 to 1045 s and from 1120 to 1145 s, and stop at 1280 s.
    """
    fs, block = 125, 64
    t = np.arange(300 * fs) / fs
    rhythm = np.select([t < 60, t < 135], [2, 0], 1)
    beats = np.exp(-((t % 1 - 0.5) ** 2) / 0.001)
    clean = np.choose(rhythm, [0.4 * np.sin(2 * np.pi * 6 * t), beats, 0 * t])
    clean += np.random.default_rng(0).normal(0, 0.004, len(t))
    compressing = (t < 30) | ((t > 45) & (t < 120)) | ((t > 145) & (t < 280))
    depth = compressing * np.sin(2 * np.pi * 110 / 60 * t)
    ecg = clean + depth
    advisor, rows = Advisor(fs), []
    for stop in range(block, len(t), block):
        new = slice(stop - block, stop)
        heard = np.eye(3)[rhythm[stop]], compressing[stop]
        rows.append(advisor.step(t[stop], *heard, ecg[new], clean[new], np.zeros(block, bool)))
    shocks_s = np.array([1135.0])
    recording = Recording(ecg, fs, 1000.0, {"depth": depth}, shocks_s=shocks_s, device_clean=clean)
    return Case.of(recording, clean, Advice.from_rows(rows), "scripted")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)
