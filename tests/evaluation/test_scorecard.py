"""The scorecard's mechanics. tests/runtime/test_harm_rates.py pins the shipped model's figures."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cpr_dl.evaluation.scorecard import Scorecard, score
from cpr_dl.evaluation.scorecard.signals import MONITOR_RATE_HZ, Player
from cpr_dl.evaluation.scorecard.situations import HELD_OUT_FAMILY, HELD_OUT_PATIENTS, SITUATIONS
from cpr_dl.synthesis.randomness import rms
from cpr_dl.training.launch import compose

ROWS = {row.title: row for row in SITUATIONS}
VF, HEART = "Field VF, real artifact of 0.3 mV", "Organised, real artifact of 0.3 mV"


@pytest.fixture(scope="module")
def player(data_dir):
    return Player.of(data_dir, "val")


def answering(**decisions):
    rows = [
        {
            "situation": {"vf": VF, "heart": HEART}[name],
            "decision": decision,
            "patient": f"p{i % 2}",
        }
        for name, given in decisions.items()
        for i, decision in enumerate(given)
    ]
    same = {"method": "m", "advisor": "head", "named": "", "ever_shock": False, "p_shockable": 0.5}
    return Scorecard(pd.DataFrame(rows).assign(**same), {"split": "val"})


def test_the_three_decisions_stand_side_by_side():
    row = answering(vf=["shock", "shock", "no_shock", "undecided"]).table().loc["m", VF]
    assert row[["shock", "no_shock", "undecided", "patients", "trials"]].tolist() == [
        50,
        25,
        25,
        2,
        4,
    ]


def test_the_markdown_table_has_all_three_in_each_cell():
    lines = answering(vf=["shock", "undecided"], heart=["no_shock"]).markdown().splitlines()
    assert lines[2:] == [f"| {VF} | 2 | 50 / 0 / 50 |", f"| {HEART} | 1 | 0 / 100 / 0 |"]


def test_abstaining_everywhere_misses_the_targets():
    assert answering(vf=["shock"], heart=["no_shock"]).misses("m") == []
    misses = answering(vf=["undecided"], heart=["undecided"]).misses("m")
    assert misses == [
        f"{VF}: shock 0.0%, and the target is at least 88%",
        f"{HEART}: no shock 0.0%, and the target is at least 75%",
    ]


@pytest.mark.parametrize("choice", ["experiment=release", "model=tasnet", "model=detector"])
def test_training_draws_nothing_that_the_scorecard_holds_out(choice):
    config = compose([choice, "output_dir=run"])
    assert set(config["data"]["sources"]["held_out"]) == set(HELD_OUT_PATIENTS)
    assert HELD_OUT_FAMILY not in config["artifact"]["simulator"]["shapes"]


def test_an_artifact_has_its_stated_size_and_comes_from_both_val_sources(player):
    trials = [player.play(ROWS[VF], number) for number in range(6)]
    assert [rms(x.ecg - x.truth) for x in trials] == pytest.approx([0.3] * 6, rel=0.02)
    assert {x.artifact_patient for x in trials} == {"zoll_x", *HELD_OUT_PATIENTS}
    assert len(trials[0].ecg) == pytest.approx(9 * MONITOR_RATE_HZ, abs=4)


def test_a_reference_is_judged_on_the_same_mixtures(player):
    alone, guided = (player.play(ROWS[title], 3) for title in (VF, f"{VF}, with a reference"))
    np.testing.assert_array_equal(alone.ecg, guided.ecg)
    assert not alone.references and len(guided.references) == 1


def test_every_situation_can_be_played(player):
    for row in SITUATIONS:
        played = player.play(row, 1)
        assert np.isfinite(played.ecg).all() and played.ecg.std() > 0, row.title


def test_a_users_function_is_scored_and_the_table_is_saved(data_dir, tmp_path):
    def erase(ecg, fs):
        return 0 * ecg

    rows = [
        replace(ROWS[title], trials=3)
        for title in ("Organised alone", "Organised, real artifact of -3 dB")
    ]
    card = score([erase, "tasnet-lite"], situations=rows, records=False, data=data_dir, jobs=1)
    card.save(tmp_path / "card.csv")
    table = pd.read_csv(tmp_path / "card.csv", index_col=[0, 1])
    assert table.erased["erase"].iloc[0] == 100 and table.erased["tasnet-lite"].iloc[0] == 0
    # Silence is as far from the ECG as the ECG is large, and the artifact had twice its power.
    assert table.delta_snr_db["erase"].iloc[1] == pytest.approx(3, abs=0.7)
    assert table.shock["tasnet-lite"].isna().all()
    assert json.loads((tmp_path / "card.csv.json").read_text())["format_version"] == 1
