"""The one decision, on made-up signals and with a network that says what each test tells it to."""

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.analysis.advice import Advice, AdviceRow
from cpr_dl.analysis.compressions.evidence import Detection
from cpr_dl.analysis.compressions.periods import find_compressions

FS = 125
TIME_S = np.arange(150 * FS) / FS
NOISE = np.random.default_rng(0).normal(size=len(TIME_S))
BOUTS_S = np.array([[10.0, 50], [90, 140]])
PHASE = TIME_S * 110 / 60 % 1
BREATHING = 0.5 * np.sin(2 * np.pi * 0.2 * TIME_S)


def during(bouts_s, time_s=TIME_S):
    return np.any([(time_s > start_s) & (time_s < end_s) for start_s, end_s in bouts_s], axis=0)


def complexes(phase):
    return np.exp(-(((phase - 0.1) / 0.02) ** 2)) + 0.005 * NOISE


PUSH = np.sin(2 * np.pi * PHASE) * during(BOUTS_S)
HEART = complexes(TIME_S * 0.7 % 1)


def decide(
    references,
    ecg=HEART + PUSH,
    heard_s=BOUTS_S,
    sureness=1.0,
    faint_s=(),
    detected_s=None,
    **fields,
):
    """The network hears compressions during `heard_s` and suspects them in `faint_s`, 1 s late."""
    rows = []
    for time_s in np.arange(0.5, 150.1, 0.5):
        on = bool(during(heard_s, time_s - 1))
        labels = "organised", "no_shock", "analysed"
        probability = 0.15 if during(faint_s, time_s - 1) else sureness * on
        rows.append(AdviceRow(time_s, 0, 1, 0, probability, *labels, on, False, False))
    recording = Recording(ecg, FS, references=references, **fields)
    detection = None
    if detected_s is not None:
        detection = Detection(TIME_S[::32], np.where(during(detected_s)[::32], 0.99, 0.01))
    return find_compressions(recording, PUSH * during(heard_s), Advice.from_rows(rows), detection)


def is_right(found):
    return found.periods_s == pytest.approx(BOUTS_S, abs=1)


@pytest.mark.parametrize("kind", ["acceleration", "depth", "impedance", "pressure"])
@pytest.mark.parametrize("dead", [0 * NOISE, NOISE, np.nan * NOISE], ids=["flat", "noise", "gap"])
def test_a_channel_without_a_signal_is_no_evidence(kind, dead):
    found = decide({kind: dead})
    assert is_right(found) and found.sources == ("ECG",) and kind in found.warnings[0]


@pytest.mark.parametrize("kind", ["acceleration", "impedance", "pressure"])
def test_the_ecg_takes_over_from_a_channel_that_goes_flat(kind):
    found = decide({kind: PUSH * (TIME_S < 60)})
    assert is_right(found) and found.sources == (kind, "ECG")


def test_a_channel_finds_what_the_network_misses_and_denies_what_it_imagines():
    assert is_right(decide({"impedance": PUSH + BREATHING}, heard_s=[(60, 75)]))


def test_a_sensor_that_may_be_off_the_chest_leaves_the_time_unknown():
    found = decide({"acceleration": PUSH * (TIME_S < 60) + 0.01 * NOISE})
    assert found.state_at(np.array([30, 70, 120])).tolist() == ["flow", "pause", "unknown"]
    assert "that time is unknown" in found.warnings[0]


def test_a_pistons_jolts_count_beside_far_larger_manual_compressions():
    jolts = 2 * np.sin(2 * np.pi * 12 * PHASE * 60 / 110) * np.exp(-(((PHASE - 0.3) / 0.08) ** 2))
    acceleration = np.where(TIME_S < 60, PUSH, jolts * during(BOUTS_S)) + 0.01 * NOISE
    assert is_right(decide({"acceleration": acceleration}, heard_s=[(0, 0)]))


@pytest.mark.parametrize(
    ("kind", "heard_s"), [("pressure", [(0, 150)]), ("pressure", [(0, 0)]), ("impedance", [(0, 0)])]
)
def test_a_pulse_that_follows_the_complexes_is_a_heart(kind, heard_s):
    since_s = (PHASE - 0.4) % 1
    pulse = 70 + 400 * since_s * np.exp(-since_s / 0.15)
    found = decide({kind: pulse}, complexes(PHASE), heard_s)
    assert set(found.state_at(np.arange(2.0, 148))) == {"pause"}


