import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import torch
from lightning import Trainer

import cpr_dl
from cpr_dl.datasets.manifest import read_labels
from cpr_dl.models.weights import load_weights
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment
from cpr_dl.training.assembly import build_data, build_module
from cpr_dl.training.folds import fold_labels
from cpr_dl.training.launch import compose
from cpr_dl.training.segments import SegmentSampler, run_segments
from cpr_dl.training.sweep import sweep

WITH_REFERENCE = [f"++model.network.{key}=true" for key in ("uses_reference", "optional_reference")]


def fitted(*overrides):
    config = compose([*overrides, "data.loading.steps_per_epoch=1"])
    module = build_module(config)
    data = build_data(config, module.network.uses_reference)
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    Trainer(max_epochs=1, limit_val_batches=0, accelerator="cpu", **quiet).fit(module, data)
    return module.network.state_dict(), data


def swap(ecg, labels):
    labels["rhythm"] = labels.rhythm.map({"vf": "non_shockable", "non_shockable": "vf"})


def test_swapped_labels_change_the_whole_network_unless_segments_are_off(tiny, segment_cohort):
    cohorts = [f"data.sources.manifest={m}" for m in (segment_cohort(), segment_cohort(swap, "b"))]
    (right, _), (wrong, _) = (fitted(*tiny, cohort) for cohort in cohorts)
    changed = {name.partition(".")[0] for name in right if not right[name].equal(wrong[name])}
    assert {"head", "recurrent"} <= changed
    off = "data.segments.per_mixture=0"
    torch.testing.assert_close(*(fitted(*tiny, c, off)[0] for c in cohorts), atol=0, rtol=0)


def test_segments_join_each_batch_and_leave_its_mixtures_as_they_were(tiny, segment_cohort):
    def batches(*more):
        config = compose([*tiny, f"data.sources.manifest={manifest}", *more])
        data = build_data(config, with_reference=True)
        data.setup("fit")
        return list(data.train_dataloader())

    manifest = segment_cohort()
    (first, second), (alone, _) = batches(), batches("data.segments.per_mixture=0")
    segments = first.pop("segments")
    torch.testing.assert_close(first, alone, atol=0, rtol=0)
    assert segments["ecg"].shape == (2, 750) and not segments["ecg"].equal(
        second["segments"]["ecg"]
    )
    assert segments["reference"].any(1).equal(segments["reference_kind"].any(1))
    assert segments["reference"].any() or second["segments"]["reference"].any()


def test_draws_are_balanced_by_rhythm_and_by_patient():
    labels = [("vf", "a")] + [("asystole", "b")] * 50 + [("asystole", "c")]
    # Each segment's length gives its patient away.
    segments = [Segment(r, p, "train", "", 0, 0, 600 + ord(p)) for r, p in labels]
    sampler = SegmentSampler(EcgBank(segments, np.zeros(999, np.float32)), 9, False)
    rng = np.random.default_rng(0)
    drawn = Counter(chr(sampler.draw(rng)["length"] - 600) for _ in range(1000))
    assert [drawn[patient] for patient in "abc"] == pytest.approx([500, 250, 250], abs=45)


def test_neither_the_start_nor_the_padding_is_scored(tiny):
    network = build_module(compose(tiny)).network
    silence = torch.zeros(2, 800)
    batch = {"ecg": silence, "reference": silence, "length": torch.tensor([800, 600])}
    _, scored = run_segments(network, batch)
    heard = [(16 * (row.nonzero()[[0, -1], 0] + 1)).tolist() for row in scored]
    assert heard == [[432, 800], [432, 592]]


def test_labels_of_one_kind_and_a_small_val_are_not_used(tiny, segment_cohort):
    def change(ecg, labels):
        labels.loc[:15, "rhythm"] = "organised"

    config = compose([*tiny, f"data.sources.manifest={segment_cohort(change)}"])
    data = build_data(config, False)
    data.setup("fit")
    assert not data.segments and "both shockable and" in data.without_segments["train"]
    assert "shockable segments of 4 patient" in data.without_segments["val"]


