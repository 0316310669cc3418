import numpy as np
import pandas as pd
import pytest

from cpr_dl.dsp.compressions import compression_phase, detect_compressions
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import REFERENCE_KINDS
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact

WITH_PAUSES = SimulatorSettings(pause_share=1.0)


def bouts(kinds, seed=0, mechanical=False):
    return simulate_artifact(np.random.default_rng(seed), 15000, mechanical, WITH_PAUSES, kinds)


def distances(times_s, others_s):
    return np.abs(times_s[:, None] - others_s).min(axis=1)


@pytest.mark.parametrize("kind", REFERENCE_KINDS)
@pytest.mark.parametrize("mechanical", [False, True])
def test_counts_simulated_compressions_and_none_in_pauses(kind, mechanical):
    for seed in range(3):
        made = bouts([kind], seed, mechanical)
        found = detect_compressions(made.references, RATE_HZ)
        assert len(found) == pytest.approx(len(made.compressions_s), rel=0.04)
        assert distances(found, made.compressions_s).max() < 0.9


def test_scale_sign_and_offset_do_not_matter():
    channel = bouts(["impedance"]).references["impedance"]
    np.testing.assert_allclose(
        detect_compressions({"impedance": 90 - 1e-5 * channel}, RATE_HZ),
        detect_compressions({"impedance": channel}, RATE_HZ),
        atol=1e-4,
    )


def test_a_second_channel_covers_for_one_that_drops_out():
    made = bouts(["acceleration", "impedance"])
    made.references["acceleration"][7000:] = np.nan
    found = detect_compressions(made.references, RATE_HZ)
    assert len(found) == pytest.approx(len(made.compressions_s), rel=0.04)
    assert np.diff(found).min() > 0.25


def test_noise_breathing_and_flat_lines_hold_none():
    noise = np.random.default_rng(0).standard_normal(40000)
    breathing = np.sin(np.arange(40000) / RATE_HZ) ** 8 + 0.01 * noise
    for channel in (noise, noise.cumsum(), breathing, 0 * noise, np.nan * noise, noise[:5], []):
        assert len(detect_compressions({"impedance": channel}, RATE_HZ)) == 0
    assert len(detect_compressions({}, RATE_HZ)) == 0


def test_phase_turns_once_a_compression_and_is_absent_in_pauses():
    phase = compression_phase(np.array([2.0, 2.5, 3.1, 3.6, 7.0, 7.5, 8.0]), 1000, 100)
    np.testing.assert_allclose(phase[[200, 250, 280, 310, 360]] / (2 * np.pi), [1, 2, 2.5, 3, 4])
    assert np.isnan(phase[[0, 170, 390, 670, 830]]).all()
    assert np.isfinite(phase[[180, 380, 680, 820]]).all()


@pytest.mark.parametrize("kinds", [["impedance"], ["acceleration"], ["impedance", "acceleration"]])
def test_agrees_with_the_zoll_devices_count(zoll, data_dir, kinds):
    found = zoll.start_s + detect_compressions({k: zoll.references[k] for k in kinds}, zoll.fs)
    spans = pd.read_csv(data_dir / "cpr/spans.csv").query(
        "recording == 'zoll_x' and split != 'test'"
    )
    for style, group in spans.groupby("compressions"):
        ours, logged = (
            np.sum(np.searchsorted(times, group.end_s) - np.searchsorted(times, group.start_s))
            for times in (found, zoll.compressions_s)
        )
        assert ours == (0 if style == "none" else pytest.approx(logged, rel=0.03))


def test_a_pulse_is_not_taken_for_compressions_where_there_are_no_others(zoll):
    pulse = zoll.between(1450, 2110)
    assert len(detect_compressions({k: x[pulse] for k, x in zoll.references.items()}, zoll.fs)) == 0
