import json

import numpy as np
import pytest

import cpr_dl
from cpr_dl.cases import review
from cpr_dl.runtime.lines import stream_lines


def interrupted_s(advice):
    return advice.time_s[advice.reason == "interrupted"]


@pytest.mark.parametrize("method", ["auto", "kalman-harmonic+tasnet"])
def test_no_decision_outlasts_a_shock_in_a_stream_or_a_file(mixture, method):
    ecg, stream = mixture().ecg, cpr_dl.Stream(250, method)
    assert not len(interrupted_s(stream.push(ecg[:2000]).advice))
    stream.interrupt()
    live = stream.push(ecg[2000:])
    assert live.advice.reason[0] == "interrupted"
    shocks_s = np.array([50.0, 108.0, 500.0])
    whole = cpr_dl.clean(cpr_dl.Recording(ecg, 250, 100.0, shocks_s=shocks_s), method=method)
    for advice in (live.advice, whole.advice.on_clock(0)):
        assert set(advice.reason[(advice.time_s > 8) & (advice.time_s < 13)]) == {"interrupted"}
        assert 7 < interrupted_s(advice).min() < interrupted_s(advice).max() < 18
    np.testing.assert_allclose(whole.ecg, cpr_dl.clean(ecg, 250, method).ecg, atol=1e-4)


def test_an_interruption_before_the_first_reference_is_kept(mixture):
    case, stream = mixture(duration_s=6), cpr_dl.Stream(250)
    stream.interrupt()
    assert interrupted_s(stream.push(case.ecg, case.references).advice).max() > 5


@pytest.mark.parametrize("event", [b"shock", b" Lead_change\r"])
def test_a_line_tells_the_command_of_the_event(mixture, event):
    samples = [b"%.3f" % x for x in mixture(duration_s=8).ecg]
    text = b"\n".join([*samples[:1500], event, *samples[1500:]])
    lines = [json.loads(line) for line in stream_lines([text], cpr_dl.Stream(250), 1)]
    assert sum(len(line["clean_mv"]) for line in lines) == len(samples)
    for row in (row for line in lines for row in line["advice"]):
        assert (row["reason"] == "interrupted") == (row["time_s"] > 6)


def test_a_review_tells_the_advisor_of_the_shocks_that_it_is_given(mixture):
    recording = cpr_dl.Recording(mixture().ecg, 250, shocks_s=np.array([4.0]))
    found_s = interrupted_s(review(recording, shocks_s=[12]).advice)
    assert 12 < found_s.min() < found_s.max() < 18
