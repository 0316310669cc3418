"""What training shows a network so that it advises no shock on a heart or on bare compressions."""

import numpy as np
import pytest

from cpr_dl.dsp.heartbeats import find_beats
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment
from cpr_dl.synthesis.ecg.lead_blends import LeadBlender
from cpr_dl.synthesis.ecg.sampler import ASYSTOLE, ORGANISED
from cpr_dl.synthesis.ecg.synthetic import synthetic_bank
from cpr_dl.synthesis.ecg.variations import through_other_electrodes
from cpr_dl.synthesis.ecg.vf_lookalikes import like_vf, tremor, with_faint_complexes
from cpr_dl.synthesis.mixtures import Ingredients, MixtureSampler, Recipe

TIME_S = np.arange(3400) / 125
QRS = np.exp(-(((TIME_S % 0.8 - 0.24) / 0.012) ** 2) / 2)
T_WAVES = 0.2 * np.exp(-(((TIME_S % 0.8 - 0.52) / 0.05) ** 2) / 2)


@pytest.mark.parametrize("seed", range(5))
def test_faint_complexes_are_about_as_tall_as_the_t_waves_which_stay(seed):
    beats = find_beats(QRS + T_WAVES, 125)
    faint = with_faint_complexes(np.random.default_rng(seed), QRS + T_WAVES, beats)
    assert 0.09 < np.median(faint[beats]) < 0.31
    np.testing.assert_allclose(faint[T_WAVES > 0.05], T_WAVES[T_WAVES > 0.05], atol=1e-6)


def test_tremor_lies_in_the_band_of_vf():
    waves = np.array([tremor(np.random.default_rng(i), 1250) for i in range(60)])
    spectra = np.abs(np.fft.rfft(waves - waves.mean(1, keepdims=True)))
    low_hz, high_hz = np.percentile(np.argmax(spectra, axis=1) / 10, [5, 95])
    assert 3 < low_hz < 4.5 and 9 < high_hz < 13


def test_a_heart_like_vf_is_never_hurried_to_a_rate_that_is_shocked():
    made = [like_vf(np.random.default_rng(i), QRS + T_WAVES, 2000) for i in range(40)]
    rates_per_min = [60 * 125 / np.median(np.diff(find_beats(ecg, 125))) for ecg in made]
    assert 75 < np.median(rates_per_min) < 130
    assert all(len(ecg) == 2000 and np.isfinite(ecg).all() for ecg in made)


def two_leads(**second):
    """A sine and, from 2 s into it, a cosine at twice the frequency."""
    first = {"aha_class": "other", "patient": "p", "split": "train", "record": "r"}
    segments = [
        Segment(**first, start_s=0.0, offset=0, length=3400),
        Segment(**first | {"start_s": 2.0} | second, offset=3400, length=3150),
    ]
    leads = np.stack((np.sin(2.3 * np.pi * TIME_S), np.cos(4.6 * np.pi * TIME_S)))
    return EcgBank(segments, np.concatenate((leads[0], leads[1, 250:]))), leads


def test_a_blend_is_of_the_same_moments_of_two_leads():
    bank, leads = two_leads()
    cut = leads[:, 500:1500]
    blend = LeadBlender(bank, 1.0).blend(np.random.default_rng(0), cut[0], bank.segments[0], 500)
    weights, *_ = np.linalg.lstsq(cut.T, blend, rcond=None)
    assert np.abs(weights).min() > 0.1
    np.testing.assert_allclose(weights @ cut, blend, atol=1e-9)


@pytest.mark.parametrize(
    "second", [{"patient": "q"}, {"record": "s"}, {"aha_class": "coarse_vf"}, {"start_s": 5.0}]
)
def test_nothing_is_blended_with_another_patient_rhythm_or_time(second):
    bank, leads = two_leads(**second)
    cut = leads[0, 500:1500]
    assert LeadBlender(bank, 1.0).blend(np.random.default_rng(0), cut, bank.segments[0], 500) is cut


def test_other_electrodes_change_an_artifacts_shape_and_keep_its_timing():
    strokes = np.maximum(np.sin(2 * np.pi * TIME_S / 0.48), 0) ** 4
    strokes -= strokes.mean()
    made = [through_other_electrodes(np.random.default_rng(i), strokes) for i in range(20)]
    for artifact in made:
        np.testing.assert_allclose(artifact[600:2600], artifact[660:2660], atol=0.02)
    likeness = [
        max(abs(np.corrcoef(np.roll(artifact, lag), strokes)[0, 1]) for lag in range(60))
        for artifact in made
    ]
    assert np.median(likeness) < 0.93


def last_rhythms(**recipe):
    recipe = Recipe(class_shares={"coarse_vf": 1, "other": 1e-9, "asystole": 1e-9}, **recipe)
    sampler = MixtureSampler(Ingredients("train", synthetic_bank("train", 2)), recipe, False)
    return np.array([sampler.draw(0, 0, index)["rhythm"][-1] for index in range(60)])


@pytest.mark.parametrize(("no_artifact_share", "expected"), [(1, 1.0), (0, 0.2)])
def test_a_heart_like_vf_is_labelled_organised(no_artifact_share, expected):
    rhythms = last_rhythms(lookalike_share=1, no_artifact_share=no_artifact_share)
    assert np.mean(rhythms == ORGANISED) == pytest.approx(expected, abs=0.12)


@pytest.mark.parametrize(("rate_per_min", "expected"), [(100, 0.0), (170, 1.0)])
def test_only_compressions_as_fast_as_vt_are_put_over_asystole(rate_per_min, expected):
    simulator = SimulatorSettings(rate_per_min=(rate_per_min,) * 2, unusual_rate_share=1)
    rhythms = last_rhythms(
        fast_over_asystole_share=1, no_artifact_share=0, mechanical_share=0, simulator=simulator
    )
    assert np.mean(rhythms == ASYSTOLE) == pytest.approx(expected, abs=0.05)
