from dataclasses import replace

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.analysis import amsa, intervals
from cpr_dl.analysis.advice import Advice, AdviceRow
from cpr_dl.analysis.compressions.no_flow import measure_no_flow
from cpr_dl.analysis.compressions.periods import (
    Compressions,
    find_compressions,
    from_references,
    periods_of,
)
from cpr_dl.analysis.vf.trends import vf_trends

FS = 125
TIME_S = np.arange(300 * FS) / FS


def advice_of(rhythm, compressing=lambda t: False):
    """Rows each half second; `rhythm` is a function of time, and None is undecided."""
    rows = []
    for t in np.arange(0.5, 300.1, 0.5):
        decision = {"shockable": "shock", None: "undecided"}.get(rhythm(t), "no_shock")
        labels = rhythm(t) or "organised", decision, "analysed" if rhythm(t) else "gap"
        rows.append(
            AdviceRow(t, 0, 0, 0, float(compressing(t)), *labels, compressing(t), False, False)
        )
    return Advice.from_rows(rows)


def no_flow(periods, shocks=(), rhythm=None, observed=((0, 300),), **options):
    compressions = Compressions(np.empty(0), np.array(periods, float), np.array(observed, float))
    advice = advice_of(rhythm if callable(rhythm) else lambda t: rhythm)
    return measure_no_flow(compressions, shocks, advice, **options)


def test_interval_algebra_agrees_with_masks():
    rng = np.random.default_rng(0)
    grid = np.arange(100) + 0.5
    for count in range(8):
        first, second = np.sort(rng.integers(0, 100, (2, count, 2)), axis=2)
        a, b = (((x[:, :1] < grid) & (grid < x[:, 1:])).any(axis=0) for x in (first, second))
        assert (intervals.contains(intervals.overlap(first, second), grid) == a & b).all()
        assert intervals.total_s(intervals.without(first, second)) == (a & ~b).sum()


def test_periods_reach_half_a_cycle_beyond_their_marks_and_ignore_strays():
    times_s = np.r_[np.arange(10, 20.1, 0.5), 25, 25.5, np.arange(30, 40.1, 0.5)]
    assert periods_of(times_s).tolist() == [[9.75, 20.25], [29.75, 40.25]]


def test_fraction_runs_from_the_first_compression_to_the_last():
    result = no_flow([(100, 130), (140, 200)])
    assert (result.compression_fraction, result.no_flow_s) == (0.9, 10)


def test_pauses_around_a_shock():
    result = no_flow([(0, 100), (130, 200)], [120], "shockable")
    assert (result.shocks[0].before_s, result.shocks[0].after_s) == (20, 10)
    assert result.avoidable_s == pytest.approx((20 - 7.4) + (10 - 2))


def test_vf_that_the_advisor_missed_saves_nothing_before_the_shock():
    assert no_flow([(0, 100), (130, 200)], [120], "organised").avoidable_s == 8


def test_a_shock_with_no_compressions_on_one_side():
    result = no_flow([(0, 100)], [120, 280], "shockable")
    assert [shock.before_s for shock in result.shocks] == [20, 180]
    assert np.isnan(result.shocks[0].after_s)
    assert (result.episode_s, result.no_flow_s) == (120, 20)


@pytest.mark.parametrize(
    ("rhythm", "pause_s", "saved_s"),
    [
        ("asystole", 20, 20),
        ("organised", 20, 10.3),
        (None, 20, 0),
        ("shockable", 20, 0),
        ("asystole", 5, 0),
        ("asystole", 100, 30),
    ],
)
def test_what_a_rhythm_check_would_have_saved(rhythm, pause_s, saved_s):
    result = no_flow([(0, 100), (100 + pause_s, 250)], rhythm=rhythm)
    assert result.avoidable_s == pytest.approx(saved_s)


def test_a_long_organised_pause_is_presumed_to_have_a_pulse_until_vf_starts():
    periods = [(0, 50), (250, 300)]
    result = no_flow(periods, rhythm=lambda t: "organised" if t <= 200 else "shockable")
    assert result.circulation_s.tolist() == [[50, 200]]
    assert result.no_flow_s == 50
    assert result.compression_fraction == result.arrest_compression_fraction == pytest.approx(2 / 3)
    assert no_flow(periods, rhythm="organised", circulation_s=[(60, 80)]).no_flow_s == 180


