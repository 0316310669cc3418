import hashlib
import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import cpr_dl
from cpr_dl.analysis.advice.advisor import Advisor, AdvisorSettings
from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.evaluation import OperatingPoint, segment_figures
from cpr_dl.evaluation.comparison import judged_difference
from cpr_dl.evaluation.segment_scores import compare_segments, worst_errors
from cpr_dl.evaluation.statistics import patient_auc, patient_mean, patient_median
from cpr_dl.report.benchmark.segment_tables import goals


def table(*groups):
    """From (patients, rhythm, compressions, p_shockable, decision), with a segment for each."""
    rows = [(f"p{n}", *rest) for patients, *rest in groups for n in patients]
    made = pd.DataFrame(
        rows, columns=["patient", "rhythm", "compressions", "p_shockable", "decision"]
    )
    return made.assign(shockable=made.rhythm == "vf", power_fall_db=np.nan)


MIXED = table(
    (range(7), "vf", "manual", 0.9, "shock"),
    ([7, 7], "vf", "manual", 0.6, "undecided"),
    ([8], "vf", "mechanical", 0.1, "no_shock"),
    (range(39), "asystole", "manual", 0.05, "no_shock"),
    ([0], "asystole", "mechanical", 0.7, "shock"),
    ([0], "sinus", "none", 0.0, "no_shock"),
)


def test_figures_count_undecided_as_no_shock_and_keep_the_kinds_apart():
    figures = segment_figures(MIXED)
    found = figures.set_index(["compressions", "rhythm", "measure"]).value
    assert found["any", "all", "sensitivity_pct"] == pytest.approx(70)
    assert found["any", "all", "forced_sensitivity_pct"] == pytest.approx(90)
    assert found["any", "vf", "missed_pct"] == pytest.approx(10)
    assert found["any", "all", "undecided_pct"] == pytest.approx(4)
    assert found["any", "asystole", "specificity_pct"] == pytest.approx(97.5)
    assert found["manual", "all", "auc"] == 1 and found["mechanical", "all", "auc"] == 0
    _, manual, mechanical, _ = ({row[0]: row[1] for row in t.rows} for t in goals(figures))
    assert (manual["VF"], manual["asystole"], mechanical["VF"]) == (
        "no",
        "yes",
        "not enough patients",
    )


def test_the_worst_errors_are_wrong_decisions_and_one_patient_does_not_fill_them():
    errors = table(
        ([1, 1, 1], "vf", "manual", 0.01, "no_shock"),
        ([2], "vf", "manual", 0.02, "undecided"),
        ([3], "vf", "manual", 0.1, "no_shock"),
        ([4], "vf", "manual", 0.6, "undecided"),
        ([5], "sinus", "manual", 0.9, "shock"),
    )
    assert worst_errors(errors, 3).patient.tolist() == ["p1", "p3", "p2", "p5"]


def test_the_auc_is_the_usual_one_and_its_interval_follows_patients():
    rng = np.random.default_rng(0)
    truth = rng.random(60) < 0.4
    scores = (truth + rng.normal(size=60)).round(1)
    once = patient_auc(scores, truth, np.arange(60))
    assert once.value == pytest.approx(roc_auc_score(truth, scores)) and once.low < once.high
    assert patient_auc(*(x.repeat(9) for x in (scores, truth, np.arange(60)))) == pytest.approx(
        once
    )


@pytest.mark.parametrize("estimate", [patient_mean, patient_median])
def test_six_patients_show_a_difference_that_is_not_there_once_in_twenty(estimate):
    trials = np.random.default_rng(0).normal(0, 30, (1000, 6))
    found = [judged_difference(estimate(x, np.arange(6)), 6, "gain_db", True) for x in trials]
    assert np.mean([row["verdict"] != "not shown to differ" for row in found]) < 0.065


