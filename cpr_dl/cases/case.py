"""Everything that is known about one resuscitation, gathered for the report and for `advise`."""

import warnings as python_warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advice.advisor import AdvisorSettings
from cpr_dl.analysis.breaths import Ventilation, measure_ventilation
from cpr_dl.analysis.circulation import Circulation
from cpr_dl.analysis.compressions.evidence import Detection
from cpr_dl.analysis.compressions.no_flow import NoFlow, measure_no_flow
from cpr_dl.analysis.compressions.periods import Compressions, find_compressions
from cpr_dl.analysis.compressions.quality import Quality, measure_quality, with_logged_times
from cpr_dl.analysis.shock_marks import find_shocks
from cpr_dl.analysis.vf.returns import find_vf_returns, unconfirmed_vf, vf_before_advice_s
from cpr_dl.analysis.vf.trends import VfTrends, vf_trends
from cpr_dl.arrays import Floats, no_values
from cpr_dl.cases.circulation import find_circulation
from cpr_dl.cases.corrections import Corrections
from cpr_dl.cases.provenance import weights_of
from cpr_dl.datasets.labels import shocks_labelled
from cpr_dl.errors import InputError, InputWarning
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.undating import own_span_s, own_time_s, undated
from cpr_dl.runtime import load_model, resolve_method, separate
from cpr_dl.runtime.detection import SHIPPED_DETECTOR, detect
from cpr_dl.runtime.model import AUTO, DEFAULT_MODEL, ModelChoice

