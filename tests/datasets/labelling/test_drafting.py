from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.analysis import intervals
from cpr_dl.analysis.compressions.evidence import Detection
from cpr_dl.analysis.compressions.periods import Compressions
from cpr_dl.datasets.labelling import draft_labels, under_compressions
from cpr_dl.datasets.labelling.compressions import Series, sure_series
from cpr_dl.datasets.labelling.pauses import Stretch, flat_pause, rhythms_in_pause
from cpr_dl.datasets.labelling.splits import deal_splits
from cpr_dl.runtime import load_model
from cpr_dl.synthesis.synthetic_case import synthetic_case


@pytest.fixture(scope="module")
def zoll_draft(zoll):
    return draft_labels(replace(zoll, references={}, compressions_s=np.empty(0))).stretches


def between(before, after, periods=((10, 60), (63, 110)), shocks=(), faults=(), seen=()):
    """The labels of compressions between two pauses of 10 s."""
    end = periods[-1][1]
    clean = [Stretch(0, 10, before), Stretch(end, end + 10, after)]
    series = [Series(*period, 0.55, "manual") for period in periods]
    seen_s = {rhythm: intervals.merged(times_s) for rhythm, times_s in dict(seen).items()}
    shocked_s, faults_s = intervals.merged(shocks), intervals.merged(faults)
    return list(under_compressions(clean, series, shocked_s, faults_s, seen_s))


def series_in(artifact, probability=0.95):
    """What is sure of a minute that the ECG alone takes for compressions."""
    rows = np.arange(0.5, 60, 0.5)
    minute = np.array([[0.0, 60.0]])
    found = Compressions(np.empty(0), minute, minute, ("ECG",))
    separated = SimpleNamespace(artifact=artifact, start_s=0.0, fs=125)
    return list(sure_series(found, separated, Detection(rows, 0 * rows + probability)))


@pytest.mark.parametrize("rhythm", ["vf", "organised", "asystole"])
def test_compressions_take_the_rhythm_that_both_sides_show(rhythm):
    assert between(rhythm, rhythm) == [
        (10.5, 59.5, rhythm, "manual"),
        (63.5, 109.5, rhythm, "manual"),
    ]


@pytest.mark.parametrize(("drift", "kind"), [(0, "mechanical"), (0.03, "manual")])
def test_a_steady_rate_is_a_machines(drift, kind):
    rate_hz = 1.7 * (1 + drift * np.sin(np.arange(7500) / 400))
    (found,) = series_in(np.sin(2 * np.pi * np.cumsum(rate_hz) / 125))
    assert (found.kind, found.cycle_s) == (kind, pytest.approx(1 / 1.7, rel=0.02))


def test_compressions_must_be_sure_or_else_likely_with_an_artifact_that_repeats():
    repeating, noise = np.sin(np.arange(7500) / 11), np.random.default_rng(0).normal(size=7500)
    assert [len(series_in(repeating, probability)) for probability in (0.4, 0.6)] == [0, 1]
    assert [len(series_in(noise, probability)) for probability in (0.6, 0.95)] == [0, 1]


def test_a_pause_that_keeps_the_time_of_the_compressions_is_in_doubt():
    # With a T wave, since bare and punctual spikes may be a pacemaker's over asystole.
    qrs, t_wave = (np.exp(-0.5 * (np.arange(-40, 40) / width) ** 2) for width in (2, 6))
    beats = np.tile(qrs + 0.25 * np.roll(t_wave, 28), 30)
    recording = Recording(beats + np.random.default_rng(0).normal(0, 0.005, len(beats)), 125)
    judge = load_model("tasnet")
    assert {s.rhythm for s in rhythms_in_pause(recording, 0, 19, judge, [0.5])} == {"organised"}
    assert rhythms_in_pause(recording, 0, 19, judge, [0.64]) == []


@pytest.mark.parametrize(
    "case",
    [
        {"before": "vf", "after": "organised"},
        {"before": "asystole", "after": "organised"},
        {"before": "organised", "after": "organised", "shocks": [60, 63]},
        {"before": "vf", "after": "vf", "faults": [61, 62]},
        {"before": "vf", "after": "vf", "periods": [(10, 60), (90, 110)]},
        {"before": "asystole", "after": "asystole", "periods": [(10, 400)]},
    ],
)
def test_what_is_in_doubt_is_left_out(case):
    assert between(**case) == []


