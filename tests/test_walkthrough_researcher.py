from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import wfdb

from cpr_dl import read
from cpr_dl.recording import write
from cpr_dl.synthesis.synthetic_case import synthetic_case


def make_exports():
    """Made-up recordings under the names of the page's own."""
    Path("exports/lab").mkdir(parents=True)
    Path("exports/icu").mkdir()
    recording, _ = synthetic_case()
    write("pig.csv", recording)
    with ZipFile("exports/lab/case.zip", "w") as archive:
        archive.write("pig.csv")
    signals = np.c_[recording.ecg, recording.references["impedance"]]
    for name, seconds in (("a123l", 30), ("v143l", 170), ("a145l", 170)):
        part = signals[: round(seconds * recording.fs)]
        wfdb.wrsamp(name, recording.fs, ["mV", "NU"], ["II", "RESP"], part, write_dir="exports/icu")


def test_the_page_leads_from_exports_to_tables_and_figures(walkthrough, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    make_exports()

    def offline_and_in_this_process(arguments):
        if arguments[:2] == ["data", "fetch"]:
            return None
        return [*arguments, "-j", 1] if arguments[0] in ("report", "clean") else arguments

    results = walkthrough("walkthrough-researcher.md", offline_and_in_this_process)
    corrected_run = next(out for arguments, out, _ in results if "--corrections" in arguments)
    assert corrected_run.count("up to date") == 3
    assert 'href="lab/case_report.html"' in Path("first-look/index.html").read_text("utf-8")
    cases = pd.read_csv("study/cohort_cases.csv", index_col="case")
    assert cases.shocks.to_dict() == {"Pig": 2, "ICU-1": 0, "ICU-2a": 1, "ICU-2b": 1}
    assert cases.corrected.dropna().to_dict() == {"ICU-2b": "compressions, rhythms"}
    assert cases.reference_channel["ICU-2a"] == "RESP"
    assert cases.arrest_compression_fraction.between(0.5, 1).all()
    assert Path("cpr-quality.png").is_file() and Path("strip.pdf").read_bytes()[:4] == b"%PDF"
    assert read("cleaned/Pig_clean.edf", ecg="clean").duration_s == 300
