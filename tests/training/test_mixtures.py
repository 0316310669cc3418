from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.utils.data import default_collate

from cpr_dl import InputError
from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.datasets.public_data import ecg_spans, resuscitation_spans
from cpr_dl.datasets.spans import Source
from cpr_dl.models.base import Output
from cpr_dl.synthesis.artifacts.bank import ArtifactBank, asystole_artifacts
from cpr_dl.synthesis.ecg.sampler import ASYSTOLE, ORGANISED
from cpr_dl.synthesis.ecg.synthetic import synthetic_bank
from cpr_dl.synthesis.mixtures import Ingredients, MixtureSampler, Recipe
from cpr_dl.training.data import Loading, MixtureData, RankKeys
from cpr_dl.training.ingredients import Sources
from cpr_dl.training.losses import JointLoss, VerboomLoss, decibels, power
from cpr_dl.training.mixing import mix

SYNTHETIC = Ingredients("train", synthetic_bank("train", 3))


def draws(keys, **recipe):
    sampler = MixtureSampler(SYNTHETIC, Recipe(**recipe), with_reference=True)
    return default_collate([sampler.draw(*key) for key in keys])


def many(**recipe):
    return mix(draws([(0, 0, index) for index in range(24)], **recipe))


def test_seed_epoch_and_index_each_change_the_mixture_and_nothing_else_does():
    batch = mix(draws([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])).mixture
    assert len(batch.unique(dim=0)) == 4
    torch.testing.assert_close(mix(draws([(0, 1, 0)])).mixture[0], batch[2])


def test_ranks_share_out_an_epoch():
    keys = [key for rank in range(3) for key in RankKeys(lambda: 5, 4, rank, 3)]
    assert sorted(keys) == [(5, index) for index in range(12)]


def test_the_snr_is_as_asked_and_nothing_clips_at_a_millivolt():
    plain = {"no_artifact_share": 0, "fault_share": 0, "noise_share": 0}
    batch = many(snr_db=(-3, 0), class_shares={"coarse_vf": 1}, **plain)
    artifact_power = power(batch.mixture - batch.ecg) / batch.active.float().mean(1)
    np.testing.assert_allclose(decibels(power(batch.ecg) / artifact_power), -3, atol=0.01)
    assert batch.ecg.abs().max() > 1.2


@pytest.mark.parametrize("loss", [JointLoss(), VerboomLoss()])
@pytest.mark.parametrize(
    "recipe", [{"no_artifact_share": 1}, {"class_shares": {"asystole": 1}}, {}]
)
def test_the_loss_is_finite_and_least_for_the_truth(loss, recipe):
    batch = many(**recipe)
    truth = (batch.mixture - batch.ecg).requires_grad_()
    best = sum(loss(Output(truth), batch, 16).values())
    best.backward()
    assert best.isfinite() and truth.grad.isfinite().all()
    # Half the ECG has the right shape and the wrong millivolts.
    assert sum(loss(Output(truth + batch.ecg / 2), batch, 16).values()) > best + 0.5


def test_too_low_an_amsa_can_cost_more_than_too_high_a_one():
    batch = many(class_shares={"coarse_vf": 1.0})
    loss = JointLoss(amsa_weight=3, amsa_shortfall_weight=6)
    low, high = (loss(Output(batch.mixture - g * batch.ecg), batch, 16)["amsa"] for g in (0.5, 2))
    assert low.item() == pytest.approx(3 * high.item(), rel=0.02)


def test_training_on_what_a_filter_leaves_behind():
    batch = draws(
        [(0, 0, i) for i in range(12)], filtered_share=1, no_artifact_share=0, snr_db=(-9, 0)
    )
    data = MixtureData(Sources(), Recipe(filtered_share=1), Loading(1, 1, 1), 0, False, "mcramp")
    raw, filtered = mix(batch), data.mixed(batch)
    torch.testing.assert_close(filtered.ecg, raw.ecg)
    assert decibels(power(raw.mixture - raw.ecg) / power(filtered.mixture - raw.ecg)).mean() > 2


def test_a_cohorts_test_files_are_never_opened(cohort, monkeypatch):
    opened, read = set(), Source.read
    monkeypatch.setattr(Source, "read", lambda self: opened.add(self.name) or read(self))
    loaded = Sources(public=False, manifest=str(cohort), synthetic_patients=1).load()
    assert opened == {"train.csv", "val.csv"}
    for split, ingredients in loaded.items():
        assert (
            ingredients.ecg.patients
            == {a.origin.patient for a in ingredients.real}
            == {f"p-{split}"}
        )