@pytest.mark.parametrize(("rhythm", "spans"), [("organised", 2), ("vf", 0)])
def test_only_the_same_rhythm_clears_a_long_doubt(rhythm, spans):
    found = between("organised", "organised", [(10, 60), (90, 110)], seen={rhythm: [55, 95]})
    assert [span[:2] for span in found] == [(10.5, 59.5), (90.5, 109.5)][:spans]


@pytest.mark.parametrize(
    ("end_s", "wave_mv", "beat_mv", "faults_s", "is_asystole"),
    [
        (4.0, 0.01, 0.0, [], True),
        (3.2, 0.01, 0.0, [], False),  # too short
        (9.0, 0.01, 0.0, [], False),  # long enough for the network, whose doubt stands
        (4.0, 0.07, 0.0, [], False),  # fine VF
        (4.0, 0.01, 0.4, [], False),
        (4.0, 0.0, 0.0, [2, 3], False),  # blanked
    ],
)
def test_a_pause_for_breaths_shows_asystole_if_it_is_flat(
    end_s, wave_mv, beat_mv, faults_s, is_asystole
):
    time_s = np.arange(1250) / 125
    ecg = wave_mv * np.sin(2 * np.pi * 5 * time_s)
    ecg += beat_mv * np.exp(-0.5 * ((time_s - 2.8) / 0.02) ** 2)
    found = flat_pause(Recording(ecg, 125), 1.0, end_s, intervals.merged(faults_s))
    assert found == ([Stretch(1.5, end_s, "asystole")] if is_asystole else [])


def test_a_gap_is_cut_out_of_a_span():
    spans = between("organised", "organised", [(10, 110)], faults=[40, 45])
    assert [span[:2] for span in spans] == [(10.5, 39.5), (45.5, 109.5)]


@pytest.mark.parametrize("per_min", [110, 170, 220])
def test_a_regular_wide_rhythm_is_never_called_vf(per_min):
    phase = 2 * np.pi * per_min / 60 * np.arange(2500) / 125
    recording = Recording(np.sin(phase) + 0.2 * np.sin(2 * phase), 125)
    assert "vf" not in {s.rhythm for s in rhythms_in_pause(recording, 0, 20, load_model("tasnet"))}


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_lead_that_is_off_is_no_asystole(value):
    assert draft_labels(Recording(np.full(3000, value), 125)).stretches == []


def test_no_label_crosses_a_shock_or_a_change_of_rhythm():
    made, _ = synthetic_case()
    shifted = Recording(made.ecg, made.fs, 1000.0, made.references, shocks_s=made.shocks_s + 1000)
    truth = {"vf": [(0, 100), (150, 230)], "asystole": [(100, 150)], "organised": [(230, 300)]}
    stretches = draft_labels(shifted).stretches
    assert {"vf", "organised"} <= {stretch.rhythm for stretch in stretches}
    for start_s, end_s, rhythm, _ in stretches:
        assert any(a <= start_s - 1000 and end_s - 1000 <= b for a, b in truth[rhythm])


@pytest.mark.filterwarnings("ignore::cpr_dl.errors.InputWarning")
@pytest.mark.parametrize(
    ("rhythm", "within_s", "least_s"),
    [("asystole", (150, 328), 80), ("organised", (1082, 1388), 280)],
)
def test_real_compressions_are_labelled_from_the_ecg_alone(zoll_draft, rhythm, within_s, least_s):
    compressed = [s for s in zoll_draft if s.compressions != "none"]
    inside = [s for s in compressed if len(intervals.overlap(s[:2], within_s))]
    assert {s.rhythm for s in inside} == {rhythm}
    assert intervals.total_s(intervals.overlap([s[:2] for s in inside], within_s)) > least_s


def test_each_split_gets_its_share_of_the_patients_with_vf():
    rhythms = {f"p{i}": ["vf" if i < 20 else "asystole"] for i in range(100)}
    splits = deal_splits(rhythms)
    assert Counter(splits.values()) == {"train": 70, "val": 15, "test": 15}
    assert Counter(splits[f"p{i}"] for i in range(20)) == {"train": 14, "val": 3, "test": 3}
    assert deal_splits(dict(reversed(rhythms.items()))) == splits


def test_three_patients_fill_the_three_splits():
    splits = deal_splits({"a": ["vf"], "b": ["organised"], "c": ["organised"]})
    assert sorted(splits.values()) == ["test", "train", "val"]
