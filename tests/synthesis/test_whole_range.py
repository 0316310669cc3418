"""Artifacts of every size and shape, interference, and the labels that go with them."""

from dataclasses import replace

import numpy as np
import pytest
from torch.utils.data import default_collate

from cpr_dl import InputError
from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.heartbeats import sharpness
from cpr_dl.dsp.periodicity import compression_rate
from cpr_dl.synthesis.artifacts.bank import Artifact, ArtifactBank, Origin
from cpr_dl.synthesis.artifacts.shapes import FAMILIES
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact
from cpr_dl.synthesis.ecg.sampler import ORGANISED
from cpr_dl.synthesis.ecg.synthetic import synthetic_bank
from cpr_dl.synthesis.ecg.tachycardias import narrow_tachycardia, widened_tachycardia
from cpr_dl.synthesis.interference import drowns, pacing_pulses, tone
from cpr_dl.synthesis.mixtures import Ingredients, MixtureSampler, Recipe
from cpr_dl.training.mixing import mix

STEADY = SimulatorSettings(pause_share=0.0, onset_share=0.0, ventilation_share=0.0)
PLAIN = Recipe(
    duration_s=8.192,
    rhythm_change_share=0.0,
    no_artifact_share=0.0,
    ending_share=0.0,
    noise_share=0.0,
    fault_share=0.0,
    simulator=STEADY,
)


@pytest.fixture(scope="module")
def mixtures():
    ingredients = Ingredients("train", synthetic_bank("train", 4))

    def drawn(count=24, **changes):
        sampler = MixtureSampler(ingredients, replace(PLAIN, **changes), with_reference=False)
        return mix(default_collate([sampler.draw(0, 0, index) for index in range(count)]))

    return drawn


def test_an_artifacts_size_in_millivolts_does_not_follow_the_hearts(mixtures):
    batch = mixtures(sized_share=1.0, artifact_mv=(1.2, 1.2))
    assert (batch.mixture - batch.ecg).std(1).numpy() == pytest.approx(1.2, rel=0.05)
    assert batch.ecg.std(1).max() > 10 * batch.ecg.std(1).min()


@pytest.mark.parametrize("rhythm", ["sinus", "coarse_vf", "rapid_vt"])
def test_a_heart_alone_can_be_as_large_as_the_largest_artifacts(mixtures, rhythm):
    alone = {"no_artifact_share": 1.0, "large_heart_share": 1.0, "artifact_mv": (0.06, 3.0)}
    hearts = mixtures(class_shares={rhythm: 1}, **alone)
    sizes_mv = hearts.ecg.square().mean(1).sqrt()
    assert (hearts.mixture == hearts.ecg).all()
    assert 0.9 < sizes_mv.min() < 1.4 and 2.4 < sizes_mv.max() < 3.3
    # Asystole is asystole by its size.
    assert mixtures(class_shares={"asystole": 1}, **alone).ecg.std(1).max() < 0.2


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_keeps_the_time_of_its_compressions(family):
    settings = replace(STEADY, shapes={family: 1}, rate_per_min=(100, 100), unusual_rate_share=1)
    made = [simulate_artifact(np.random.default_rng(i), 1750, True, settings) for i in range(9)]
    rates_per_min = [60 * compression_rate(x.signal, RATE_HZ) for x in made]
    assert np.median(rates_per_min) == pytest.approx(100, abs=3)
    assert {x.family for x in made} == {family}


def test_a_lone_artifact_that_looks_like_a_heart_is_left_in(mixtures):
    simulator = replace(STEADY, shapes={"beat_like": 1})
    batch = mixtures(class_shares={"asystole": 1}, simulator=simulator, leave_undecidable=True)
    assert (batch.mixture == batch.ecg).all() and (batch.rhythm == ORGANISED).all()


def test_a_rescuer_who_stumbles_has_a_few_odd_intervals():
    def largest_changes(share):
        settings = replace(STEADY, stumble_share=share)
        made = (
            simulate_artifact(np.random.default_rng(i), 2500, False, settings) for i in range(20)
        )
        return np.median([np.abs(np.diff(np.log(np.diff(x.compressions_s)))).max() for x in made])

    assert largest_changes(0.1) > 1.5 * largest_changes(0.0)


def test_narrow_tachycardia_is_narrow_even_from_a_wide_sinus_rhythm():
    wide = np.sin(np.pi * np.arange(1000) / 100) ** 30
    rngs = [np.random.default_rng(seed) for seed in range(12)]
    narrow = [sharpness(narrow_tachycardia(rng, wide, 1250, 220), RATE_HZ) for rng in rngs]
    widened = [sharpness(widened_tachycardia(rng, wide, 1250), RATE_HZ) for rng in rngs]
    assert np.median(narrow) > 1.3 * np.median(widened) and min(narrow) > 3


def test_noise_drowns_a_heart_only_in_the_band_of_vf_and_when_it_is_the_larger():
    rng = np.random.default_rng(0)
    assert drowns(0.5 * tone(rng, 1250, 6.0), heart_rms_mv=0.1).all()
    assert not drowns(0.5 * tone(rng, 1250, 6.0), heart_rms_mv=0.4).any()
    assert not drowns(0.8 * tone(rng, 1250, 50.0), heart_rms_mv=0.1).any()
    assert not drowns(0.03 * tone(rng, 1250, 6.0), heart_rms_mv=0.005).any()


def test_pacing_pulses_are_brief_and_punctual():
    pulses = np.abs(pacing_pulses(np.random.default_rng(1), 2500))
    starts = np.flatnonzero(np.diff((pulses > 0.5 * pulses.max()).astype(int)) == 1)
    assert np.mean(pulses > 0.5 * pulses.max()) < 0.1 and np.ptp(np.diff(starts)) <= 2


@pytest.mark.parametrize(("kind", "fault"), [("tone", 0), ("noise", 0), ("clipping", 1)])
def test_interference_is_left_in_the_ecg_and_labelled(mixtures, kind, fault):
    batch = mixtures(no_artifact_share=1.0, interference={kind: 1})
    assert (batch.mixture - batch.ecg).abs().max() < 1e-5
    shares = batch.faults.float().mean((0, 1))
    assert shares[fault] > 0.2 and shares[1 - fault] == 0


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Recipe(real_share=7), "real_share is 7; give a share from 0 to 1"),
        (lambda: Recipe(interference={"hum": 1}), "has no 'hum'; choose from none, noise"),
        (lambda: SimulatorSettings(shapes={"ramps": -1}), "give weights of 0 or more"),
    ],
)
def test_a_wrong_share_or_weight_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_held_out_patients_artifacts_leave_train_and_never_leave_test():
    origins = [Origin("r", p, split, 0, 9, "manual") for p in "ab" for split in ("train", "test")]
    bank = ArtifactBank([Artifact(np.zeros(9), {}, origin) for origin in origins])
    assert [x.origin.split for x in bank.moved_to_val(["a"])] == ["val", "test", "train", "test"]
