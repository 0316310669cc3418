"""Compressions in the ECG itself: the network's word, timed by the artifact that it separated."""

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.evidence import FEWEST_IN_PERIOD, NETWORK_LAG_S, Evidence
from cpr_dl.arrays import Floats
from cpr_dl.dsp.compressions import LONGEST_CYCLE_S, detect_compressions
from cpr_dl.dsp.gaps import runs
from cpr_dl.recording.recording import Recording


def ecg_evidence(recording: Recording, artifact: Floats, advice: Advice) -> Evidence:
    """What the ECG says, in seconds from the first sample."""
    present_s = runs(np.isfinite(recording.ecg)) / recording.fs
    lead_off_s = intervals.of_rows(advice.time_s, advice.reason == "lead_off")
    observed_s = intervals.without(present_s if len(advice) else [], lead_off_s)
    flow_s = intervals.of_rows(advice.time_s, advice.compressions)
    if len(advice) and advice.compressions[-1]:
        flow_s[-1, 1] = np.inf
    flow_s = intervals.merged(flow_s - NETWORK_LAG_S, LONGEST_CYCLE_S)
    flow_s = intervals.longer_than(flow_s, FEWEST_IN_PERIOD * LONGEST_CYCLE_S / 2)
    flow_s = intervals.overlap(flow_s, observed_s)
    times_s = detect_compressions({"artifact": artifact}, recording.fs)
    return Evidence("ECG", times_s, flow_s, intervals.without(observed_s, flow_s))
