"""Drafts the spans of a recording that has no labels. docs/data.md gives the rules.

The rhythm under compressions is never the network's reading of that time: a model would then be
trained and scored on its own opinion. It is the rhythm that the pauses on both sides show.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.compressions.ecg_evidence import LONGEST_LAPSE_S
from cpr_dl.analysis.compressions.periods import find_compressions
from cpr_dl.analysis.shock_marks import find_shocks
from cpr_dl.arrays import Floats
from cpr_dl.datasets.labelling.compressions import Series, sure_series
from cpr_dl.datasets.labelling.pauses import Stretch, flat_pause, rhythms_in_pause
from cpr_dl.errors import InputError
from cpr_dl.recording import Recording
from cpr_dl.runtime import load_model, separate
from cpr_dl.runtime.detection import detect
from cpr_dl.runtime.model import DEFAULT_MODEL, Model, ModelChoice

# Where compressions start and stop is known no better than this.
_EDGE_S = 0.5
_SHORTEST_SPAN_S = 4.0
# A device may stamp a shock early, and the ECG then takes a few seconds to settle.
_AROUND_SHOCK_S = (-1.5, 5.0)
# So long a time with no sure compressions, and no sign of the same rhythm, may hold another.
_LONGEST_DOUBT_S = 20.0
_SAME_RHYTHM = 0.8
# VF ends only by a shock, but beats may come and go unseen between two pauses of asystole.
_LONGEST_ASYSTOLE_S = 240.0
# In the ECG alone, a small artifact can pass for a pause for minutes.
_LONGEST_MISSED_S = 180.0


@dataclass(frozen=True)
class Draft:
    """What a model could label in one recording.

    Attributes:
        stretches: In order. Time that is in doubt has none.
        compressions_s: How long compressions were found to last, labelled or not.
        warnings: What cast doubt on the evidence for compressions.
    """

    stretches: list[Stretch]
    compressions_s: float
    warnings: tuple[str, ...] = ()

    def labelled_s(self, compressed: bool) -> float:
        """The labelled time with compressions, or without."""
        chosen = (s for s in self.stretches if (s.compressions != "none") == compressed)
        return sum(stretch.end_s - stretch.start_s for stretch in chosen)


def draft_labels(
    recording: Recording, model: ModelChoice = None, detector: ModelChoice = None
) -> Draft:
    """Find compressions and pauses, and give each the rhythm that the clean pauses show.

    Args:
        recording: What `cpr_dl.read` gives. References help to find compressions, if it has any.
        model: A shipped model's name or an ONNX file, with a rhythm head.
        detector: A network of your own that finds compressions, in place of the shipped one.

    Returns:
        Model-labelled stretches of "vf", "organised" and "asystole".

    Example:
        >>> from cpr_dl import Recording
        >>> qrs, t_wave = (np.exp(-0.5 * (np.arange(-60, 40) / width) ** 2) for width in (2, 6))
        >>> beats = np.tile(qrs + 0.25 * np.roll(t_wave, 32), 25)
        >>> noise = np.random.default_rng(0).normal(0, 0.005, len(beats))
        >>> {stretch.rhythm for stretch in draft_labels(Recording(beats + noise, 125)).stretches}
        {'organised'}
    """
    judge = judge_of_pauses(model)
    result = separate(recording, model=model)
    detection = detect(recording, detector)
    found = find_compressions(recording, result.artifact, result.advice, detection)
    shocks_s = np.r_[recording.shocks_s, find_shocks(result.advice)]
    shocked_s = shocks_s[:, None] + _AROUND_SHOCK_S
    series = list(sure_series(found, result, detection.weighed_with(result.advice)))
    faults_s = _faults_s(result.advice)
    clean = []
    for start_s, end_s in _trimmed(intervals.without(found.pauses_s, shocked_s)):
        cycles_s = _cycles_beside(series, start_s, end_s) if "ECG" in found.sources else []
        read = rhythms_in_pause(recording, start_s, end_s, judge, cycles_s)
        clean += read or flat_pause(recording, start_s, end_s, faults_s)
    compressed = under_compressions(clean, series, shocked_s, faults_s, _seen_s(result.advice))
    stretches = [s for s in (*clean, *compressed) if s.end_s - s.start_s >= _SHORTEST_SPAN_S]
    return Draft(sorted(stretches), intervals.total_s(found.periods_s), found.warnings)


def judge_of_pauses(model: ModelChoice) -> Model:
    """The network that reads the rhythm in pauses."""
    judge = load_model(model)
    if not judge.advises:
        raise InputError(f"{judge.path.stem} has no rhythm head; label with {DEFAULT_MODEL}")
    return judge


def under_compressions(
    clean: list[Stretch],
    series: list[Series],
    shocked_s: Floats,
    faults_s: Floats,
    seen_s: Mapping[str, Floats] | None = None,
) -> Iterator[Stretch]:
    """The compressions between each two clean stretches that show the same rhythm.

    Args:
        clean: The stretches without compressions whose rhythm is sure, in order.
        series: The compressions that are sure.
        shocked_s: The intervals around shocks.
        faults_s: The intervals in which the ECG is missing, blanked or off its scale.
        seen_s: For each rhythm, where the network is sure of it. That only clears the doubt about
            time which gets no label.
    """
    for before, after in pairwise(clean):
        between_s = np.array([[before.end_s, after.start_s]])
        # Any blanking in VF may be a shock that nobody logged, after which VF came back.
        breaks_s = intervals.union(shocked_s, faults_s) if before.rhythm == "vf" else shocked_s
        in_doubt_s = intervals.without(between_s, [one[:2] for one in series])
        in_doubt_s = intervals.without(in_doubt_s, (seen_s or {}).get(before.rhythm, []))
        if (
            before.rhythm != after.rhythm
            or len(intervals.overlap(between_s, breaks_s))
            or (np.diff(in_doubt_s) > _LONGEST_DOUBT_S).any()
            or (before.rhythm == "asystole" and intervals.total_s(between_s) > _LONGEST_ASYSTOLE_S)
        ):
            continue
        for one in series:
            if before.end_s <= one.start_s < after.start_s:
                for start_s, end_s in _trimmed(intervals.without(one[:2], faults_s)).tolist():
                    yield Stretch(start_s, end_s, before.rhythm, one.kind)


def _cycles_beside(series: list[Series], start_s: float, end_s: float) -> list[float]:
    """The cycles of the nearest compressions on each side of a pause."""
    if end_s - start_s > _LONGEST_MISSED_S:
        return []
    before = [s for s in series if start_s - _LONGEST_MISSED_S < s.end_s <= start_s]
    after = [s for s in series if end_s <= s.start_s < end_s + _LONGEST_MISSED_S]
    if before and after and after[0].start_s - before[-1].end_s <= LONGEST_LAPSE_S:
        # So short a break counts as a pause only if the ECG grew quieter: the hands came off.
        return []
    return [one.cycle_s for one in before[-1:] + after[:1]]


def _seen_s(advice: Advice) -> dict[str, Floats]:
    probabilities = {
        "vf": advice.p_shockable,
        "organised": advice.p_organised,
        "asystole": advice.p_asystole,
    }
    return {
        rhythm: intervals.of_rows(
            advice.time_s, advice.readable & (probability >= _SAME_RHYTHM), advice.start_s
        )
        for rhythm, probability in probabilities.items()
    }


def _faults_s(advice: Advice) -> Floats:
    is_faulty = ~advice.is_sound & ~np.isin(advice.reason, ("starting", "recovering"))
    return intervals.of_rows(advice.time_s, is_faulty, advice.start_s)


def _trimmed(intervals_s: Floats) -> Floats:
    return intervals.merged(intervals_s + np.array([_EDGE_S, -_EDGE_S]))