def test_a_run_accounts_for_each_row_and_calibrates_on_real_val(
    tiny, segment_cohort, run_cli, tmp_path
):
    def change(ecg, labels):
        ecg[0], ecg[2, 400:], labels.loc[3, "rhythm"] = 0, np.nan, "unknown"

    manifest, run = segment_cohort(change), tmp_path / "run"
    point = ["operating_point.specificity_pct=100", "operating_point.missed_pct=0"]
    where = [f"data.sources.manifest={manifest}", f"output_dir={run}", "trainer.max_epochs=1"]
    assert run_cli("train", *tiny, *WITH_REFERENCE, *point, *where)[0] == 0
    summary = " ".join((run / "summary.txt").read_text().split())
    assert "train segments are: non_shockable 5 of 5 patient(s), 5 with a reference vf 4" in summary
    assert "36 rows, 21 are used, 12 are kept for the test, and 3 are left out" in summary
    assert "The val segments set the thresholds" in summary
    left_out = pd.read_csv(run / "left_out.csv").set_index("file").reason
    assert left_out.index.tolist() == [f"cohort.ecg.npy#{row}" for row in (0, 2, 3)]
    assert all(map(str.__contains__, left_out, ["flat", "shorter", "not known"]))
    last = pd.read_csv(run / "metrics.csv").iloc[-1]
    assert 0 <= last["val/segment_auc"] <= 1 and last["train/segments"] > 0
    settings = cpr_dl.runtime.load_model(run / "model.onnx").advisor_settings
    assert settings.shock_above == load_weights(run).calibration.thresholds["shock_above"]
    for row in (row for row in read_labels(manifest) if row.split == "val"):
        decision = cpr_dl.advise(row.source.read(), model=run / "model.onnx").decision[-1]
        assert decision != ("no_shock" if row.rhythm == "vf" else "shock")


def test_a_sweep_of_a_fine_tuning_keeps_the_layers_and_seeks_the_real_auc(
    tiny, segment_cohort, tmp_path
):
    build_module(compose(tiny)).weights.save(tmp_path / "start.pt")
    small = [override for override in tiny if override.startswith("data.")]
    where = [f"data.sources.manifest={segment_cohort()}", f"output_dir={tmp_path}/study"]
    tuning = ["experiment=finetune", f"init_from={tmp_path}/start.pt", "trainer.max_epochs=1"]
    study = sweep([*tuning, *small, *where, "sweep.trials=1"])
    metrics = pd.read_csv(tmp_path / "study/trial_0/metrics.csv")
    assert study.best_value == metrics["val/segment_auc"].iloc[-1]
    with pytest.raises(cpr_dl.InputError, match="were scored by val/segment_auc"):
        sweep([*tuning, *small, *where, "sweep.metric=val/loss"])


def test_each_patient_is_tested_in_one_fold_and_validates_another(segment_cohort):
    folds = fold_labels(read_labels(segment_cohort()), 4)
    for rows in zip(*folds, strict=True):
        assert sorted(row.split for row in rows) == ["test", "train", "train", "val"]
    assert all(len({(row.patient, row.split) for row in fold}) == 18 for fold in folds)


def test_folds_are_one_command_and_leave_the_test_patients_unseen(
    tiny, segment_cohort, run_cli, tmp_path
):
    where = [f"data.sources.manifest={segment_cohort()}", f"output_dir={tmp_path}/cv"]
    code, out, _ = run_cli("train", *tiny, *where, "trainer.max_epochs=1", "folds=3")
    assert code == 0 and "| AUC |" in out
    judged = pd.read_csv(tmp_path / "cv/segments.csv")
    assert judged.patient.value_counts().to_dict() == {f"'=p{n}": 2 for n in range(12)}
    assert judged.groupby("fold").patient.nunique().tolist() == [4, 4, 4]
    assert len(json.loads((tmp_path / "cv/evaluation.json").read_text())["models"]) == 3
