import numpy as np
import pytest

from cpr_dl import InputError
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advice.advisor import Advisor, AdvisorSettings
from cpr_dl.analysis.shock_marks import find_shocks
from cpr_dl.dsp.gaps import bridge_gaps
from cpr_dl.dsp.resample import resample

RATE_HZ, BLOCK = 125, 64
TIME_S = np.arange(60 * RATE_HZ) / RATE_HZ
NOISE = np.random.default_rng(0).normal(0, 0.004, len(TIME_S))
VF = 0.4 * np.sin(2 * np.pi * 5 * TIME_S) + NOISE
SINUS = np.exp(-(((TIME_S % 0.8) - 0.4) ** 2) / 0.0005) + NOISE
COMPRESSIONS = np.sin(2 * np.pi * 1.8 * TIME_S)


def advise(
    ecg=VF,
    artifact=0.0,
    p=0.99,
    compressions=0.0,
    asystole=0.0,
    error_mv=np.nan,
    faults=(0, 0),
    interrupted_s=-1,
    **settings,
):
    """Step an advisor; each probability is a number or a function of time."""
    advisor = Advisor(RATE_HZ, AdvisorSettings(**settings))
    missing = np.isnan(ecg)
    clean = bridge_gaps(ecg)
    raw = clean + artifact
    rows = []
    for stop in range(BLOCK, len(ecg) + 1, BLOCK):
        time_s, block = stop / RATE_HZ, slice(stop - BLOCK, stop)
        shockable, moving, flat = (
            value(time_s) if callable(value) else value for value in (p, compressions, asystole)
        )
        rhythms = (shockable, (1 - shockable) * (1 - flat), (1 - shockable) * flat)
        if block.start <= interrupted_s * RATE_HZ < stop:
            advisor.interrupt()
        signals = raw[block], clean[block], missing[block]
        error = error_mv(time_s) if callable(error_mv) else error_mv
        rows.append(advisor.step(time_s, rhythms, moving, *signals, None, error, faults))
    return Advice.from_rows(rows)


def during(advice, column, start_s, end_s=np.inf):
    return set(getattr(advice, column)[(advice.time_s > start_s) & (advice.time_s < end_s)])


def replaced(signal, start_s, end_s, value):
    return np.where((start_s <= TIME_S) & (end_s > TIME_S), value, signal)


@pytest.mark.parametrize(
    ("p", "decision"), [(0.9, "shock"), (0.55, "undecided"), (0.1, "no_shock")]
)
def test_decides_during_compressions_once_warm(p, decision):
    advice = advise(artifact=COMPRESSIONS, p=p, compressions=1)
    assert during(advice, "reason", 0, 3) == {"starting"}
    assert during(advice, "decision", 4) == {decision}
    assert (advice.p_shockable == p).all()


def test_a_decision_holds_while_the_probability_dithers_at_its_threshold():
    def dithering(time_s):
        return 0.9 if time_s < 10 else 0.7 + 0.05 * np.sin(3 * time_s)

    assert during(advise(p=dithering), "decision", 4) == {"shock"}
    assert "undecided" in during(advise(p=dithering, hysteresis=0), "decision", 4)


def test_no_decision_outlasts_the_forced_choice():
    advice = advise(p=lambda t: 0.9 if t < 10 else 0.45, hysteresis=0.4)
    assert during(advice, "decision", 10) == {"undecided"}


def test_a_network_that_gives_nan_advises_nothing():
    assert set(advise(p=np.nan).decision) == {"undecided"}


def test_one_stray_step_advises_no_shock():
    assert "shock" not in advise(p=lambda t: 0.99 if 20 < t < 20.5 else 0.01).decision


def test_asystole_is_told_from_an_organised_rhythm_without_flicker():
    advice = advise(NOISE, p=0.01, asystole=lambda t: 0.9 if t < 9 else 0.65 if t < 30 else 0.1)
    assert during(advice, "stated_rhythm", 4, 30) == {"asystole"}
    assert during(advice, "stated_rhythm", 30) == {"organised"}
    assert during(advice, "decision", 4) == {"no_shock"}


SLOW_HEART = 0.4 * np.exp(-(((TIME_S % 2.5) - 1) ** 2) / 0.005) + NOISE


