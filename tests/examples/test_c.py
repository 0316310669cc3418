import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpr_dl
from cpr_dl.analysis.advice import AdviceRow
from cpr_dl.export.device_file import export_for_device
from cpr_dl.runtime import load_model, separate

RELEASED = Path(__file__).parents[1] / "released/format_1/model.onnx"


def run(program, *arguments, text):
    return subprocess.run([program, *arguments], input=text, capture_output=True, text=True)


def as_lines(*channels):
    return "".join(" ".join(map(str, row)) + "\n" for row in np.transpose(channels).tolist())


@pytest.fixture
def monitor(build):
    """Runs the program on channels, and returns the cleaned ECG and the table of advice."""
    program = build("monitor")

    def answer(arguments, *channels):
        done = run(program, *arguments, text=as_lines(*channels))
        assert done.returncode == 0, done.stderr
        lines = done.stdout.splitlines()
        ecg = np.array([line.rpartition(",")[2] for line in lines if line[0] == "e"], float)
        advice = "\n".join(line.removeprefix("advice,") for line in lines if line[0] == "a")
        return ecg, pd.read_csv(io.StringIO(advice), names=AdviceRow._fields)

    return answer


def assert_same(found, expected):
    ecg, advice = found
    np.testing.assert_allclose(ecg, expected.ecg, atol=1e-3)
    table = expected.advice.to_dataframe()
    pd.testing.assert_frame_equal(advice.astype(table.dtypes), table, atol=2e-3)


def test_an_arrest_with_a_gap_and_a_shock_gives_what_python_gives(monitor, device_file, arrest):
    found = _, advice = monitor([device_file], arrest.ecg)
    assert_same(found, separate(arrest.ecg, arrest.fs, model=device_file))
    assert {"gap", "lead_off", "off_scale", "recovering"} <= set(advice.reason)
    assert set(advice.decision[advice.time_s.between(32, 35)]) == {"shock"}
    assert set(advice.decision[advice.time_s > 50]) == {"no_shock"}


def test_a_reference_and_its_kind_reach_the_network(monitor, arrest, tmp_path):
    export_for_device("tasnet-ref", path := tmp_path / "ref.onnx", arrest.fs)
    ecg, impedance = arrest.ecg[:2500], arrest.impedance[:2500]
    expected = separate(ecg, arrest.fs, {"impedance": impedance}, path)
    assert_same(monitor([path, "impedance"], ecg, impedance), expected)


def test_a_file_of_the_first_release_runs_at_its_own_rate(monitor, arrest):
    ecg, impedance = arrest.ecg[:5000:2], arrest.impedance[:5000:2]
    expected = separate(ecg, 125, {"impedance": impedance}, RELEASED)
    assert_same(monitor([RELEASED, "impedance"], ecg, impedance), expected)


def test_the_decisions_on_a_real_case_are_those_of_advise(monitor, device_file, zoll):
    _, advice = monitor([device_file], zoll.ecg)
    expected = cpr_dl.advise(zoll.ecg, zoll.fs, model="tasnet")
    assert np.mean(advice.decision == expected.decision) >= 0.995


@pytest.mark.parametrize(
    ("arguments", "text", "cause"),
    [
        (["tasnet-lite"], "0.1\n0,2\n", "line 2 is not one sample"),
        (["tasnet-lite"], "\n", "empty"),
        (["tasnet-lite", "depth"], "0 0\n", "takes no reference"),
        (["tasnet-offline"], "0\n", "looks ahead"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, arguments, text, cause):
    done = run(build("monitor"), load_model(arguments[0]).path, *arguments[1:], text=text)
    assert done.returncode == 2
    assert cause in done.stderr


def test_only_onnxruntime_can_allocate(build):
    if not shutil.which("nm"):
        pytest.skip("needs nm")
    imported = run("nm", "-u", build("monitor"), text="").stdout
    assert "OrtGetApiBase" in imported
    assert "alloc" not in imported
