import numpy as np
import pandas as pd
import pytest

from cpr_dl.synthesis.artifacts.bank import ArtifactBank


@pytest.fixture
def cohort(tmp_path):
    def write(split="train", columns=("time_s", "ecg_mv", "depth")):
        time_s = np.arange(7500) / 250
        since_s = (time_s - 0.3) % 0.93 - 0.465
        heart = -since_s / 0.01 * np.exp(-((since_s / 0.02) ** 2) / 2)
        depth = np.cos(2 * np.pi * 1.8 * time_s)
        table = pd.DataFrame({"time_s": time_s, "ecg_mv": heart + 0.4 * depth, "depth": depth})
        table[list(columns)].to_csv(tmp_path / "case.csv", index=False)
        manifest = tmp_path / "cohort.csv"
        manifest.write_text(
            "file,patient,split,start_s,end_s,rhythm,compressions\n"
            f"case.csv,p1,{split},0,29,organised,manual\n"
        )
        return "data", "harvest", "--no-public", "--manifest", manifest

    return write


def test_writes_a_bank_from_a_cohort(run_cli, cohort, tmp_path):
    code, out, _ = run_cli(*cohort(), "--method", "mcramp", "-o", tmp_path / "bank.npz")
    assert code == 0
    assert "train, manual: of 29 s, kept mcramp" in out
    (artifact,) = ArtifactBank.load(tmp_path / "bank.npz")
    assert (artifact.origin.patient, artifact.origin.method) == ("p1", "mcramp")
    assert np.corrcoef(artifact.signal, artifact.references["depth"])[0, 1] > 0.98


@pytest.mark.parametrize(
    ("changes", "output", "message"),
    [
        ({"split": "test"}, "bank.npz", "no train or val span"),
        ({"columns": ("time_s", "ecg_mv")}, "bank.npz", "needs a reference channel"),
        ({}, "case.csv", "would be overwritten"),
        ({}, "cohort.csv", "would be overwritten"),
    ],
)
def test_says_why_there_is_no_bank(run_cli, cohort, tmp_path, changes, output, message):
    arguments = cohort(**changes)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, _, error = run_cli(*arguments, "-o", tmp_path / output)
    assert code == 2
    assert message in error
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
