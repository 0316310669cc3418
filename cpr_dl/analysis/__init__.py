"""ECG features, waveform measures of VF, shock advice and no-flow time."""

from cpr_dl.analysis.vf_measures import amsa, mean_frequency, peak_to_trough, survival_index

__all__ = ["amsa", "mean_frequency", "peak_to_trough", "survival_index"]
