"""Statistics in which each patient weighs the same and is the unit that is resampled."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from cpr_dl.analysis.windows import ratio
from cpr_dl.arrays import Bools, Floats, Ints

Labels = NDArray[Any]
_RESAMPLES = 2000


class Estimate(NamedTuple):
    """A figure, its 95% interval and its one-sided 90% lower limit; one patient gives neither."""

    value: float
    low: float = np.nan
    high: float = np.nan
    lower_limit: float = np.nan


def patient_weights(patients: Labels) -> Floats:
    """Each window's weight, summing to one for each patient."""
    index = _numbered(patients)
    return np.asarray(1 / np.bincount(index)[index])


def patient_mean(
    values: Floats | Bools, patients: Labels, among: Bools | None = None, by_window: bool = False
) -> Estimate:
    """The mean of the patients' means, or the same weighted mean of the windows `among`.

    With `by_window` each window weighs the same, and it is still the patients who are resampled.
    """
    index = _numbered(patients)
    counts = np.ones(len(index)) if by_window else np.bincount(index)[index]
    weights = (1 if among is None else among) / counts
    draws = _draws(int(index.max()) + 1)
    totals = (np.bincount(index, weights * values), np.bincount(index, weights))
    return _summarised(ratio(*(draws @ total for total in totals)))


def patient_median(values: Floats, patients: Labels) -> Estimate:
    """The value that splits the patients' weight in half."""
    order = np.argsort(values)
    index = _numbered(patients)[order]
    members = index[:, None] == np.arange(index.max() + 1)
    below = _draws(members.shape[1]) @ (members.cumsum(axis=0) / members.sum(axis=0)).T
    half = members.shape[1] / 2
    lower, upper = ((below < half + slack).sum(axis=1) for slack in (-1e-9, 1e-9))
    return _summarised((values[order][lower] + values[order][upper]) / 2)


def patient_share(
    hits: Bools,
    patients: Labels,
    distinct: int,
    among: Bools | None = None,
    by_window: bool = False,
) -> Estimate:
    """A percentage of windows, of which `distinct` hold different ECG.

    Resampling sees no doubt in a perfect score, so the lower limit is the smaller of the resampled
    one and Clopper and Pearson's.
    """
    share = patient_mean(hits, patients, among, by_window)
    trials = distinct * (1.0 if among is None else among.mean())
    successes = share.value * trials
    exact = special.betaincinv(successes, trials - successes + 1, 0.1) if successes > 0 else 0.0
    limited = share._replace(lower_limit=float(np.minimum(share.lower_limit, exact)))
    return Estimate(*(100 * figure for figure in limited))


def patient_auc(scores: Floats, is_positive: Bools, patients: Labels) -> Estimate:
    """The area under the ROC curve of all windows. A tie counts a half."""
    index, rank = _numbered(patients), _numbered(scores)
    pairs = []
    for counts in _draws(int(index.max()) + 1):
        weights = counts[index]
        positive, negative = (np.bincount(rank, weights * x) for x in (is_positive, ~is_positive))
        in_order = positive @ (negative.cumsum() - negative / 2)
        pairs.append((in_order, positive.sum() * negative.sum()))
    return _summarised(ratio(*np.transpose(pairs)))


def widened(estimate: Estimate, patients: int) -> Estimate:
    """With Student's allowance for few patients, of whom resampling alone is too sure.

    With six, a plain interval leaves out the truth three times as often as it should.
    """
    if patients < 2:
        return estimate
    factor = stats.t.ppf(0.975, patients - 1) / stats.norm.ppf(0.975)
    factor *= np.sqrt(patients / (patients - 1))
    value, low, high, _ = estimate
    return Estimate(value, *(float(value + factor * (x - value)) for x in (low, high)))


def paired_p_value(differences: Floats, patients: Labels) -> float:
    """Wilcoxon's two-sided signed-rank test of the patients' mean differences."""
    index = _numbered(patients)
    means = np.bincount(index, differences) / np.bincount(index)
    return float(stats.wilcoxon(means[means != 0]).pvalue) if means.any() else 1.0


def _numbered(patients: Labels) -> Ints:
    return np.searchsorted(np.unique(patients), patients)


@lru_cache(maxsize=16)
def _draws(patients: int) -> Floats:
    """How often each patient counts: once in the first row, and as resampled in the others."""
    if patients == 1:
        return np.ones((1, 1))
    chances = np.full(patients, 1 / patients)
    resampled = np.random.default_rng(0).multinomial(patients, chances, _RESAMPLES)
    return np.vstack([np.ones(patients), resampled])


def _summarised(figures: Floats) -> Estimate:
    resampled = np.sort(figures[1:][np.isfinite(figures[1:])])
    if not len(resampled):
        return Estimate(float(figures[0]))
    ranks = (len(resampled) * np.array([0.025, 0.975, 0.1])).astype(int)
    return Estimate(float(figures[0]), *resampled[ranks].tolist())