def test_the_doubt_that_leads_into_vf_has_no_pulse_but_other_doubt_does():
    advice = advice_of(lambda t: "organised" if t <= 200 else "shockable")
    in_doubt = intervals.contains(np.array([[100.2, 105.2], [195.2, 202.2]]), advice.time_s)
    periods = Compressions(np.empty(0), np.array([[0.0, 50], [250, 300]]), np.array([[0.0, 300]]))
    result = measure_no_flow(periods, advice=replace(advice, rhythm_uncertain=in_doubt))
    assert result.circulation_s.tolist() == [[50, 195]]


def test_unrecorded_time_is_neither_flow_nor_no_flow():
    result = no_flow([(0, 100), (200, 300)], observed=[(0, 100), (200, 300)])
    assert (result.compression_fraction, result.no_flow_s) == (1, 0)


def test_no_compressions_give_no_fraction():
    assert np.isnan(no_flow(np.empty((0, 2))).compression_fraction)


def test_the_ecg_takes_over_where_the_reference_ends():
    def compressing(t):
        return ((t > 20) & (t < 100)) | ((t > 200) & (t < 260))

    motion = np.sin(2 * np.pi * 110 / 60 * TIME_S) * compressing(TIME_S)
    depth = np.where(TIME_S < 150, motion, np.nan)
    recording = Recording(motion, FS, 1000.0, {"depth": depth})
    found = find_compressions(recording, motion, advice_of(lambda t: "asystole", compressing))
    assert found.sources == ("depth", "ECG")
    assert found.periods_s - 1000 == pytest.approx(np.array([[20, 100], [200, 260]]), abs=1.6)
    assert found.rate_per_min() == pytest.approx(110, abs=1)
    trend = found.rate_trend_per_min(np.array([1050.0, 1150.0]))
    assert trend == pytest.approx([110, np.nan], abs=1, nan_ok=True)


def test_a_dropout_under_compressions_is_no_pause_and_a_stray_jolt_no_period():
    moving = ((TIME_S > 20) & (TIME_S < 100)) | ((TIME_S > 250) & (TIME_S < 254))
    depth = np.sin(2 * np.pi * 2 * TIME_S) * moving
    depth[50 * FS : 53 * FS] = np.nan
    found = from_references(Recording(depth, FS, references={"depth": depth}))
    assert found.periods_s == pytest.approx(np.array([[20, 100]]), abs=0.6)


def test_a_shock_to_a_heart_that_may_beat_long_after_the_last_compression_has_no_pause():
    result = no_flow([(0, 100)], [110, 280], "organised", circulation_s=[])
    assert [shock.before_s for shock in result.shocks] == pytest.approx([10, np.nan], nan_ok=True)


def test_a_machine_that_runs_through_a_shock_leaves_no_pause_where_the_channel_drops_out():
    depth = np.sin(2 * np.pi * 1.7 * TIME_S)
    depth[147 * FS : 151 * FS] = np.nan
    found = from_references(Recording(depth, FS, references={"depth": depth}))
    (shock,) = measure_no_flow(found, [150]).shocks
    assert (shock.before_s, shock.after_s) == (0, 0)


def test_vf_trends_follow_the_vf_and_only_the_vf():
    ecg = np.where(TIME_S < 100, 0.5, 0.25) * np.sin(2 * np.pi * 8 * TIME_S)
    advice = advice_of(lambda t: None if 40 < t < 50 else "shockable" if t < 200 else "organised")
    trends = vf_trends(ecg, FS, advice)
    rows = np.searchsorted(advice.time_s, [3, 30, 52, 150, 250])
    coarse = amsa(ecg[24 * FS : 30 * FS], FS)
    expected = [np.nan, coarse, np.nan, coarse / 2, np.nan]
    assert trends.amsa_mv_hz[rows] == pytest.approx(expected, nan_ok=True)
    assert trends.mean_frequency_hz[rows[[1, 3]]] == pytest.approx(8, abs=0.1)
    assert trends.survival_index[rows[1]] == pytest.approx(0.68 * 8 + 12.69, rel=0.03)


def test_time_with_a_pulse_is_no_pause_and_the_pre_shock_pause_starts_when_it_is_lost():
    result = no_flow(
        [(0, 50), (230, 300)], [220], lambda t: "shockable" if t > 200 else "organised"
    )
    (pause,), (shock,) = result.pauses, result.shocks
    assert (pause.start_s, pause.end_s) == (200, 230)
    assert pause.before_shock_s == shock.before_s == 20


def test_a_pause_is_not_measured_across_unknown_time():
    result = no_flow([(0, 100), (130, 200)], [120], observed=[(0, 100), (112, 300)])
    assert np.isnan(result.shocks[0].before_s) and result.shocks[0].after_s == 10
    assert result.unknown_s.tolist() == [[100, 112]] and result.arrest_s == 188
