import numpy as np
import pytest
from scipy.signal import coherence

from cpr_dl.datasets.spans import Source, Span
from cpr_dl.synthesis.ecg.bank import prepare_ecg_bank
from cpr_dl.synthesis.ecg.sampler import EcgSampler
from cpr_dl.synthesis.ecg.synthetic import synthetic_bank, synthetic_ecg
from cpr_dl.synthesis.pulses import channel_at_rest


def likeness(ecg, channel):
    """The greatest coherence at a frequency that a heart could beat at."""
    frequency_hz, shared = coherence(np.abs(np.gradient(ecg)), channel, 125, nperseg=512)
    return shared[(frequency_hz > 0.8) & (frequency_hz < 2.2)].max()


@pytest.mark.parametrize(("has_beats", "follows"), [(True, True), (False, False)])
def test_a_made_up_pressure_follows_the_beats_if_there_are_any(has_beats, follows):
    found = []
    for seed in range(15):
        rng = np.random.default_rng(seed)
        ecg = synthetic_ecg(rng, "sinus", 7500)
        found.append(likeness(ecg, channel_at_rest(rng, "pressure", ecg, has_beats)))
    assert (np.median(found) > 0.8) == follows


def test_a_recorded_pressure_stays_in_time_with_its_ecg(tmp_path):
    ecg = synthetic_ecg(np.random.default_rng(0), "sinus", 7500)
    time_s = np.arange(7500) / 125
    table = np.c_[time_s, ecg, 80 + 30 * ecg]
    header = "time_s,ecg_mv,pressure"
    np.savetxt(tmp_path / "a.csv", table, "%.4f", ",", header=header, comments="")
    span = Span(Source("a", tmp_path / "a.csv"), "a", "train", 5, 55, "sinus")
    bank = prepare_ecg_bank([span], tmp_path)
    sampler = EcgSampler(bank, synthetic_bank("train", 1), {"sinus": 1}, 0)
    drawn = [sampler.draw(np.random.default_rng(i), 1000, False, "pressure") for i in range(9)]
    assert np.median([abs(np.corrcoef(x.signal, x.at_rest)[0, 1]) for x in drawn]) > 0.9
