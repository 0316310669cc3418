from dataclasses import replace

import numpy as np
import pytest

from cpr_dl import Recording
from cpr_dl.analysis import intervals
from cpr_dl.analysis.compressions.periods import Compressions, from_references
from cpr_dl.analysis.compressions.quality import measure_quality, with_logged_times
from cpr_dl.recording.device_log import DeviceLog

ALL = [-np.inf, np.inf]


def test_shares_inside_the_guidelines_come_from_a_depth_channel_with_a_unit():
    time_s = np.arange(0, 60, 1 / 250)
    in_cm = np.where(time_s < 15, 4.0, 5.5) * (1 - np.cos(2 * np.pi * 110 / 60 * time_s)) / 2
    recording = Recording(0 * in_cm, 250, 0.0, {"depth": in_cm}, reference_units={"depth": "cm"})
    minute_s = np.array([[0.0, 60]])
    compressions = Compressions(np.arange(0.5, 110) * 60 / 110, minute_s, minute_s)
    quality = replace(measure_quality(recording, compressions), mechanical_s=np.empty((0, 2)))
    assert quality.median_depth_mm([0, 14]) == pytest.approx(40, abs=0.1)
    assert quality.guideline_shares(ALL) == pytest.approx((0.75, 1), abs=0.02)
    unitless = measure_quality(replace(recording, reference_units={}), compressions)
    assert np.isnan(unitless.median_depth_mm(ALL)) and not unitless.depth_source


def test_without_its_log_the_accelerometer_of_zoll_gives_the_same_depths_and_kinds(zoll):
    found = from_references(zoll)
    logged = measure_quality(zoll, with_logged_times(found, zoll))
    measured = measure_quality(replace(zoll, log=DeviceLog()), found)
    assert (logged.depth_source, measured.depth_source) == ("device log", "acceleration")
    by_hand = intervals.contains(logged.manual_s, logged.time_s)
    nearest = np.abs(logged.time_s[by_hand, None] - measured.time_s).argmin(axis=1)
    error_mm = np.abs(measured.depth_mm[nearest] - logged.depth_mm[by_hand])
    assert np.nanmedian(error_mm) < 2.5 and np.nanpercentile(error_mm, 95) < 8
    for quality in (logged, measured):
        assert quality.manual_s.max() < 1400 and quality.mechanical_s.min() > 2200
        assert intervals.total_s(quality.mechanical_s) > 400
