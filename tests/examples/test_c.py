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


def test_the_expected_error_and_the_models_own_settings_reach_the_advisor(
    monitor, appraising_model, arrest, tmp_path
):
    export_for_device(appraising_model, path := tmp_path / "device.onnx", arrest.fs)
    found = _, advice = monitor([path], arrest.ecg[:5000])
    assert_same(found, separate(arrest.ecg[:5000], arrest.fs, model=path))
    assert advice.error_mv.gt(0).all()
    assert "buried" in set(advice.reason)


@pytest.mark.parametrize("event", ["shock", "lead_change"])
def test_an_event_interrupts_the_advice_as_in_python(monitor, device_file, arrest, event):
    ecg = arrest.ecg[:3500]
    found = _, advice = monitor([device_file], [*ecg[:1500].astype(str), event, *ecg[1500:]])
    recording = cpr_dl.Recording(ecg, arrest.fs, shocks_s=np.array([6.0]))
    assert_same(found, separate(recording, model=device_file))
    assert set(advice.reason[advice.time_s.between(6, 11)]) == {"interrupted"}


# It uses only the first advisor.h, and fills in every setting that it knows.
OLD_PROGRAM = r"""
#include <math.h>
#include <stdio.h>
#include "advisor.h"
static Advisor advisor;
int main(void) {
    Settings settings = {.7, .3, .1, .5, 3, 5, true, false, 4, .9, 3, .1, 5, 5, 10, 8, .7, .2, .5};
    const float flat[3] = {0, 0, 1};
    char text[ADVICE_TEXT_SIZE];
    if (!advisor_init(&advisor, settings, 125, 48)) return 1;
    for (int n = 1; n <= 20 * 64; n++) {
        advisor_push(&advisor, 0.02 * sin(n), 0);
        if (n % 64 == 0) advice_text(advisor_decide(&advisor, flat, 1), text);
    }
    printf("%s %d", text, SPIKE);
}
"""


def test_a_program_for_the_released_header_builds_and_advises_as_before(build, tmp_path):
    build("check_advisor")  # or skip, for want of a compiler
    folder = Path(__file__).parents[2] / "examples/c"
    sources = [folder / name for name in ("advisor.c", "signal_checks.c", "intake.c")]
    built = run(
        "cc", f"-I{folder}", *sources, "-xc", "-", "-lm", "-o", tmp_path / "old", text=OLD_PROGRAM
    )
    assert built.returncode == 0, built.stderr
    assert run(tmp_path / "old", text="").stdout == "asystole,no_shock,analysed,1,0,0,0 9"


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
