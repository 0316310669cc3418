"""Everything that is known about one resuscitation, gathered for the report and for `advise`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advisor import AdvisorSettings
from cpr_dl.analysis.compression_periods import Compressions, find_compressions
from cpr_dl.analysis.no_flow import NoFlow, measure_no_flow
from cpr_dl.analysis.shock_marks import find_shocks
from cpr_dl.analysis.vf_trends import VfTrends, vf_trends
from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.recording.recording import Recording
from cpr_dl.runtime import load_model, separate
from cpr_dl.runtime.model import DEFAULT_MODEL, ModelChoice


@dataclass(frozen=True, eq=False)
class Case:
    """A reviewed recording. Every time, the advice's too, is on the file's own clock.

    Attributes:
        shock_source: "given", "device log" or "ECG".
    """

    recording: Recording
    clean: Floats
    advice: Advice
    compressions: Compressions
    no_flow: NoFlow
    trends: VfTrends
    shock_source: str
    model: str

    @staticmethod
    def of(
        recording: Recording,
        clean: Floats,
        advice: Advice,
        model: str,
        shocks_s: ArrayLike | None = None,
        circulation_s: ArrayLike | None = None,
    ) -> "Case":
        """From a cleaned ECG and its advice, whose times count from the first sample."""
        if shocks_s is not None:
            shock_source = "given"
        elif len(recording.shocks_s):
            shock_source, shocks_s = "device log", recording.shocks_s
        else:
            shock_source, shocks_s = "ECG", recording.start_s + find_shocks(advice)
        compressions = find_compressions(recording, recording.ecg - clean, advice)
        trends = vf_trends(clean, recording.fs, advice)
        advice = replace(advice, time_s=recording.start_s + advice.time_s)
        no_flow = measure_no_flow(compressions, shocks_s, advice, circulation_s=circulation_s)
        return Case(recording, clean, advice, compressions, no_flow, trends, shock_source, model)


def review(
    recording: Recording,
    *,
    model: ModelChoice = None,
    advisor: AdvisorSettings | None = None,
    shocks_s: ArrayLike | None = None,
    circulation_s: ArrayLike | None = None,
    progress: Callable[[float], None] | None = None,
) -> Case:
    """Clean a recording, advise on it, and account for its pauses.

    Args:
        recording: What `cpr_dl.read` gives.
        model: A shipped model's name, or an ONNX file.
        advisor: Replaces the model's own settings.
        shocks_s: Replaces the device's log, or the shocks found in the ECG.
        circulation_s: `[start, end]` intervals with a known pulse, in place of presumed ones.
        progress: Called with the seconds of signal just done.
    """
    if shocks_s is not None:
        _check_within(recording, np.asarray(shocks_s, float))
    loaded = load_model(model)
    name = loaded.path.stem
    if not loaded.advises:
        raise InputError(f"{name} has no rhythm head; use a model with one, like {DEFAULT_MODEL}")
    references = recording.references if loaded.uses_reference else None
    result = separate(recording.ecg, recording.fs, references, loaded, advisor, progress=progress)
    return Case.of(recording, result.ecg, result.advice, name, shocks_s, circulation_s)


def _check_within(recording: Recording, shocks_s: Floats) -> None:
    start_s, end_s = recording.start_s, recording.start_s + recording.duration_s
    for time_s in shocks_s.ravel():
        if not start_s <= time_s <= end_s:
            raise InputError(
                f"a shock at {time_s:g} s is outside the recording; give a time on its own clock, "
                f"from {start_s:g} to {end_s:g} s"
            )