Progress = Callable[[float], None]
# Times that people write down are rounded.
_ROUNDING_S = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A reviewed recording. Every time, the advice's too, is on the clock of `recording`.

    Attributes:
        clean: The cleaned ECG of the strips and of the measures of VF.
        advice: Its probabilities and decisions are the network's. Its `compressions`,
            `vf_returned` and `rhythm` are the review's, with hindsight and corrections.
        shock_source: "given", "device log" or "ECG".
        model: The network that advised.
        reference: The kind of reference channel that it used, if any.
        strips_model: The method that made `clean`.
        warnings: What looked wrong in the file and in its analysis, one line each.
        weights: The name and hash of each network that ran.
        quality: Each compression's depth and rate, and the manual and mechanical time.
        ventilation: The breaths and the EtCO2.
        circulation: The times with a pulse, each with its source.
        error_mv: The error that the method expects of `clean`; NaN or empty if it gives none.
    """

    recording: Recording
    clean: Floats
    advice: Advice
    compressions: Compressions
    no_flow: NoFlow
    trends: VfTrends
    shock_source: str
    model: str
    name: str = ""
    reference: str | None = None
    strips_model: str = ""
    warnings: tuple[str, ...] = ()
    corrections: Corrections = field(default_factory=Corrections)
    weights: tuple[str, ...] = ()
    quality: Quality = field(default_factory=Quality)
    ventilation: Ventilation = field(default_factory=Ventilation)
    circulation: tuple[Circulation, ...] = ()
    error_mv: Floats = field(default_factory=no_values)

    def __repr__(self) -> str:
        return (
            f"<Case {self.name!r} by {self.model}: {self.no_flow.compressions_s:.0f} s of "
            f"compressions, shocks {len(self.no_flow.shocks)}, warnings {len(self.warnings)}>"
        )

    @staticmethod
    def of(
        recording: Recording,
        clean: Floats,
        advice: Advice,
        model: str,
        shocks_s: ArrayLike | None = None,
        circulation_s: ArrayLike | None = None,
        *,
        corrections: Corrections | None = None,
        strips: Floats | None = None,
        detection: Detection | None = None,
    ) -> "Case":
        """From a cleaned ECG and its advice. `strips` is shown in place of `clean` if given."""
        corrections = corrections or Corrections()
        advice = advice.on_clock(0.0)
        if shocks_s is not None:
            shock_source = "given"
        elif len(recording.shocks_s):
            shock_source, shocks_s = "device log", recording.shocks_s
        else:
            shock_source, shocks_s = "ECG", recording.start_s + find_shocks(advice)
        shocks_s = corrections.shocks_s(np.asarray(shocks_s, float).ravel(), recording.log.shocks)
        found = find_compressions(recording, recording.ecg - clean, advice, detection)
        whole_s = [recording.start_s, recording.start_s + recording.duration_s]
        compressions = with_logged_times(corrections.compressions(found, whole_s), recording)
        quality = corrections.kinds(
            measure_quality(recording, compressions), compressions.periods_s
        )
        ventilation = measure_ventilation(recording)

        advice = advice.on_clock(recording.start_s)
        shown = clean if strips is None else strips
        reviewed = _with_hindsight(advice, shown, recording.fs, compressions, shocks_s, corrections)
        circulation, doubts = find_circulation(
            recording, reviewed, compressions, shocks_s, ventilation, circulation_s, corrections
        )
        # What could have been saved depends on what the network said, not on what was so.
        pulse_s = [one[:2] for one in circulation]
        no_flow = measure_no_flow(compressions, shocks_s, advice, circulation_s=pulse_s)
        return Case(
            recording,
            shown,
            reviewed,
            compressions,
            no_flow,
            vf_trends(shown, recording.fs, reviewed.on_clock(0.0)),
            shock_source,
            model,
            name=recording.name,
            reference=advice.reference,
            strips_model=model,
            warnings=(*recording.warnings, *compressions.warnings, *ventilation.warnings, *doubts),
            corrections=corrections,
            quality=quality,
            ventilation=ventilation,
            circulation=circulation,
        )


def review(
    recording: Recording,
    *,
    model: ModelChoice = AUTO,
    strips_model: ModelChoice = None,
    detector: ModelChoice = None,
    name: str = "",
    corrections: Corrections | None = None,
    advisor: AdvisorSettings | Mapping[str, Any] | None = None,
    shocks_s: ArrayLike | None = None,
    circulation_s: ArrayLike | None = None,
    warnings: Iterable[str] = (),
    progress: Progress | None = None,
    keep_clock: bool = False,
) -> Case:
    """Clean a recording, advise on it, and account for its pauses.

    Args:
        recording: What `cpr_dl.read` gives.
        model: Any method of `cpr_dl.clean`. One that cannot advise, such as tasnet-offline or a
            filter, makes the strips, and "auto" advises.
        strips_model: Another method, for the strips and the measures of VF.
        detector: A network of your own that finds compressions, in place of the shipped one.
        name: The case's title, in place of the recording's name.
        corrections: What `cpr_dl.cases.corrections.corrections_for` gives.
        advisor: Replaces the model's own settings; a mapping replaces those that it names.
        shocks_s: Replaces the device's log, or the shocks found in the ECG.
        circulation_s: `[start, end]` intervals with a pulse, in place of those found.
        warnings: More lines to show with those of the reader and of the analysis.
        progress: Called with the seconds of signal just done.
        keep_clock: Keep the file's clock even if it tells the date or the time of day. Otherwise
            the case counts from the first sample. Times may be given on either clock.

    Returns:
        The case. `cpr_dl.cases.facts.case_facts` gives its figures.

    Example:
        >>> from cpr_dl.synthesis.synthetic_case import synthetic_case
        >>> case = review(synthetic_case()[0], name="Drill", shocks_s=[20.0])
        >>> case.name, case.no_flow.shocks[0].time_s
        ('Drill', 20.0)
    """
    recording = recording if keep_clock else undated(recording)
    corrections = corrections and corrections.on_clock_of(recording)
    if shocks_s is not None:
        shocks_s = [own_time_s(recording, s) for s in np.asarray(shocks_s, float).ravel()]
    if circulation_s is not None:
        spans_s = np.asarray(circulation_s, float).reshape(-1, 2)
        circulation_s = [own_span_s(recording, *span_s) for span_s in spans_s]
    _check_within(recording, shocks_s, corrections or Corrections())
    method = resolve_method(model)
    if not method.advises and strips_model is None:
        model, strips_model, method = AUTO, model, resolve_method(AUTO)
    if not (method.model and method.advises):
        raise InputError(f"{method.name} has no rhythm head; advise with {DEFAULT_MODEL}")
    # The advisor is told of the shocks that the user gives, in place of the log's.
    told = recording if shocks_s is None else replace(recording, shocks_s=np.sort(shocks_s))
    step = progress and (lambda done_s: progress(done_s / 2 if strips_model else done_s))

    with _input_warnings() as raised:
        result = shown = separate(told, model=model, advisor=advisor, progress=step)
        if strips_model is not None:
            shown = separate(recording, model=strips_model, progress=step, with_advice=False)
    case = Case.of(
        recording,
        result.ecg,
        result.advice,
        result.method or method.name,
        shocks_s,
        circulation_s,
        corrections=corrections,
        strips=shown.ecg,
        detection=detect(recording, detector),
    )
    weights = (
        *weights_of(model, result.method),
        *weights_of(strips_model or model, shown.method),
        load_model(detector or SHIPPED_DETECTOR).weights,
    )
    return replace(
        case,
        weights=tuple(dict.fromkeys(weights)),
        error_mv=shown.error_mv,
        name=name or case.name,
        strips_model=shown.method or case.model,
        warnings=tuple(dict.fromkeys((*warnings, *case.warnings, *raised))),
    )


def _with_hindsight(
    advice: Advice,
    ecg: Floats,
    fs: float,
    compressions: Compressions,
    shocks_s: Floats,
    corrections: Corrections,
) -> Advice:
    """With VF from its onset, a person's rhythms, the compressions found, and the returns of VF."""
    labelled_s, denied_s = corrections.rhythms_s(), corrections.not_shockable_s()
    is_doubted = intervals.contains(denied_s, advice.time_s)
    is_doubted |= unconfirmed_vf(advice, ecg, fs, shocks_s)
    is_doubted &= advice.rhythm == "shockable"
    advice = replace(advice, rhythm_uncertain=advice.rhythm_uncertain | is_doubted)
    early_s = vf_before_advice_s(_with_rhythms(advice, labelled_s), ecg, fs, shocks_s)
    early_s = intervals.without(early_s, intervals.union(denied_s, *labelled_s.values()))
    labelled_s["shockable"] = intervals.union(labelled_s["shockable"], early_s)
    reviewed = _with_rhythms(advice, labelled_s)
    return replace(
        reviewed,
        compressions=intervals.contains(compressions.periods_s, advice.time_s),
        vf_returned=find_vf_returns(reviewed, ecg, fs, shocks_s, labelled_s["shockable"]),
    )


