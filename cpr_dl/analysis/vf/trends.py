"""The measures of VF over time, from the cleaned ECG and so through compressions."""

from dataclasses import dataclass

import numpy as np

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.vf.measures import amsa, mean_frequency, survival_index
from cpr_dl.arrays import Bools, Floats

WINDOW_S = 6.0
#: VF is not measured where the expected error is more than this share of the cleaned ECG's RMS.
MOST_ERROR_SHARE = 1.0
_SAMPLES_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class VfTrends:
    """One value for each row of the advice; NaN where there was no VF that could be measured."""

    amsa_mv_hz: Floats
    mean_frequency_hz: Floats
    survival_index: Floats


def vf_trends(clean: Floats, fs: float, advice: Advice, window_s: float = WINDOW_S) -> VfTrends:
    """Measure the window before each row, if it was readable and shockable nearly throughout.

    A window is left out, too, if the network expects too large an error of it.
    """
    first_rows = np.searchsorted(advice.time_s, advice.time_s - window_s)

    def share(chosen: Bools | Floats) -> Floats:
        counts = np.r_[0, np.cumsum(chosen)]
        return np.asarray(
            (counts[1:] - counts[first_rows]) / (np.arange(len(advice)) + 1 - first_rows)
        )

    shockable = advice.stated_rhythm == "shockable"
    length = round(window_s * fs)
    ends = np.minimum(np.rint(advice.time_s * fs).astype(int), len(clean))
    rows = np.flatnonzero(
        shockable & (share(shockable) >= 0.75) & (share(advice.readable) == 1) & (ends >= length)
    )
    error_mv = share(np.nan_to_num(advice.error_mv))
    values = np.full((3, len(advice)), np.nan)
    batch = max(_SAMPLES_AT_ONCE // length, 1)
    for first in range(0, len(rows), batch):
        some = rows[first : first + batch]
        windows = clean[ends[some, None] + np.arange(-length, 0)]
        found = [measure(windows, fs) for measure in (amsa, mean_frequency, survival_index)]
        is_clear = error_mv[some] <= MOST_ERROR_SHARE * windows.std(axis=1)
        values[:, some] = np.where(is_clear, found, np.nan)
    return VfTrends(*values)
