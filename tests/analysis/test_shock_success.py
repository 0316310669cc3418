import numpy as np
import pytest
from numpy.testing import assert_equal

from cpr_dl import Recording
from cpr_dl.analysis.shock_success import segments_before_shock, shock_success


@pytest.mark.parametrize(
    ("rhythms_s", "next_shock_s", "expected"),
    [
        ({"organised": [[110, 115]], "shockable": [[115, 200]]}, np.inf, True),
        ({"organised": [[110, 114], [120, 124]], "asystole": [[124, 200]]}, np.inf, False),
        ({"asystole": [[105, 157]], "organised": [[157, 300]]}, np.inf, False),
        ({"shockable": [[105, 125]], "organised": [[130, 300]]}, 125, False),
        ({"organised": [[0, 102]], "asystole": [[105, 130]]}, np.inf, None),
        ({}, np.inf, None),
    ],
)
def test_success_is_an_organised_rhythm_soon_after_this_shock(rhythms_s, next_shock_s, expected):
    assert shock_success(100, rhythms_s, next_shock_s) is expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (1098.5, 1089)),
        ({"gap_s": (1097, 1101)}, (1097, 1089)),
        ({"vf_s": [[1088, 1100]]}, (1098.5, np.nan)),
        ({"compressions_s": [[1000, 1073]]}, (1098.5, np.nan)),
        ({"pauses_s": [[1095, 1110], [1070, 1076]]}, (1075, 1089)),
        ({"previous_shock_s": 1087}, (1098.5, np.nan)),
    ],
)
def test_the_segments_are_the_last_whole_ones_of_this_vf(changes, expected):
    recording = Recording(np.zeros(20_000), 100, 1000.0)
    times = {"vf_s": [[1000, 1100]], "compressions_s": [[1080, 1090]], "pauses_s": [[1090, 1110]]}
    times |= changes
    recording.ecg[recording.between(*times.pop("gap_s", (0, 0)))] = np.nan
    assert_equal(tuple(segments_before_shock(recording, 1100, **times)), expected)
