"""ECG features, waveform measures of VF, shock advice and no-flow time."""

from typing import TYPE_CHECKING

from cpr_dl.lazy import on_demand

if TYPE_CHECKING:
    from cpr_dl.analysis.advice.asystole import least_power
    from cpr_dl.analysis.breaths import find_breaths
    from cpr_dl.analysis.vf.features import FEATURES, ecg_features, feature_matrix
    from cpr_dl.analysis.vf.measures import amsa, mean_frequency, peak_to_trough, survival_index

__all__ = [
    "FEATURES",
    "amsa",
    "ecg_features",
    "feature_matrix",
    "find_breaths",
    "least_power",
    "mean_frequency",
    "peak_to_trough",
    "survival_index",
]

# These need scipy.signal, whose import would cost every run of a model a second or two.
__getattr__ = on_demand(
    __name__,
    {
        "find_breaths": "breaths",
        "least_power": "advice.asystole",
        **dict.fromkeys(("FEATURES", "ecg_features", "feature_matrix"), "vf.features"),
        **dict.fromkeys(
            ("amsa", "mean_frequency", "peak_to_trough", "survival_index"), "vf.measures"
        ),
    },
)
