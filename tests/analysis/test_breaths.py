from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from cpr_dl import InputError, Recording
from cpr_dl.analysis import find_breaths
from cpr_dl.analysis.breaths import measure_ventilation
from cpr_dl.dsp.gaps import runs

FS = 62.5
TIME_S = np.arange(0, 600, 1 / FS)
EVERY_6_S = np.arange(4, 598, 6.0)
THIRTY_TO_TWO = np.sort(np.r_[18:595:22, 20:595:22]).astype(float)


def capnogram(breaths_s, etco2=30.0, on_plateau=0.0, on_baseline=0.0, per_min=110):
    """Inspirations of 1 s. The ripple of the compressions is a share of the EtCO2."""
    since_s = TIME_S - np.r_[-3, breaths_s][np.searchsorted(breaths_s, TIME_S, "right")]
    ripple = (1 + np.sin(2 * np.pi * per_min / 60 * TIME_S)) / 2
    plateau = (1 - 0.2 * np.exp(1 - since_s)) * (1 - on_plateau * ripple)
    co2 = etco2 * uniform_filter1d(np.where(since_s < 1, on_baseline * ripple, plateau), 9)
    return co2 + np.random.default_rng(0).normal(0, 0.3, len(co2))


@pytest.mark.parametrize("breaths_s", [EVERY_6_S, THIRTY_TO_TWO, np.arange(2, 598, 2.0)])
@pytest.mark.parametrize(
    "looks",
    [
        {},
        {"etco2": 6},
        {"on_plateau": 0.5, "per_min": 80},
        {"on_baseline": 0.6},
        {"on_plateau": 1.0},
        {"on_plateau": 1.0, "per_min": 80, "etco2": 80},
    ],
)
def test_each_breath_is_found_once_through_the_ripple(breaths_s, looks):
    found_s = find_breaths(capnogram(breaths_s, **looks), FS)
    assert found_s == pytest.approx(breaths_s, abs=0.6)


@pytest.mark.parametrize("co2", [[], np.zeros(900), np.full(900, np.nan), 40 + np.arange(900) % 3])
def test_a_line_has_no_breaths(co2):
    assert not len(find_breaths(co2, FS))


def test_a_rate_is_needed():
    with pytest.raises(InputError, match="rate in hertz"):
        find_breaths(np.zeros(9), 0)


def test_a_gap_is_no_time_without_breaths_and_the_unit_counts():
    in_kpa = np.where((TIME_S > 99) & (TIME_S < 201), np.nan, capnogram(EVERY_6_S) / 7.5)
    recording = Recording(0 * TIME_S, FS, 1000.0, {"co2": in_kpa}, reference_units={"co2": "kPa"})
    found = measure_ventilation(recording)
    assert found.rate_per_min([1000, 1600]) == pytest.approx(10, abs=0.2)
    assert found.median_etco2_mmhg([1000, 1600]) == pytest.approx(30.5, abs=1)
    assert np.isnan(found.rate_per_min([1100, 1200]))
    unitless = measure_ventilation(replace(recording, reference_units={}))
    assert not unitless.source and "not in mmHg or kPa" in unitless.warnings[0]


def test_the_breaths_of_the_zoll_case_agree_with_the_device(zoll):
    found = measure_ventilation(zoll)
    time_s, rate = zoll.log.breaths_per_min
    error = np.abs([found.rate_per_min([t - 60, t]) for t in time_s] - rate)
    assert np.nanmedian(error) < 0.5 and np.mean(error <= 2) > 0.85
    # A ventilator gives ten a minute there, under compressions.
    assert np.diff(found.breaths_s[(found.breaths_s > 1090) & (found.breaths_s < 1380)]) == (
        pytest.approx(6, abs=0.5)
    )
    without_waveform = measure_ventilation(replace(zoll, references={}))
    assert without_waveform.source == "device log"
    assert without_waveform.median_etco2_mmhg([1500, 2000]) == pytest.approx(
        found.median_etco2_mmhg([1500, 2000]), abs=3
    )


def test_the_plain_breaths_of_the_zoll_case_are_found_and_few_added(zoll):
    """A plain breath takes the CO2 to nothing for half a second, and a short one at least once."""
    empty_s = zoll.start_s + runs(zoll.references["co2"] < 3) / zoll.fs
    plain_s = empty_s[np.diff(empty_s)[:, 0] >= 0.5, 0]
    found_s = measure_ventilation(zoll).breaths_s[:, None]
    assert (np.abs(found_s - plain_s) < 1).any(axis=0).mean() >= 0.95
    assert (np.abs(found_s - empty_s[:, 0]) < 1).any(axis=1).mean() >= 0.95
