import numpy as np
import pytest

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advice.advisor import Advisor, AdvisorSettings
from cpr_dl.evaluation.protocol1.advisor_trial import (
    POLICIES,
    delay_to_notice_s,
    judge,
    run_advisor_trial,
)
from cpr_dl.evaluation.protocol1.safeguards import SAFEGUARDS, read_check, score_safeguards
from cpr_dl.report.benchmark.protocol1.advisor_tables import advisor_tables
from cpr_dl.runtime import Separation
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg


def check(under_compressions, in_pause, compressions_seen_until_s=14):
    """The advice of a network whose probability changes a second into the pause at 14 s."""
    advisor, ecg = Advisor(128), np.sin(np.arange(64) / 4)
    rows = []
    for time_s in np.arange(0.5, 22.1, 0.5):
        p = under_compressions if time_s < 15 else in_pause
        seen = time_s <= compressions_seen_until_s
        rows.append(advisor.step(time_s, (p, 1 - p, 0), seen, ecg, ecg, np.zeros(64, bool)))
    return Advice.from_rows(rows)


@pytest.mark.parametrize(
    ("under_compressions", "in_pause", "verdicts"),
    [
        (0.9, 0.9, [(True, 0), (True, 0), (True, 3), (True, 3)]),
        (0.1, 0.1, [(False, 0)] * 4),
        (0.9, 0.1, [(True, 0), (True, 0), (False, 1), (False, 1)]),
        (0.45, 0.9, [(False, 0), (True, 1.5), (False, 0), (True, 3)]),
        (0.55, 0.55, [(True, 0), (True, 8), (False, 8), (False, 8)]),
    ],
    ids=["clear VF", "clear no", "false alarm", "hidden VF", "never clear"],
)
def test_each_policy_pays_its_pause(under_compressions, in_pause, verdicts):
    advice = check(under_compressions, in_pause)
    assert [judge(advice, policy) for policy in POLICIES] == verdicts


@pytest.mark.parametrize(
    ("advice", "artifact_mv", "is_shockable", "effects"),
    [
        (check(0.45, 0.9), 1, True, {"network unsure": 1}),
        (check(0.01, 0.9), 6, True, {"difficult artifact": 1}),
        (check(0.9, 0.9, 22), 1, True, {"verification, pause found by the network": -1}),
        (check(0.9, 0.1), 1, False, {s.name: 1 for s in SAFEGUARDS if "verification" in s.name}),
    ],
    ids=["hidden VF", "VF lost under a large artifact", "pause unnoticed", "false alarm"],
)
def test_each_safeguard_is_credited_with_its_own_effect(advice, artifact_mv, is_shockable, effects):
    wave = np.sin(2 * np.pi * 1.8 * np.arange(22 * 125) / 125)
    one = read_check(Separation(0.1 * wave, artifact_mv * wave, advice), 14, AdvisorSettings())
    results = score_safeguards([one], np.array([is_shockable]), np.array(["p"]), "real", -3)
    assert {r.safeguard: r.mended - r.spoiled for r in results if r.mended or r.spoiled} == effects


def test_delay_counts_a_miss_and_leaves_out_a_false_alarm():
    delays_s = [delay_to_notice_s(check(*p)) for p in ((0.1, 0.9), (0.1, 0.1), (0.9, 0.9))]
    assert delays_s == pytest.approx([1.5, np.inf, np.nan], nan_ok=True)


def test_the_trial_is_repeatable_and_fills_its_tables():
    rng, length = np.random.default_rng(0), 3000
    classes = {"coarse_vf": "vf", "sinus": "sinus"}
    samples = np.concatenate([synthetic_ecg(rng, rhythm, length) for rhythm in classes.values()])
    segments = [Segment(c, c, "val", c, 0, n * length, length) for n, c in enumerate(classes)]
    bank = EcgBank(segments, samples)
    tables = advisor_tables(trial := run_advisor_trial(bank, draws=1))
    assert tables == advisor_tables(run_advisor_trial(bank, draws=1))
    assert (trial.shockable_patients, trial.non_shockable_patients) == (1, 1)
    assert [row[0] for row in tables[0].rows] == [policy.name for policy in POLICIES]
    assert trial.policies[0].pause_shockable_s == 0
    assert len(tables[1].rows) == 2 * len(SAFEGUARDS)
