"""`cpr-dl data label`, and the walk-through that begins with it, on a made-up cohort."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cpr_dl.datasets.manifest import read_labels, read_manifest, write_manifest
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact
from cpr_dl.synthesis.ecg.rhythms import amplitude_mv
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

CASES = {
    "2023/a/case": ("coarse_vf", 1.0, "vf"),
    "2023/b/case": ("sinus", 1.2, "organised"),
    "2024/c": ("asystole", 0.03, "asystole"),
    "=1+1": ("sinus", 1.0, "organised"),
}


@pytest.fixture
def exports(tmp_path):
    """The ECG alone, with no unit: 20 s of pause, 30 s of compressions and 20 s of pause."""
    unbroken = SimulatorSettings(pause_share=0, onset_share=0, unusual_rate_share=0)
    for seed, (name, (kind, size_mv, _)) in enumerate(CASES.items()):
        rng = np.random.default_rng(seed)
        ecg = synthetic_ecg(rng, kind, 70 * 125)
        ecg *= size_mv / amplitude_mv(ecg)
        ecg[2500:6250] += 0.6 * simulate_artifact(rng, 3750, False, unbroken).signal
        path = tmp_path / "exports" / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        table = np.c_[np.arange(len(ecg)) / 125, ecg]
        np.savetxt(path, table, "%.4f", ",", header="time_s,ecg", comments="")
    return tmp_path / "exports"


@pytest.fixture
def label(run_cli, exports):
    def run(*more, name="cohort.csv"):
        manifest = exports.parent / name
        options = ["--units", "mV", "--jobs", 1, "-o", manifest, *more]
        return *run_cli("data", "label", exports, *options), manifest

    return run


def test_a_cohort_is_labelled_from_the_ecg_alone(label):
    code, out, _, manifest = label()
    assert code == 0 and "model-labelled" in out
    assert {row.labelled_by for row in read_labels(manifest)} == {"model"}
    spans = read_manifest(manifest)
    assert {(s.patient, s.rhythm) for s in spans} == {(n, case[2]) for n, case in CASES.items()}
    assert {span.split for span in spans} == {"train", "val", "test"}
    compressed = [span for span in spans if span.compressions != "none"]
    assert all(span.start_s >= 19 and span.end_s <= 51 for span in compressed)
    assert sum(span.end_s - span.start_s for span in compressed) >= 0.6 * 30 * len(CASES)
    assert all(s.end_s <= 21 or s.start_s >= 49 for s in spans if s.compressions == "none")
    assert not re.search(r'(^|,)"?=', manifest.read_text("utf-8-sig"), re.MULTILINE)


def test_a_bad_file_and_a_copy_cost_only_themselves(label, exports):
    (exports / "broken.json").write_text("{")
    shutil.copy(exports / "2024/c.csv", exports / "2024/d.csv")
    code, _, error, manifest = label()
    assert code == 2 and "broken.json" in error
    assert {span.patient for span in read_manifest(manifest)} == set(CASES)


def test_a_folder_can_be_a_patient_and_earlier_splits_stay(label):
    *_, manifest = label("--patient-per-folder")
    rows = read_labels(manifest)
    assert {row.patient for row in rows} == {"2023", "2024", "=1+1"}
    turned = {"train": "test", "val": "train", "test": "val"}
    write_manifest([replace(row, split=turned[row.split]) for row in rows], manifest)
    *_, again = label("--splits-from", manifest, name="again.csv")
    assert [row.split for row in read_labels(again)] == [turned[row.split] for row in rows]


def test_a_manifest_is_never_replaced(label, exports):
    (exports.parent / "cohort.csv").write_text("a person's work")
    code, _, error, manifest = label()
    assert (code, manifest.read_text()) == (2, "a person's work") and "exists" in error


def test_the_walk_through(walkthrough, exports, monkeypatch):
    monkeypatch.delenv("CPR_DL_DATA", raising=False)
    budget = ["trainer.max_epochs=1", "data.loading.steps_per_epoch=1", "compare=quick"]
    budget += ["data.loading.val_mixtures=4", "data.sources.synthetic_patients=1"]

    np.save("segments.npy", np.sin(np.arange(6000)).reshape(3, -1))

    def adapt(arguments):
        if "merge" in arguments:
            (first, *_) = read_labels("cohort.csv")
            struck = replace(first, end_s=first.start_s + 2, rhythm="unknown", labelled_by="person")
            write_manifest([struck], "reports/case_corrections.csv")
        more = {"train": budget, "data": []}
        return [*arguments, *more.get(arguments[0], ["--jobs", "1"])]

    said = {arguments[0]: out for arguments, out, _ in walkthrough("walkthrough-ml.md", adapt)}
    assert read_manifest("checked.csv")[0].start_s == read_manifest("cohort.csv")[0].start_s + 2
    *_, on_cohort, on_public = said["train"].splitlines()
    assert on_cohort.startswith("On the cohort, not enough patients to judge the new model")
    assert on_public.startswith("On the public data, the models could not be compared")
    assert Path("tuned/summary.txt").read_text().endswith(f"{on_public}\n")
    assert "not enough patients" in said["evaluate"] and len(read_manifest("imported.csv")) == 3
    assert Path("reports/index.html").is_file() and Path("cleaned/2023/a/case_clean.csv").is_file()