def test_cycles_of_pressure_that_ignore_the_heart_are_compressions():
    found = decide({"pressure": 20 + 30 * PUSH})
    assert is_right(found) and found.rate_per_min() == pytest.approx(110, abs=1)


def test_a_log_counts_but_for_its_jolts_far_from_compressions():
    logged_s = np.r_[np.arange(10.3, 50, 0.5), np.arange(68, 74, 0.5), np.arange(90.3, 140, 0.5)]
    found = decide({}, compressions_s=logged_s)
    assert is_right(found) and found.sources == ("device log",)


def test_a_break_of_a_second_is_no_pause():
    assert is_right(decide({"depth": PUSH * ~during([(30, 31)])}))
    assert len(decide({"depth": PUSH * ~during([(30, 33)])}).periods_s) == 3


def test_a_lapse_of_the_network_is_no_pause_unless_the_ecg_grows_quieter():
    louder = PUSH * np.where(during([(20, 35)]), 1.1, 1)
    assert is_right(decide({}, HEART + louder, heard_s=[(10, 20), (35, 50), (90, 140)]))
    paused = HEART + PUSH * ~during([(20, 35)])
    assert len(decide({}, paused, heard_s=[(10, 20), (35, 50), (90, 140)]).periods_s) == 3


def test_a_beat_that_joins_two_periods_is_compressions_however_long_the_network_is_deaf():
    steady = HEART + np.sin(2 * np.pi * PHASE) * during([(10, 140)])
    assert decide({}, steady).periods_s == pytest.approx(np.array([[10, 140]]), abs=1.5)


def test_a_beat_that_runs_on_and_meets_no_more_compressions_may_be_a_heart():
    steady = HEART + np.sin(2 * np.pi * PHASE) * during([(10, 100)])
    found = decide({}, steady, heard_s=[(10, 50)])
    assert found.state_at(np.array([30, 70, 120])).tolist() == ["flow", "unknown", "pause"]


def test_a_wide_heart_at_another_rate_is_a_pause_between_compressions():
    wide = np.sin(2 * np.pi * TIME_S * 150 / 60) * during([(50, 90)])
    assert is_right(decide({}, PUSH + wide + 0.005 * NOISE))


def test_a_network_that_is_never_sure_finds_no_compressions():
    found = decide({}, heard_s=[(10, 50), (90, 100)], sureness=0.7)
    assert found.state_at(np.array([30, 95])).tolist() == ["unknown", "pause"]


def test_faint_signs_are_no_pause_next_to_compressions_and_no_compressions_by_themselves():
    found = decide({}, heard_s=[(10, 30)], faint_s=[(30, 50), (90, 140)])
    states = found.state_at(np.array([20, 40, 70, 110]))
    assert states.tolist() == ["flow", "unknown", "pause", "pause"]


def test_the_detector_gives_the_extent_of_compressions_that_the_separator_hears_in_part():
    heard_s = [(20, 30), (120, 130)]
    assert is_right(decide({}, HEART, heard_s, detected_s=BOUTS_S))
    assert not is_right(decide({}, HEART, heard_s))


def test_there_is_no_rate_where_no_single_compressions_were_made_out():
    found = decide({}, HEART, [(20, 30), (120, 130)], detected_s=BOUTS_S)
    rates = found.rate_trend_per_min(np.array([25.0, 45, 100, 125]))
    assert rates == pytest.approx([110, np.nan, np.nan, 110], abs=2, nan_ok=True)


def test_what_the_detector_alone_hears_is_unknown():
    found = decide({}, HEART, heard_s=[(10, 50)], detected_s=BOUTS_S)
    assert found.state_at(np.array([30, 70, 120])).tolist() == ["flow", "pause", "unknown"]


def test_the_detector_makes_no_pause_of_what_the_separator_suspects():
    found = decide({}, HEART, [(10, 30)], faint_s=[(30, 50)], detected_s=[(10, 30)])
    assert found.state_at(np.array([20, 40, 70])).tolist() == ["flow", "unknown", "pause"]


def test_the_detector_alone_casts_no_doubt_on_a_pause_that_a_channel_shows():
    assert is_right(found := decide({"impedance": PUSH + BREATHING}, detected_s=[(10, 140)]))
    assert found.state_at(np.array([70])).tolist() == ["pause"] and not found.warnings


def test_time_that_nothing_recorded_is_unknown():
    found = decide({}, np.where(during([(100, 120)]), np.nan, HEART + PUSH))
    assert found.state_at(np.array([70, 95, 110])).tolist() == ["pause", "flow", "unknown"]