@pytest.mark.parametrize(
    ("ecg", "asystole", "compressions", "stated"),
    [
        (COMPRESSIONS, 0.55, 0.5, "uncertain"),
        (NOISE, 0.65, 0, "uncertain"),
        (SLOW_HEART, 0.99, 0, "uncertain"),
        (SINUS, 0.99, 1, "uncertain"),
        (0.15 * COMPRESSIONS, 0.9, 1, "asystole"),
    ],
    ids=["heart or hands", "weak probability", "slow heart", "heart under hands", "residue"],
)
def test_asystole_needs_a_clear_probability_and_a_small_ecg(ecg, asystole, compressions, stated):
    advice = advise(ecg, p=0.01, asystole=asystole, compressions=compressions)
    assert during(advice, "decision", 4) == {"no_shock"}
    assert during(advice, "stated_rhythm", 4) == {stated}
    assert ("asystole" in during(advice, "rhythm", 4)) == (stated == "asystole")


@pytest.mark.parametrize("height_mv", [10, -32.768, -9999])
def test_a_spike_gives_no_decision_until_the_network_has_forgotten_it(height_mv):
    advice = advise(replaced(VF, 20, 20.005, height_mv), p=lambda t: float(not 20 < t < 25))
    assert during(advice, "reason", 20, 20.9) == {"spike"}
    assert during(advice, "decision", 20, 25) == {"undecided"}
    assert during(advice, "decision", 45) == {"shock"}


def test_a_spike_counts_as_soon_as_the_network_has_seen_it():
    advisor, block = Advisor(RATE_HZ), (VF[:BLOCK], VF[:BLOCK], np.zeros(BLOCK, bool))
    newest = np.r_[VF[: BLOCK - 1], 50]
    assert advisor.step(9, (0, 1, 0), 0, *block, newest).reason == "spike"


@pytest.mark.parametrize(("rate_hz", "height_mv"), [(125, 4), (1000, 20)])
def test_pacing_pulses_of_two_milliseconds_are_not_spikes(rate_hz, height_mv):
    paced = np.sin(np.arange(rate_hz) / rate_hz * 2 * np.pi)
    paced[rate_hz // 2 :][: max(rate_hz // 500, 1)] += height_mv
    row = Advisor(rate_hz).step(9, (0, 1, 0), 0, paced, paced, np.zeros(rate_hz, bool))
    assert row.decision == "no_shock"


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "gap"), (0, "lead_off"), (1.7, "lead_off")])
def test_undecided_over_a_fault_and_while_it_recovers(value, reason):
    advice = advise(replaced(VF, 20, 30, value))
    assert during(advice, "reason", 21.3, 30) == {reason}
    assert during(advice, "decision", 21.3, 35) == {"undecided"}
    assert during(advice, "decision", 37) == {"shock"}
    assert not len(find_shocks(advice))


def test_a_few_lost_samples_cost_no_decision():
    ecg = VF.copy()
    ecg[::100] = np.nan
    assert during(advise(ecg), "decision", 4) == {"shock"}


def test_coarsely_stored_asystole_is_not_lead_off_until_it_stays_flat():
    ecg = replaced(np.round(NOISE / 2 / 0.005) * 0.005, 20, 21.5, 0)
    advice = advise(replaced(ecg, 40, 60, 0), p=0.01, asystole=1)
    assert during(advice, "reason", 4, 40) == {"analysed"}
    assert during(advice, "reason", 43.6) == {"lead_off"}


def test_a_brief_swing_after_a_blanking_is_a_shock():
    advice = advise(replaced(replaced(VF, 20, 21, 0), 21, 21.6, 7 + VF))
    assert during(advice, "decision", 21.3, 26.5) == {"undecided"}
    assert find_shocks(advice) == pytest.approx([20], abs=0.8)
    assert advise(replaced(VF, 21, 21.6, 7 + VF)).readable[6:].all()


def test_undecided_after_a_real_shock(zoll):
    advice = advise(resample(zoll.ecg[zoll.between(900, 960)], zoll.fs, RATE_HZ))
    assert during(advice, "decision", 4, 24.5) == {"shock"}
    assert during(advice, "decision", 25.7, 31) == {"undecided"}
    assert during(advice, "reason", 34) == {"analysed"}
    assert find_shocks(advice) == pytest.approx([24.5], abs=0.6)


