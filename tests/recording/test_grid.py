import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cpr_dl.recording.tables.grid import fit_grid

RATES_HZ = [100, 125, 128, 250, 256, 300, 360, 500, 512, 720, 1000, 1024, 2000, 249.89]


def kept_rows(rng, shortest_gap):
    keep = np.ones(8000, bool)
    for first in (900, 3100, 6000):
        keep[first : first + shortest_gap + rng.integers(2) * rng.integers(500)] = False
    return np.flatnonzero(keep)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("decimals", [3, 4, 6])
@pytest.mark.parametrize("start_s", [0, 972.0043, 1.7e9])
def test_rounded_times_give_the_rate_and_the_gaps(rate_hz, decimals, start_s):
    tick_samples = rate_hz / 10**decimals
    index = kept_rows(np.random.default_rng(decimals), 1 if tick_samples <= 0.5 else 5)
    grid = fit_grid(np.round(start_s + index / rate_hz, decimals))
    assert grid.even
    assert grid.rate_hz == rate_hz
    assert_array_equal(grid.places, index)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("jitter_samples", [0.05, 0.25, 0.4])
def test_jitter_neither_makes_nor_hides_a_gap(seed, jitter_samples):
    rng = np.random.default_rng(seed)
    index = kept_rows(rng, 1)
    grid = fit_grid((index + jitter_samples * rng.uniform(-1, 1, len(index))) / 250)
    assert grid.rate_hz == 250
    assert_array_equal(grid.places, index)


@pytest.mark.parametrize("share", [0.01, 0.1, 0.3])
@pytest.mark.parametrize("rate_hz", [100, 250, 1000])
def test_many_dropped_samples_do_not_lower_the_rate(share, rate_hz):
    index = np.flatnonzero(np.random.default_rng(0).random(5000) > share)
    grid = fit_grid(index / rate_hz)
    assert grid.rate_hz == rate_hz
    assert_array_equal(grid.places, index - index[0])


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_times_coarser_than_the_samples(decimals):
    times_s = np.floor((0.37 + np.arange(15_000) / 250) * 10**decimals + 1e-6) / 10**decimals
    grid = fit_grid(times_s)
    assert grid.rate_hz == 250
    assert_array_equal(grid.places, np.arange(15_000))


@pytest.mark.parametrize("second_rate_hz", [125, 200, 500])
def test_a_rate_that_changes_is_not_even(second_rate_hz):
    times_s = np.concatenate([np.arange(3000) / 250, 12 + np.arange(2000) / second_rate_hz])
    assert not fit_grid(times_s).even
