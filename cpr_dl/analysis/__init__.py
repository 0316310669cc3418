"""ECG features, waveform measures of VF, shock advice and no-flow time."""

from cpr_dl.analysis.asystole import least_power
from cpr_dl.analysis.features import FEATURES, ecg_features, feature_matrix
from cpr_dl.analysis.vf_measures import amsa, mean_frequency, peak_to_trough, survival_index

__all__ = [
    "FEATURES",
    "amsa",
    "ecg_features",
    "feature_matrix",
    "least_power",
    "mean_frequency",
    "peak_to_trough",
    "survival_index",
]
