import numpy as np
import pytest

from cpr_dl.dsp.gaps import runs
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact
from cpr_dl.synthesis.ecg.rhythms import aha_class, tachycardia_rate_per_min
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg
from cpr_dl.synthesis.randomness import rms

UNBROKEN = SimulatorSettings(pause_share=0, onset_share=0)


def simulate(seed, mechanical=False, settings=UNBROKEN, length=2500, **options):
    return simulate_artifact(np.random.default_rng(seed), length, mechanical, settings, **options)


def test_rates_span_the_range_and_machines_keep_better_time():
    periods_s = {
        m: [np.diff(simulate(s, m).compressions_s) for s in range(60)] for m in (False, True)
    }
    rates = [60 / period_s.mean() for period_s in periods_s[False] + periods_s[True]]
    assert 60 < min(rates) < 80 and 125 < max(rates) < 160
    jitter = {m: np.median([p.std() / p.mean() for p in found]) for m, found in periods_s.items()}
    assert jitter[True] < 0.005 < 0.015 < jitter[False]


def test_pauses_come_after_thirty_compressions():
    made = simulate(1, settings=SimulatorSettings(pause_share=1, onset_share=0), length=12_000)
    for start_s, end_s in runs(made.active)[1:-1] / 125:
        assert (
            np.count_nonzero((made.compressions_s > start_s) & (made.compressions_s < end_s)) == 30
        )
    assert len(runs(made.active)) >= 4
    assert rms(made.signal[made.active]) == pytest.approx(1)


def test_references_follow_the_compressions_without_changing_the_artifact():
    made = simulate(2, mechanical=True)
    np.testing.assert_array_equal(made.signal, simulate(2, mechanical=True, references=[]).signal)
    rate_hz = 1 / np.diff(made.compressions_s).mean()
    for channel in made.references.values():
        strongest_hz = (20 + np.abs(np.fft.rfft(channel))[20:].argmax()) / 20
        assert strongest_hz / rate_hz == pytest.approx(round(strongest_hz / rate_hz), abs=0.05)


@pytest.mark.parametrize("rate_per_min", [100, 140, 160, 280])
def test_a_tachycardias_rate_is_measured_in_spite_of_its_harmonic(rate_per_min):
    phase = 2 * np.pi * rate_per_min / 60 * np.arange(1750) / 125
    ecg = np.sin(phase) + 1.2 * np.sin(2 * phase)
    assert tachycardia_rate_per_min(ecg) == pytest.approx(rate_per_min, rel=0.03)
    assert aha_class("vt", ecg) == ("rapid_vt" if rate_per_min > 150 else "slow_vt")


def test_amplitude_decides_the_class():
    vf = synthetic_ecg(np.random.default_rng(0), "coarse_vf", 1750)
    assert [aha_class("vf", vf), aha_class("vf", vf / 12)] == ["coarse_vf", "fine_vf"]
    assert [aha_class("asystole", vf), aha_class("asystole", vf / 30)] == [None, "asystole"]