@pytest.mark.parametrize("span_s", [(140, 330), (382, 920)])  # the test span lies between
def test_real_asystole_and_real_compressions_are_readable(zoll, span_s):
    assert advise(resample(zoll.ecg[zoll.between(*span_s)], zoll.fs, RATE_HZ)).readable[6:].all()


@pytest.mark.parametrize(
    "raw",
    [
        15 * VF,
        VF + 8 * COMPRESSIONS,
        np.clip(VF + 30 * np.sin(2 * np.pi * 1.3 * TIME_S), -5, 5),
        VF - 9 * np.maximum(np.cos(2 * np.pi * 1.6 * TIME_S), 0) ** 4,
        VF + 300,
    ],
    ids=["large VF", "large artifact", "clipped", "one-sided", "offset"],
)
def test_large_signals_are_not_faults(raw):
    assert during(advise(artifact=raw - VF, compressions=1), "decision", 4) == {"shock"}


def test_a_shock_is_verified_by_three_seconds_of_pause():
    pausing = {"compressions": lambda t: float(t < 20)}
    free, strict = advise(**pausing), advise(**pausing, require_verification=True)
    assert during(free, "decision", 4) == {"shock"}
    assert during(strict, "reason", 4, 22.5) == {"verifying"}
    assert during(strict, "decision", 23.1) == {"shock"}
    assert (free.verified == (strict.decision == "shock")).all()


@pytest.mark.parametrize("pause", [{"p": lambda t: float(t < 22)}, {"ecg": NOISE}])
def test_a_pause_without_vf_cancels_the_shock(pause):
    advice = advise(**pause, compressions=lambda t: float(t < 20), require_verification=True)
    assert "shock" not in advice.decision


SPIKES = sum(4 * np.exp(-((TIME_S % 6 - at_s) ** 2) / 0.001) for at_s in (0.5, 1.0, 2.9, 3.3, 5.5))


@pytest.mark.parametrize(
    ("ecg", "artifact", "postponed"),
    [
        (SINUS, 6 * COMPRESSIONS, True),
        (SINUS, 3.5 * COMPRESSIONS**32, True),
        (SINUS + SPIKES, COMPRESSIONS, True),
        (SINUS, 3.5 * COMPRESSIONS, False),
        (4 * SINUS, COMPRESSIONS, False),
        (VF, 6 * COMPRESSIONS, False),
    ],
    ids=["large", "sharp", "spikes", "rounded", "tall QRS", "fast rhythm"],
)
def test_a_difficult_artifact_postpones_a_doubtful_decision(ecg, artifact, postponed):
    def reasons(**changes):
        return during(
            advise(ecg, artifact, **{"p": 0.2, "compressions": 1, **changes}), "reason", 8
        )

    assert reasons() == {"difficult_artifact" if postponed else "analysed"}
    assert reasons(postpone=False) == reasons(p=0.01) == reasons(compressions=0) == {"analysed"}


def test_a_return_of_vf_is_flagged_once_and_a_first_onset_never():
    returning = advise(p=lambda t: float(not 15 < t < 30))
    assert returning.time_s[returning.vf_returned] == pytest.approx([35.5], abs=0.6)
    assert not advise(p=lambda t: float(t > 30)).vf_returned.any()
    assert not advise(replaced(VF, 20, 30, np.nan)).vf_returned.any()


@pytest.mark.parametrize(
    ("ecg", "p"),
    [
        (VF, lambda t: float(t < 15 or 30 < t < 34.5)),
        (VF, lambda t: float(not 15 < t < 23)),
        (VF, lambda t: 0 if 15 < t < 30 else 0.5 if t > 30 and t % 4 < 1 else 1),
        (np.sin(np.pi * 2.8 * TIME_S) ** 12 + NOISE, lambda t: float(not 15 < t < 30)),
    ],
    ids=["too short", "never ended", "wavering", "narrow tachycardia"],
)
def test_a_return_of_vf_needs_evidence(ecg, p):
    advice = advise(ecg, p=p)
    assert "shock" in during(advice, "decision", 30)
    assert not advice.vf_returned.any()


def test_a_real_narrow_tachycardia_is_no_return_of_vf_whatever_the_network_says(zoll):
    ecg = resample(zoll.ecg[zoll.between(2900, 2944)], zoll.fs, RATE_HZ)
    assert not advise(ecg, p=lambda t: float(not 15 < t < 31)).vf_returned.any()


