"""Runs the network that finds compressions in the ECG alone, over a whole recording."""

import numpy as np

from cpr_dl.analysis.compressions.evidence import Detection
from cpr_dl.errors import InputError
from cpr_dl.files import bundled
from cpr_dl.recording.recording import Recording
from cpr_dl.runtime.intake import Intake
from cpr_dl.runtime.model import ModelChoice, load_model

#: In a folder of its own, since it is none of the models that clean.
SHIPPED_DETECTOR = bundled("exported_models", "detector", "detector.onnx")
# As long as the mixtures that it is trained on. Each moment lies in two windows.
_WINDOW_S = 65.536


def detect(recording: Recording, detector: ModelChoice = None) -> Detection:
    """The probability of compressions about four times a second, judged with hindsight.

    Args:
        recording: Only its ECG is read.
        detector: An ONNX file from `cpr-dl train model=detector`, in place of the shipped one.

    Returns:
        What `cpr_dl.analysis.compressions.periods.find_compressions` takes as its `detection`.

    Example:
        >>> from cpr_dl.synthesis.synthetic_case import synthetic_case
        >>> detection = detect(synthetic_case()[0])
        >>> bool(detection.probability.min() < 0.1 < 0.9 < detection.probability.max())
        True
    """
    model = load_model(detector or SHIPPED_DETECTOR)
    if not model.only_detects:
        raise InputError(f"{model.name} is no detector; train one with model=detector")
    hop, rate_hz = model.metadata.hop, model.metadata.rate_hz
    intake = Intake(recording.fs, rate_hz, model.metadata.baseline_s)
    ecg = np.concatenate((intake.push(recording.ecg), intake.flush()), dtype=np.float32)
    hops = len(ecg) // hop
    if not hops:
        return Detection(np.empty(0), np.empty(0))

    window = min(round(_WINDOW_S * rate_hz / hop), hops)
    # A window knows least at its ends.
    weight = np.hanning(window + 2)[1:-1]
    summed, weights = np.zeros((2, hops))
    for first in [*range(0, hops - window, max(window // 2, 1)), hops - window]:
        samples = ecg[None, first * hop : (first + window) * hop]
        _, probability = model.run(samples, model.cold_state())
        summed[first : first + window] += weight * probability[0]
        weights[first : first + window] += weight
    return Detection((np.arange(hops) + 0.5) * hop / rate_hz, summed / weights)
