import os
import warnings
from pathlib import Path

import pytest

from cpr_dl import InputError, InputWarning
from cpr_dl.cases.batch import Job, Outcome, run_jobs
from cpr_dl.cases.planning import Plan, plan_cases, with_targets


def plan_jobs(inputs, output, ending, ref=None):
    return with_targets(plan_cases(inputs, ref=ref), output, ending).jobs


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_no_two_outputs_share_a_name():
    inputs = ["a/case.json.bz2", "b/Case.csv", "b/case.edf", "other.v2.txt", "a/../other.v2.txt"]
    jobs = plan_jobs([Path(name) for name in inputs], Path("out"), "_x.csv")
    names = ["a_case_x.csv", "b_Case_x.csv", "b_case_2_x.csv", "other.v2_x.csv"]
    assert [job.target for job in jobs] == [Path("out", name) for name in names]


def test_the_files_of_one_recording_are_one_job():
    names = ["r.hea", "r.dat", "r.atr", "c_Continuous.xml", "c_Continuous_Waveform.xml"]
    for name in names:
        Path(name).touch()
    jobs = plan_jobs([Path(name) for name in names], None, ".csv")
    assert [job.target.name for job in jobs] == ["r.csv", "c.csv"]


@pytest.mark.parametrize(
    ("inputs", "output", "ref"),
    [
        (["a.csv", "a_clean.csv"], None, None),
        (["a.csv"], "depth.csv", ["depth=depth.csv"]),
        (["r"], "samples.hea", None),
    ],
)
def test_no_output_replaces_a_file_that_is_read(inputs, output, ref):
    Path("r.hea").write_text("r 1 250\nsamples.dat 16\n")
    with pytest.raises(InputError, match="is an input"):
        plan_jobs([Path(name) for name in inputs], output and Path(output), "_clean.csv", ref)


def test_workers_report_errors_warnings_and_their_own_death(capsys):
    def work(job):
        match job.source.name:
            case "refused":
                raise InputError("is empty")
            case "fatal":
                os._exit(1)
            case "odd":
                warnings.warn("looks odd", InputWarning, stacklevel=1)
        return Outcome(f"{job.source} done")

    jobs = [
        Job(Path(name), Path("out"), False, name) for name in ("fatal", "refused", "odd", "fine")
    ]
    with pytest.warns(InputWarning, match="odd: looks odd"):
        batch = run_jobs(work, Plan(jobs, {}), workers=2)
    assert (list(batch.failed), list(batch.written)) == (["fatal", "refused"], ["odd", "fine"])
    out, err = capsys.readouterr()
    assert out == "odd done\nfine done\n"
    assert err.splitlines() == [
        "cpr-dl: fatal: its process died; is memory short?",
        "cpr-dl: refused: is empty",
        "cpr-dl: 2 of 4 recordings failed",
    ]
