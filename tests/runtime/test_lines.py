import hashlib
import io
import json
import subprocess
import sys

import numpy as np
import pytest

import cpr_dl
from cpr_dl.runtime import load_model
from cpr_dl.runtime.lines import stream_lines


def test_blocks_cut_anywhere_give_what_clean_gives(mixture):
    ecg = mixture(duration_s=6).ecg.round(3)
    ecg[700] = np.nan
    text = "\ufeff".encode() + "\r\n".join(f"{1000 * x:.0f}" for x in ecg).encode()
    blocks = [text[start : start + 997] for start in range(0, len(text), 997)]
    lines = [json.loads(line) for line in stream_lines(blocks, cpr_dl.Stream(250), 0.001)]
    whole = cpr_dl.clean(ecg, 250)
    clean = np.array([x for line in lines for x in line["clean_mv"]], float)
    np.testing.assert_allclose(clean, whole.ecg, atol=1e-4)
    assert lines[1]["time_s"] == len(lines[0]["clean_mv"]) / 250
    assert [row["decision"] for x in lines for row in x["advice"]] == list(whole.advice.decision)


@pytest.mark.parametrize("bad", [b"ecg", b"0,125", b"1" * 2000])
def test_a_bad_line_is_named_and_loses_nothing_before_it(bad):
    lines = []
    with pytest.raises(cpr_dl.InputError, match="standard input"):
        lines.extend(stream_lines([b"0.1\n" * 40 + bad], cpr_dl.Stream(250), 1))
    assert sum(len(json.loads(line)["clean_mv"]) for line in lines) == 40


def test_the_command_answers_while_its_input_is_still_open():
    command = [sys.executable, "-m", "cpr_dl", "stream", "--fs", "125", "--units", "mV"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(b"0.1\n" * 128)
        process.stdin.flush()
        assert len(json.loads(process.stdout.readline())["clean_mv"]) == 80
        process.stdin.close()
        assert len(json.loads(process.stdout.readline())["clean_mv"]) == 48
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("given", "asked"), [(("--fs", 250), "--units"), (("--units", "mV"), "--fs")]
)
def test_neither_rate_nor_unit_is_guessed(run_cli, given, asked):
    code, _, error = run_cli("stream", *given)
    assert code == 2
    assert asked in error


def test_the_command_runs_a_filter_with_its_options(mixture, run_cli, monkeypatch):
    case = mixture(125, 4)
    table = np.c_[case.ecg, case.references["impedance"]]
    text = "\n".join(f"{ecg},{reference}" for ecg, reference in table)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    given = "--fs 125 --units mV --reference depth --method mcramp --option taps=4"
    code, out, _ = run_cli("stream", *given.split())
    lines = [json.loads(line) for line in out.splitlines()]
    assert (code, lines[0]["method"], lines[0]["reference"]) == (0, "mcramp", "depth")
    stream = cpr_dl.Stream(125, "mcramp", taps=4)
    expected = np.r_[stream.push(case.ecg, {"depth": table[:, 1]}).ecg, stream.flush().ecg]
    np.testing.assert_allclose([x for line in lines for x in line["clean_mv"]], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("--reference tti", "give one of impedance"),
        ("--reference depth --model tasnet", "takes no reference"),
        ("--option fs=3", "no option 'fs'"),
    ],
)
def test_a_bad_choice_is_named(run_cli, given, message):
    code, _, error = run_cli("stream", "--fs", 125, "--units", "mV", *given.split())
    assert (code, message in error) == (2, True)


def test_every_line_names_the_version_and_the_weights_that_ran():
    digest = hashlib.sha256(load_model("tasnet-ref").path.read_bytes()).hexdigest()
    lines = list(stream_lines([b"0.1 2\n" * 200], cpr_dl.Stream(250), 1, "depth"))
    made_by = [(line["cpr_dl_version"], line["weights"]) for line in map(json.loads, lines)]
    assert made_by == 2 * [(cpr_dl.__version__, [f"tasnet-ref@{digest[:12]}"])]


def test_no_input_is_an_error():
    with pytest.raises(cpr_dl.InputError, match="is empty"):
        list(stream_lines([b"\n"], cpr_dl.Stream(250), 1))