@pytest.mark.parametrize(
    ("with_vf", "now", "verdict"),
    [(5, "no_shock", "not enough patients"), (6, "no_shock", "worse"), (5, "shock", "better")],
)
def test_a_loss_on_few_patients_is_never_outvoted_by_a_gain(with_vf, now, verdict):
    old, new = (
        table((range(with_vf), "vf", "yes", 0.5, on_vf), (range(20), "sinus", "yes", 0.5, on_sinus))
        for on_vf, on_sinus in (("shock", "shock"), (now, "no_shock"))
    )
    assert compare_segments(new, old).verdict == verdict


def test_the_advisor_keeps_within_both_limits_despite_its_hysteresis():
    rng = np.random.default_rng(0)
    truth = np.arange(400) < 200
    logits = np.where(truth, 1.5, -1.5)[:, None] + rng.normal(0, 0.4, (400, 12)).cumsum(1)
    courses = 1 / (1 + np.exp(-logits))
    thresholds = OperatingPoint(98, 1).thresholds(courses, truth)
    wave, sound, decisions = np.sin(np.arange(64)), np.zeros(64, bool), []
    for course in courses:
        advisor = Advisor(128, AdvisorSettings(**thresholds, warm_up_s=0))
        for step, p in enumerate(course, 1):
            row = advisor.step(step / 2, (p, 1 - p, 0), 0, wave, wave, sound)
        decisions.append(row.decision)
    assert 1 <= decisions[200:].count("shock") <= 4 and 1 <= decisions[:200].count("no_shock") <= 2


def test_room_to_spare_leaves_the_usual_thresholds_and_a_share_is_no_percentage():
    found = OperatingPoint().thresholds(np.array([[0.01], [0.99]]), np.array([False, True]))
    assert found == {"shock_above": 0.7, "no_shock_below": 0.3}
    blind = OperatingPoint().thresholds(np.array([[0.01], [0.05]]), np.array([False, True]))
    assert blind == {"shock_above": 0.5, "no_shock_below": 0.0499}
    with pytest.raises(cpr_dl.InputError, match="percentage from 50 to 100"):
        OperatingPoint(0.99)


def test_the_command_sets_an_operating_point_that_advise_then_uses(
    segment_cohort, run_cli, tmp_path
):
    def mislabel(ecg, labels):
        labels.loc[[12, 24], ["rhythm"]] = "asystole"
        labels.loc[[25, 27], ["rhythm"]] = "vf"
        labels.loc[[24, 25], "patient"] = "<b>$x$"

    manifest, folder = segment_cohort(mislabel), tmp_path / "out"
    command = ["evaluate", manifest, "--model", "tasnet", "-o", folder, "--split", "test"]
    code, out, _ = run_cli(*command, "--specificity", 100, "--against", "tasnet")
    assert code == 0 and "manual compressions | mechanical compressions" in out
    model, judged = folder / "model.onnx", pd.read_csv(folder / "segments.csv")
    spans = {s: cpr_dl.advise(s.source.read(), model=model) for s in read_manifest(manifest)[12:]}
    assert [a.decision[-1] for s, a in spans.items() if s.split == "test"] == [*judged.decision]
    on_val = {(s.rhythm, a.decision[-1]) for s, a in spans.items() if s.split == "val"}
    assert {rhythm for rhythm, decision in on_val if decision == "shock"} <= {"vf"}
    (facts,) = json.loads((folder / "evaluation.json").read_text())["models"]
    assert facts["shock_above"] > cpr_dl.runtime.load_model("tasnet").advisor_settings.shock_above
    methods, page = ((folder / name).read_text() for name in ("methods.txt", "report.html"))
    said = (
        cpr_dl.__version__,
        hashlib.sha256(model.read_bytes()).hexdigest()[:12],
        "12 segments of 6",
    )
    assert all(words in methods for words in said)
    assert page.count("<img") >= 2 and "<b>" not in page


def test_a_file_of_the_users_is_never_replaced(segment_cohort, run_cli, tmp_path):
    code, _, error = run_cli("evaluate", segment_cohort(name="segments"), "-o", tmp_path)
    assert code == 2 and "would be replaced" in error
