"""A pulse from 1100 to 1250 s, between two series of compressions, and who says so."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.analysis.advice import Advice, AdviceRow
from cpr_dl.cases.case import Case
from cpr_dl.cases.corrections import Corrections
from cpr_dl.cases.facts import case_facts
from cpr_dl.datasets.labels import Label
from cpr_dl.datasets.spans import Source
from cpr_dl.recording.device_log import DeviceLog, LoggedShock

FS = 50
TIME_S = 1000 + np.arange(500 * FS) / FS


def facts_of(etco2=None, log=None, rows=(), **options):
    compressing = (TIME_S < 1100) | ((TIME_S > 1250) & (TIME_S < 1300))
    noise = np.random.default_rng(0).normal(0, 0.002, len(TIME_S))
    references = {"depth": compressing * np.sin(2 * np.pi * 2 * TIME_S) + noise}
    if etco2:
        references["co2"] = np.where(compressing, *etco2) * (TIME_S % 6 < 5)
    log = log or DeviceLog()
    shocks_s = np.array([shock.time_s for shock in log.shocks])
    recording = Recording(noise, FS, 1000.0, references, shocks_s=shocks_s)
    recording = replace(recording, reference_units={"co2": "mmHg"}, log=log)
    said = (0, 1, 0, 0, "organised", "no_shock", "analysed", False, False, False)
    advice = Advice.from_rows([AdviceRow(t, *said) for t in np.arange(0.5, 500, 0.5)])
    source = Source("a", Path("a"))
    labels = tuple(Label(source, "p", "train", a, b, **cells) for a, b, cells in rows)
    return case_facts(
        Case.of(recording, noise, advice, "", corrections=Corrections(labels), **options)
    )


@pytest.mark.parametrize(
    ("etco2", "source"),
    [(None, "rhythm alone"), ((12, 28), "rhythm and EtCO2"), ((38, 38), "rhythm and EtCO2")],
)
def test_a_suggested_pulse_says_so_and_is_left_out_of_the_fraction(etco2, source):
    facts = facts_of(etco2)
    summary, (first, last) = facts["summary"], facts["circulation"]
    assert (first["start_s"], first["end_s"]) == pytest.approx((1100, 1250), abs=0.6)
    assert (first["source"], first["rearrested"], last["rearrested"]) == (source, True, False)
    assert (summary["rosc_suggested"], summary["roscs"], summary["rearrests"]) == (True, 2, 1)
    assert summary["compression_fraction"] == 1
    assert "without clinical confirmation" in facts["methods"]


def test_an_etco2_that_stays_low_denies_the_pulse():
    facts = facts_of((14, 12))
    assert not facts["circulation"] and "EtCO2 does not rise" in facts["warnings"][0]
    assert facts["summary"]["compression_fraction"] == pytest.approx(0.5, abs=0.01)
    assert facts["summary"]["breaths_per_min"] == pytest.approx(10, abs=0.2)
    assert [minute["median_etco2_mmhg"] for minute in facts["minutes"]][::2][:2] == [14, 12]


def test_the_teams_marks_replace_the_suggestion():
    facts = facts_of(log=DeviceLog(circulation_marks=((1120, True), (1200, False))))
    (one,) = facts["circulation"]
    assert (one["start_s"], one["end_s"], one["suggested"]) == (1120, 1200, False)
    assert facts["summary"]["no_flow_s"] == pytest.approx(70, abs=1)


def test_given_times_count_after_the_last_compression_or_are_warned_of():
    facts = facts_of(circulation_s=[(1260, 1280), (1310, 1400)], shocks_s=[1416, 1490])
    assert facts["circulation_s"] == [[1310, 1400]] and facts["summary"]["rosc_s"] == 1310
    assert "from 1260 to 1280 s is under compressions" in facts["warnings"][0]
    assert [shock["pause_before_s"] for shock in facts["shocks"]] == [16, None]


def test_a_shock_long_after_the_last_compression_has_no_pause():
    for given_s in (None, []):
        (shock,) = facts_of(shocks_s=[1416], circulation_s=given_s)["shocks"]
        assert shock["pause_before_s"] is None


def test_rounded_corrections_leave_no_slivers():
    found = facts_of(circulation_s=[])
    (_, end_s), (start_s, last_s) = ((p["start_s"], p["end_s"]) for p in found["periods"])
    gone = facts_of(
        rows=[(start_s + 0.3, last_s - 0.05, {"compressions": "none"})], circulation_s=[]
    )
    assert (len(gone["periods"]), gone["summary"]["compression_fraction"]) == (1, 1)
    for cells in ({"compressions": "manual"}, {"compressions": "unknown"}, {"event": "pulse"}):
        filled = facts_of(rows=[(end_s + 0.05, start_s - 0.05, cells)], circulation_s=[])
        assert not filled["pauses"] and filled["summary"]["compression_fraction"] == 1


def test_a_shock_keeps_its_energy_when_moved_and_stays_struck_out_by_its_old_stamp():
    log = DeviceLog((LoggedShock(1110, energy_j=150, stamp_s=1106),))
    (moved,) = facts_of(log=log, rows=[(1111, 1111, {"event": "shock"})])["shocks"]
    assert (moved["time_s"], moved["energy_j"]) == (1111, 150)
    assert not facts_of(log=log, rows=[(1105, 1107, {"event": "no_shock"})])["shocks"]
