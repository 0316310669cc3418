from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cpr_dl import InputError, InputWarning, Recording, clean
from cpr_dl.cases.case import review
from cpr_dl.cases.corrections import Corrections
from cpr_dl.cases.facts import case_facts
from cpr_dl.cases.summary import network_used
from cpr_dl.datasets.labels import Label
from cpr_dl.datasets.spans import Source
from cpr_dl.synthesis.synthetic_case import synthetic_case


@pytest.fixture(scope="module")
def drill():
    whole = synthetic_case()[0]
    part = whole.between(0, 30)
    return Recording(
        whole.ecg[part],
        whole.fs,
        500.0,
        {"impedance": whole.references["impedance"][part]},
        name="Drill",
        ecg_channel="Pads",
        reference_channels={"impedance": "RESP"},
        warnings=("from the reader",),
    )


def test_strips_from_one_network_and_advice_from_another(drill):
    done_s = []
    case = review(drill, model="tasnet-offline", progress=done_s.append)
    facts = case_facts(case)
    assert network_used(facts["summary"]) == (
        "tasnet-ref on Pads with impedance (RESP); strips by tasnet-offline"
    )
    np.testing.assert_array_equal(case.clean, clean(drill, method="tasnet-offline").ecg)
    np.testing.assert_array_equal(case.advice.p_shockable, review(drill).advice.p_shockable)
    assert (facts["summary"]["recording"], facts["warnings"]) == ("Drill", ["from the reader"])
    assert sum(done_s) == pytest.approx(30)


def test_a_dead_reference_is_warned_of_and_changes_nothing(drill):
    with pytest.warns(InputWarning, match="flat or missing"):
        dead = review(replace(drill, references={"depth": 0 * drill.ecg}))
    alone = review(replace(drill, references={}))
    assert (dead.model, dead.reference, dead.compressions.sources) == ("tasnet", None, ("ECG",))
    np.testing.assert_array_equal(dead.compressions.periods_s, alone.compressions.periods_s)
    assert any("flat or missing" in line for line in case_facts(dead)["warnings"])


def test_a_correction_on_another_clock_is_refused(drill):
    row = Label(Source("a", Path("a")), "p", "train", 5, 20, "vf")
    with pytest.raises(InputError, match=r"correction at 5 s is outside.*from 500 to 530 s"):
        review(drill, corrections=Corrections((row,)))
