"""The long mixtures that train the detector, and a run on them."""

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.dsp.gaps import runs
from cpr_dl.runtime.detection import detect
from cpr_dl.synthesis.artifacts.bank import Artifact, ArtifactBank, Origin
from cpr_dl.synthesis.ecg.sampler import SPEED_STEPS
from cpr_dl.synthesis.ecg.synthetic import synthetic_bank
from cpr_dl.synthesis.episodes import EpisodeSampler
from cpr_dl.synthesis.mixtures import Ingredients, Recipe
from cpr_dl.training.launch import compose
from cpr_dl.training.run import train

# So fast that nothing in a pause is like it.
TONE = np.sin(2 * np.pi * 30 * np.arange(30 * 125) / 125)


@pytest.fixture(scope="module")
def draws():
    recorded = ArtifactBank([Artifact(TONE, {}, Origin("r", "p", "train", 0, 30, "manual"))])
    ingredients = Ingredients("train", synthetic_bank("train", 2), real=recorded)
    recipe = Recipe(duration_s=60, no_artifact_share=0, real_share=1, episodes=True)
    sampler = EpisodeSampler(ingredients, recipe, with_reference=False)
    return [sampler.draw(0, 0, index) for index in range(60)]


def test_episodes_have_pauses_for_breaths_and_for_analysis_and_some_have_none(draws):
    pauses_s = np.concatenate([np.diff(runs(~one["active"]))[:, 0] / 125 for one in draws])
    assert ((pauses_s > 1.5) & (pauses_s < 6)).sum() > 10 and (pauses_s > 10).sum() > 5
    assert any(one["active"].all() for one in draws)


def test_at_any_speed_the_artifact_stops_where_the_label_says_pause(draws):
    shares = []
    for one in draws:
        if one["artifact_speed"] != SPEED_STEPS and 0.1 < one["active"].mean() < 0.9:
            played = np.arange(len(one["active"])) * one["artifact_speed"] // SPEED_STEPS
            tone = np.diff(one["artifact"], 4, append=np.zeros(4))[played] ** 2
            shares.append(tone[~one["active"]].sum() / tone.sum())
    assert len(shares) > 10 and np.median(shares) < 0.002


def test_a_run_gives_a_detector_that_can_replace_the_shipped_one(tmp_path):
    brief = [
        "data.loading.steps_per_epoch=2",
        "data.loading.val_mixtures=2",
        "trainer.max_epochs=1",
    ]
    small = ["data=synthetic", "data.sources.synthetic_patients=1", "data.loading.batch_size=2"]
    train(compose(["model=detector", *brief, *small, f"output_dir={tmp_path}"]))
    recording = Recording(np.sin(np.arange(3200) / 10), 125)
    own, shipped = detect(recording, tmp_path / "model.onnx"), detect(recording)
    assert own.time_s[[0, -1]] == pytest.approx([0.128, 25.472])
    assert not np.allclose(own.probability, shipped.probability, atol=0.01)
