"""The shipped model's advice on a small seeded part of the val scorecard. New weights move it."""

from dataclasses import replace

import pytest

from cpr_dl.evaluation.scorecard import score
from cpr_dl.evaluation.scorecard.situations import SITUATIONS

TRIALS = 20
# The percent of trials that end in a shock, and in no shock.
PINNED = {
    "Field VF, real artifact of 0.3 mV": (70, 0),
    "Field VF, real artifact of 1.2 mV": (35, 0),
    "Field VF, real artifact of 0.6 mV, with a reference": (45, 5),
    "Organised, real artifact of 0.6 mV": (0, 90),
    "Asystole, real artifact of 0.3 mV": (0, 80),
    "Asystole, fast real artifact": (0, 0),
    "A made-up heart that looks like compressions": (0, 100),
    "Narrow complexes at 200-250 a minute": (0, 100),
    "No heart, broad noise": (0, 15),
    "No heart, a steady tone": (0, 35),
    "Field VF, 0.8 mV of mains hum": (90, 0),
    "Field VF, 3 mV pacing pulses": (95, 0),
}
# Another processor's rounding may move one trial across a threshold.
ONE_TRIAL = 100 / TRIALS


@pytest.fixture(scope="module")
def table(data_dir):
    rows = [replace(row, trials=TRIALS) for row in SITUATIONS if row.title in PINNED]
    return score(situations=rows, records=False, data=data_dir, jobs=1).table().loc["auto"]


@pytest.mark.parametrize("title", PINNED)
def test_the_decisions_are_pinned(table, title):
    found = table.loc[title, ["shock", "no_shock"]].tolist()
    assert found == pytest.approx(PINNED[title], abs=ONE_TRIAL)


def test_a_heart_that_looks_like_compressions_is_not_erased(table):
    assert table.erased["A made-up heart that looks like compressions"] <= ONE_TRIAL


def test_the_expected_error_is_near_the_true_one(table):
    ratios = (table.found_error_mv / table.expected_error_mv).dropna()
    assert len(ratios) == 6 and ratios.between(0.5, 1.5).all()
