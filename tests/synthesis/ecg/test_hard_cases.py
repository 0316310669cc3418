import numpy as np
import pytest

from cpr_dl.dsp.bands import band_limit
from cpr_dl.runtime.detection import SHIPPED_DETECTOR
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment
from cpr_dl.synthesis.ecg.hard_cases import hard_cases
from cpr_dl.synthesis.ecg.rhythms import tachycardia_rate_per_min
from cpr_dl.synthesis.ecg.sampler import ORGANISED, EcgSampler
from cpr_dl.synthesis.ecg.synthetic import synthetic_bank, synthetic_ecg
from cpr_dl.synthesis.ecg.wide_rhythms import reshaped, slowed


def test_the_stretch_that_a_model_doubts_is_found_and_the_rest_is_not():
    rng = np.random.default_rng(1)
    sinus, vf = (synthetic_ecg(rng, name, 5000) for name in ("sinus", "coarse_vf"))
    samples = np.r_[sinus, vf[:1500], sinus].astype(np.float32)
    bank = EcgBank([Segment("sinus", "p", "train", "r", 100.0, 0, len(samples))], samples)
    (found,) = hard_cases(bank, "tasnet").segments
    assert 125 < found.start_s < 141 and 152 < found.start_s + found.length / 125 < 170
    assert found.offset == round((found.start_s - 100) * 125)


def test_the_stretch_that_a_detector_takes_for_compressions_is_found():
    rng = np.random.default_rng(1)
    samples = synthetic_ecg(rng, "sinus", 15000).astype(np.float32)
    unbroken = SimulatorSettings(pause_share=0, onset_share=0)
    samples[6000:8500] += simulate_artifact(rng, 2500, False, unbroken).signal
    bank = EcgBank([Segment("sinus", "p", "train", "r", 0.0, 0, len(samples))], samples)
    (found,) = hard_cases(bank, str(SHIPPED_DETECTOR)).segments
    assert 32 < found.start_s <= 48 and 68 <= found.start_s + found.length / 125 < 84


def test_hard_stretches_are_drawn_as_often_as_asked():
    def wave(hz):
        samples = np.sin(2 * np.pi * hz * np.arange(4000) / 125).astype(np.float32)
        return EcgBank([Segment("slow_vt", "p", "train", "r", 0.0, 0, 4000)], samples)

    sampler = EcgSampler(wave(2), synthetic_bank("train", 1), {"slow_vt": 1}, 0, wave(10), 0.25)
    drawn = [sampler.draw(np.random.default_rng(i), 1000, False).signal for i in range(200)]
    peaks_hz = [np.abs(np.fft.rfft(x)).argmax() * 125 / len(x) for x in drawn]
    assert 0.17 < np.mean(np.array(peaks_hz) > 6) < 0.33


@pytest.mark.parametrize("share", [0.0, 0.3])
def test_fast_vf_is_drawn_as_often_as_asked(share):
    samples = np.sin(2 * np.pi * 5 * np.arange(8000) / 125).astype(np.float32)
    bank = EcgBank([Segment("coarse_vf", "p", "train", "r", 0.0, 0, 8000)], samples)
    sampler = EcgSampler(bank, synthetic_bank("train", 1), {"coarse_vf": 1}, 0, fast_vf_share=share)
    drawn = [sampler.draw(np.random.default_rng(i), 1000, False).signal for i in range(200)]
    peaks_hz = np.array([np.abs(np.fft.rfft(x)).argmax() * 125 / len(x) for x in drawn])
    assert np.mean(peaks_hz > 7) == pytest.approx(share, abs=0.08)
    assert np.percentile(peaks_hz, 98) < 14


def test_a_wide_rhythm_is_an_organised_one_that_is_too_slow_to_shock():
    sampler = EcgSampler(None, synthetic_bank("train", 4), {"coarse_vf": 1}, 0)
    drawn = [sampler.draw(np.random.default_rng(i), 1500, False, wide=True) for i in range(40)]
    assert all((x.rhythm == ORGANISED).all() for x in drawn)
    vt = synthetic_ecg(np.random.default_rng(0), "rapid_vt", 2000)
    assert tachycardia_rate_per_min(vt) > 150
    assert 90 < tachycardia_rate_per_min(slowed(np.random.default_rng(0), vt)) < 150


@pytest.mark.parametrize("seed", range(6))
def test_new_waves_keep_the_time_of_the_beats_that_they_are_put_on(seed):
    time_s = np.arange(3400) / 125
    narrow = np.exp(-(((time_s % 0.8 - 0.3) / 0.012) ** 2) / 2)
    wide = reshaped(np.random.default_rng(seed), narrow, 2000)
    likeness = np.correlate(wide, wide, "full")[len(wide) - 1 :] / (wide @ wide)
    # From 75 a minute, it may be hurried to 128.
    assert likeness[58:101].max() > 0.5

    def smooth_share(ecg):
        return np.var(band_limit(ecg, 125, None, 5)) / np.var(ecg)

    assert smooth_share(wide) > 1.1 * smooth_share(narrow)
