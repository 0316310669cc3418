"""ECG features, waveform measures of VF, shock advice and no-flow time."""

from typing import TYPE_CHECKING

from cpr_dl.lazy import on_demand

if TYPE_CHECKING:
    from cpr_dl.analysis.advice.advisor import AdvisorSettings
    from cpr_dl.analysis.advice.asystole import least_power
    from cpr_dl.analysis.breaths import find_breaths
    from cpr_dl.analysis.classical_advice import ClassicalAdvisor
    from cpr_dl.analysis.compressions.no_flow import measure_no_flow
    from cpr_dl.analysis.compressions.periods import find_compressions
    from cpr_dl.analysis.shock_waveform import fit_circuit, measure_discharge
    from cpr_dl.analysis.vf.features import FEATURES, ecg_features, feature_matrix
    from cpr_dl.analysis.vf.measures import amsa, mean_frequency, peak_to_trough, survival_index

__all__ = [
    "FEATURES",
    "AdvisorSettings",
    "ClassicalAdvisor",
    "amsa",
    "ecg_features",
    "feature_matrix",
    "find_breaths",
    "find_compressions",
    "fit_circuit",
    "least_power",
    "mean_frequency",
    "measure_discharge",
    "measure_no_flow",
    "peak_to_trough",
    "survival_index",
]

# These need scipy.signal, whose import would cost every run of a model a second or two.
__getattr__ = on_demand(__name__)