def test_nothing_harvested_from_a_test_span_reaches_training(cohort, tmp_path):
    bank, path = asystole_artifacts(read_manifest(cohort)), tmp_path / "bank.npz"
    sources = Sources(False, None, str(cohort), str(path), synthetic_patients=1)
    bank.save(path)
    assert [a.origin.patient for a in sources.load()["train"].harvested] == ["p-train"]
    with pytest.raises(InputError, match="test data"):
        replace(SYNTHETIC, harvested=bank.select("test"))
    ArtifactBank([replace(a, origin=replace(a.origin, split="train")) for a in bank]).save(path)
    with pytest.raises(InputError, match="is a test span"):
        sources.load()


def test_no_public_test_patient_or_span_reaches_training(data_dir):
    used = Sources(folder=str(data_dir)).spans()
    assert {span.split for span in used} == {"train", "val"}
    assert not {s.patient for s in used} & {s.patient for s in ecg_spans(data_dir, ["test"])}
    for held_out in resuscitation_spans(data_dir, ["test"]):
        for span in (span for span in used if span.patient == held_out.patient):
            assert span.patient == "zoll_x"
            assert span.end_s <= held_out.start_s or span.start_s >= held_out.end_s


def test_erasing_a_heart_costs_extra_and_flattening_asystole_does_not():
    loss = JointLoss(erasure_weight=20)

    def cost(batch, removed_share):
        return loss(Output(removed_share * batch.mixture), batch, 16)["erasure"].item()

    hearts = many(no_artifact_share=1, class_shares={"other": 1})
    assert cost(hearts, 1) - cost(hearts, 0) == pytest.approx(18, abs=0.3)
    assert cost(many(no_artifact_share=1, class_shares={"asystole": 1}), 1) == 0


def test_an_absent_reference_is_flat_and_of_no_kind():
    absent, given = many(absent_reference_share=1), many(useless_reference_share=0)
    assert not absent.reference.any() and not absent.reference_kind.any()
    assert given.reference.std(1).min() > 0
    assert given.reference_kind.sum(1).max() == 1 and given.reference_kind.sum(0).min() > 0


def test_a_machine_over_asystole_is_left_in_unless_a_reference_or_a_pause_tells():
    recipe = {"class_shares": {"asystole": 1}, "mechanical_share": 1, "leave_undecidable": True}
    recipe |= {"no_artifact_share": 0, "rhythm_change_share": 0, "fault_share": 0}
    alone = many(absent_reference_share=1, **recipe)
    left_in = ~alone.active.any(1)
    assert left_in.sum() > 6
    assert (alone.rhythm[left_in] == ORGANISED).all()
    torch.testing.assert_close(alone.ecg[left_in], alone.mixture[left_in])
    assert many(**recipe).active.any(1).all()


def test_movement_buries_only_organised_rhythms_and_counts_as_ecg():
    quiet = {"no_artifact_share": 1, "noise_share": 0, "rhythm_change_share": 0, "fault_share": 0}
    drawn = draws([(0, 0, index) for index in range(24)], movement_share=1, **quiet)
    is_organised = (drawn["rhythm"] == ORGANISED).all(1)
    assert drawn["noise"][is_organised].std() > 0.2 and not drawn["noise"][~is_organised].any()
    batch = mix(drawn)
    torch.testing.assert_close(batch.mixture, batch.ecg)


def test_real_artifacts_go_over_asystole_when_asked(cohort):
    real = asystole_artifacts(read_manifest(cohort)).select("train")
    recipe = Recipe(no_artifact_share=0, real_share=1, real_over_asystole_share=1, drift_share=1)
    sampler = MixtureSampler(replace(SYNTHETIC, real=real), recipe, with_reference=False)
    assert {sampler.draw(0, 0, index)["rhythm"][-1] for index in range(24)} == {ASYSTOLE}


@pytest.mark.parametrize(("share", "follows"), [(0, True), (1, False)])
def test_a_detached_sensor_does_not_follow_the_compressions(share, follows):
    plain = {"no_artifact_share": 0, "useless_reference_share": 0, "noise_share": 0}
    batch = many(detached_share=share, **plain)
    artifact, reference = (
        torch.fft.rfft(x.diff()).abs()[:, 14:140]
        for x in (batch.mixture - batch.ecg, batch.reference)
    )
    likeness = torch.cosine_similarity(artifact.square(), reference.square()).median()
    assert (likeness > 0.45) == follows