def _with_rhythms(advice: Advice, labelled_s: Mapping[str, Floats]) -> Advice:
    rhythm, uncertain = advice.rhythm, advice.rhythm_uncertain
    for name, time_s in labelled_s.items():
        rows = intervals.contains(time_s, advice.time_s)
        uncertain = np.where(rows, name == "uncertain", uncertain)
        if name != "uncertain":
            rhythm = np.where(rows, name, rhythm)
    return replace(advice, rhythm=rhythm, rhythm_uncertain=uncertain)


@contextmanager
def _input_warnings() -> Iterator[list[str]]:
    """Note the warnings about the input, whatever the filters are, and then raise them as usual."""
    lines: list[str] = []
    with python_warnings.catch_warnings(record=True) as caught:
        python_warnings.simplefilter("always", InputWarning)
        yield lines
    for one in caught:
        if issubclass(one.category, InputWarning):
            lines.append(str(one.message))
        python_warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


def _check_within(
    recording: Recording, shocks_s: ArrayLike | None, corrections: Corrections
) -> None:
    start_s, end_s = recording.start_s, recording.start_s + recording.duration_s
    mend = f"give a time on its own clock, from {start_s:g} to {end_s:g} s"
    given_s = np.asarray([] if shocks_s is None else shocks_s, float).ravel()
    for time_s in (*given_s, *shocks_labelled(corrections.by_person)):
        if not start_s <= time_s <= end_s:
            raise InputError(f"a shock at {time_s:g} s is outside the recording; {mend}")
    for row in corrections.by_person:
        if row.end_s < start_s - _ROUNDING_S or row.start_s > end_s + _ROUNDING_S:
            raise InputError(f"a correction at {row.start_s:g} s is outside the recording; {mend}")