def test_parts_join_into_the_whole():
    first, second = advise(p=0.1), advise(p=0.9)
    joined = Advice.concatenate([first, Advice.empty(), second])
    assert list(joined.decision) == [*first.decision, *second.decision]
    assert len(Advice.concatenate([])) == len(Advice.from_rows([])) == 0


@pytest.mark.parametrize("settings", [{"shock_above": 0.1}, {"verify_s": -1}, {"verify_s": np.nan}])
def test_impossible_settings_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        AdvisorSettings(**settings)


UNDER_COMPRESSIONS = {"artifact": COMPRESSIONS, "compressions": 1}
LIMITS = {"hiding_mv": 0.08, "clear_ratio": 5, "asystole_error_mv": 0.03, "buried_above": 0}


@pytest.mark.parametrize(
    ("error_mv", "decision", "reason", "stated"),
    [
        (np.nan, "no_shock", "analysed", "asystole"),
        (0.01, "no_shock", "analysed", "asystole"),
        (0.05, "no_shock", "analysed", "uncertain"),
        (0.15, "undecided", "buried", "unreadable"),
    ],
)
def test_a_flat_output_is_asystole_only_if_no_vf_could_hide(error_mv, decision, reason, stated):
    advice = advise(NOISE, p=0.01, asystole=1, error_mv=error_mv, **UNDER_COMPRESSIONS, **LIMITS)
    found = [during(advice, column, 4) for column in ("decision", "reason", "stated_rhythm")]
    assert found == [{decision}, {reason}, {stated}]
    assert advice.is_sound[advice.time_s > 4].all()
    np.testing.assert_array_equal(advice.error_mv, error_mv)


@pytest.mark.parametrize(("error_mv", "reason"), [(0.15, "analysed"), (0.3, "buried")])
def test_complexes_count_while_they_stand_clear_of_the_error(error_mv, reason):
    advice = advise(SINUS, p=0.2, error_mv=error_mv, **UNDER_COMPRESSIONS, **LIMITS)
    assert during(advice, "reason", 4) == {reason}


def test_a_large_error_does_not_hold_back_a_shock():
    advice = advise(error_mv=0.3, **UNDER_COMPRESSIONS, **LIMITS)
    assert during(advice, "decision", 4) == {"shock"}


def test_a_pause_uncovers_the_rhythm():
    advice = advise(
        NOISE,
        replaced(COMPRESSIONS, 20, 60, 0),
        p=0.01,
        asystole=1,
        compressions=lambda time_s: time_s < 20,
        error_mv=lambda time_s: 0.2 if time_s < 20 else 0.005,
        **LIMITS,
    )
    assert during(advice, "reason", 4, 20) == {"buried"}
    assert during(advice, "decision", 23.5) == {"no_shock"}
    assert during(advice, "stated_rhythm", 20, 23) <= {"uncertain", "unreadable"}
    assert during(advice, "stated_rhythm", 27) == {"asystole"}


@pytest.mark.parametrize(
    ("ecg", "p", "asystole", "in_interference", "in_clipping"),
    [
        (VF, 0.99, 0, "interference", "analysed"),
        (VF, 0.5, 0, "interference", "clipping"),
        (NOISE, 0.01, 1, "interference", "clipping"),
        (SINUS, 0.2, 0, "interference", "clipping"),
        (SINUS, 0.01, 0, "analysed", "analysed"),
    ],
)
def test_which_decisions_stand_in_a_fault(ecg, p, asystole, in_interference, in_clipping):
    given = {"p": p, "asystole": asystole, "fault_above": 0.5, "beating_above": 0.9}
    for faults, reason in (((0.9, 0), in_interference), ((0, 0.9), in_clipping)):
        advice = advise(ecg, faults=faults, **given)
        assert during(advice, "reason", 4) == {reason}
        assert (during(advice, "decision", 4) == {"undecided"}) == (reason != "analysed")
    assert during(advise(ecg, faults=(0.4, 0.4), **given), "readable", 4) == {True}


def test_an_interruption_withdraws_a_shock_at_once_and_it_must_be_verified_anew():
    advice = advise(interrupted_s=20)
    assert during(advice, "verified", 10, 20) == {True}
    assert during(advice, "reason", 20, 25) == {"interrupted"}
    assert during(advice, "decision", 20, 25) == {"undecided"}
    assert during(advice, "decision", 26.5) == {"shock"}
    assert during(advice, "verified", 20, 28) == {False}
