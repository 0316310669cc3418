from dataclasses import replace

import numpy as np
import pytest

from cpr_dl.analysis.advice import Advice, AdviceRow
from cpr_dl.analysis.vf.returns import find_vf_returns, unconfirmed_vf

FS = 125
TIME_S = np.arange(150 * FS) / FS
VF = 0.4 * np.sin(2 * np.pi * 5 * TIME_S + np.sin(TIME_S))
NARROW_AT_170 = np.exp(-(((TIME_S * 170 / 60 % 1 - 0.5) / 0.04) ** 2))
ROWS_S = np.arange(0.5, 150, 0.5)


def during(start_s, end_s):
    return (start_s < ROWS_S) & (end_s >= ROWS_S)


def advice_of(shock_advised):
    rows = []
    for time_s, is_vf in zip(ROWS_S, shock_advised, strict=True):
        labels = ("shockable", "shock") if is_vf else ("organised", "no_shock")
        rows.append(AdviceRow(time_s, 0, 0, 0, 0, *labels, "analysed", False, False, False))
    return Advice.from_rows(rows)


@pytest.mark.parametrize(
    ("again_s", "ecg", "shocks_s", "returns_s"),
    [
        ((50, 80), VF, [30], [50.5]),
        ((50, 80), NARROW_AT_170, [30], []),
        ((50, 56), VF, [30], []),
        ((50, 56), VF, [30, 56], [50.5]),
        ((34, 80), VF, [30], []),
        ((50, 80), VF, [], []),
        ((90, 120), VF, [], [90.5]),
    ],
)
def test_a_return_needs_an_end_of_vf_and_a_strip_that_shows_it(again_s, ecg, shocks_s, returns_s):
    advice = advice_of(during(0, 30) | during(*again_s))
    returned = find_vf_returns(advice, ecg, FS, np.array(shocks_s, float))
    assert advice.time_s[returned].tolist() == returns_s


@pytest.mark.parametrize(
    ("error_mv", "clear_s", "shocks_s", "is_doubted"),
    [
        (0.4, (0, 0), [], True),
        (0.4, (0, 0), [81], False),
        (0.4, (70, 80), [], False),
        (0.4, (100, 150), [], True),
        (0.2, (0, 0), [], False),
        (np.nan, (0, 0), [], False),
    ],
)
def test_vf_under_its_own_error_needs_a_clear_strip_or_a_shock(
    error_mv, clear_s, shocks_s, is_doubted
):
    """The VF has 0.28 mV RMS."""
    errors_mv = np.where(during(*clear_s), 0.01, error_mv)
    advice = replace(advice_of(during(50, 80)), error_mv=errors_mv)
    doubted = unconfirmed_vf(advice, VF, FS, np.array(shocks_s, float))
    np.testing.assert_array_equal(doubted, (advice.decision == "shock") & is_doubted)
