"""What the reports of train and val recordings must show, with the shipped networks.

Test patients are left to the benchmark, or each change of the weights would be tuned on them.
"""

import numpy as np
import pytest

from cpr_dl import read
from cpr_dl.analysis import intervals
from cpr_dl.analysis.compressions.no_flow import measure_no_flow
from cpr_dl.cases.case import review
from cpr_dl.cases.corrections import Corrections
from cpr_dl.cases.facts import case_facts
from cpr_dl.datasets.labels import Label
from cpr_dl.datasets.spans import Source

pytestmark = pytest.mark.filterwarnings("ignore::cpr_dl.errors.InputWarning")


@pytest.fixture(scope="module")
def intensive_care(data_dir):
    return lambda record: review(read(data_dir / f"challenge2015/{record}.hea"))


@pytest.fixture(scope="module")
def zoll_case(zoll):
    return review(zoll)


def seconds(time_s, within_s):
    return intervals.total_s(intervals.overlap(time_s, within_s))


@pytest.mark.parametrize("record", ["t208s", "v169l"])
def test_an_arterial_pulse_is_no_compressions(intensive_care, record):
    case = intensive_care(record)
    assert "pressure" in case.recording.references
    assert case.no_flow.compressions_s <= 0.01 * case.recording.duration_s


def test_compressions_go_on_after_the_arterial_line_of_a123l_dies(intensive_care):
    found = intensive_care("a123l").compressions
    assert found.sources == ("pressure", "ECG")
    # Of 92 and 156 s, which hold a few short pauses.
    assert seconds(found.periods_s, [(0, 92)]) > 80
    assert seconds(found.periods_s, [(92, 165), (202, 285)]) > 140
    assert seconds(found.periods_s, [(188, 200)]) == 0


def test_the_compressions_of_a145l_are_no_pauses_and_resp_reaches_the_network(intensive_care):
    case = intensive_care("a145l")
    summary = case_facts(case)["summary"]
    assert (summary["model"], summary["reference_channel"]) == ("tasnet-ref", "RESP")
    assert seconds(case.compressions.pauses_s, [(114, 230), (236, 285), (304, 329)]) == 0
    assert seconds(case.compressions.pauses_s, [(288, 302)]) == pytest.approx(14)


def test_zoll_has_the_fraction_of_its_arrest_and_no_return_of_vf(zoll_case):
    facts = case_facts(zoll_case)
    assert facts["summary"]["arrest_compression_fraction"] == pytest.approx(0.91, abs=0.02)
    assert facts["vf_returns_s"] == []
    (shock,) = facts["shocks"]
    (pause,) = (pause for pause in facts["pauses"] if pause["shocks"])
    assert pause["before_shock_s"] == shock["pause_before_s"] == pytest.approx(17, abs=1)
    assert (shock["time_s"], shock["pause_after_s"]) == pytest.approx((924.56, 4.56), abs=0.1)
    assert (shock["energy_j"], shock["delivered_energy_j"]) == (150, 178.8)
    (stroke,) = (one for one in facts["compressions"] if one["time_s"] == 1024.374)
    assert (stroke["depth_mm"], stroke["kind"]) == (pytest.approx(60.7, abs=0.05), "manual")
    assert facts["summary"]["median_depth_mm"] == pytest.approx(62, abs=1)
    assert facts["summary"]["circulation_source"] == "rhythm and EtCO2"


def test_zolls_pre_shock_pause_runs_from_the_loss_of_the_pulse_that_is_given(zoll_case):
    case = zoll_case
    given = measure_no_flow(case.compressions, case.recording.shocks_s, circulation_s=[807, 909.46])
    assert given.shocks[0].before_s == pytest.approx(15.10, abs=0.1)


def test_a_rounded_correction_of_a145l_leaves_no_sliver(data_dir):
    path = data_dir / "challenge2015/a145l.hea"
    row = Label(Source("a145l", path), "a145l", "train", 18.2, 24.0, compressions="none")
    facts = case_facts(review(read(path), corrections=Corrections((row,))))
    assert facts["summary"]["compression_fraction"] > 0.84
    assert min(pause["no_flow_s"] for pause in facts["pauses"]) > 1


@pytest.mark.parametrize(
    ("rhythm", "start_s", "end_s"), [("shockable", 915, 923), ("organised", 940, 1386)]
)
def test_the_rhythms_around_zolls_shock(zoll_case, rhythm, start_s, end_s):
    rows = intervals.contains([start_s, end_s], zoll_case.advice.time_s)
    assert np.mean(zoll_case.advice.stated_rhythm[rows] == rhythm) >= 0.8
