"""How well compressions are found, from the ECG alone and with each reference channel."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from cpr_dl.analysis import intervals
from cpr_dl.analysis.compressions.periods import (
    SHORTEST_PAUSE_S,
    Compressions,
    find_compressions,
    periods_of,
)
from cpr_dl.arrays import Floats
from cpr_dl.datasets.folder import records, required, table_rows
from cpr_dl.datasets.public_data import ALL_SOURCES, missing_sources
from cpr_dl.datasets.sources.defibrillators import resuscitation_spans
from cpr_dl.datasets.spans import Source, by_source
from cpr_dl.dsp.compressions import by_directness
from cpr_dl.dsp.gaps import runs
from cpr_dl.evaluation import cache
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.material import reading
from cpr_dl.evaluation.protocol import REFERENCE_VALID_FROM_S
from cpr_dl.files import sha256
from cpr_dl.progress import progress_bar
from cpr_dl.recording import Recording
from cpr_dl.runtime import separate
from cpr_dl.runtime.detection import SHIPPED_DETECTOR, detect
from cpr_dl.runtime.model import ModelChoice

#: The time on each side of a marked edge that counts as neither missed nor added.
EDGE_S = 1.0
# A device also logs jolts as short series, so these are left unscored.
_SURELY_LOGGED_S = 5.0

_GROUP = ["split", "group", "reference"]
_SECONDS = ["scored_s", "right_s", "compressions_s", "missed_s", "added_s", "unknown_s"]
_COLUMNS = [*_GROUP, "record", "patient", "method", *_SECONDS, "fraction_error_points"]


@dataclass(frozen=True, eq=False)
class Marked:
    """A recording whose compressions, `periods_s`, are known during `scored_s`."""

    group: str
    record: str
    patient: str
    split: str
    recording: Recording
    periods_s: Floats
    scored_s: Floats


def detection_scores(
    candidates: Sequence[Candidate], folder: Path | None, split: str, fingerprint: str
) -> pd.DataFrame:
    """`summarise_detection` for the first network with a head, since the part is a slow one.

    Empty if there is none, or no public data: a cohort's spans do not mark every compression.
    """
    able = (c for c in candidates if c.clean_method and c.advises and not c.needs_reference)
    candidate = next(able, None)
    if candidate is None or folder is None:
        return pd.DataFrame()

    path = cache.cache_file(candidate, split, "detection", fingerprint, sha256(SHIPPED_DETECTOR))
    if (scores := cache.kept(path)) is None:
        with progress_bar("Scoring detection", None), reading(ALL_SOURCES):
            method, is_partial = candidate.clean_method, bool(missing_sources(folder))
            scores = score_compression_detection(folder, (split,), method, is_partial)
        cache.keep(path, scores)
    if scores.empty:
        return pd.DataFrame()
    return summarise_detection(scores).assign(method=candidate.name)


def score_compression_detection(
    folder: Path,
    splits: Collection[str] = ("test",),
    model: ModelChoice = "auto",
    skip_missing: bool = False,
    detector: ModelChoice = None,
) -> pd.DataFrame:
    """Score the public recordings. A device's log is the truth there, so it is never heard.

    Args:
        folder: The public data.
        splits: Whose patients to score.
        model: A network with a rhythm head, or "auto".
        skip_missing: Whether to pass over recordings that are not in the folder.
        detector: A network of your own that finds compressions, in place of the shipped one.

    Returns:
        A row for each recording and `reference`: "none", each kind alone, and "all" of several.
        The figures are those of `score_periods`. `summarise_detection` pools them.
    """
    rows = []
    for marked in marked_recordings(folder, splits, skip_missing):
        whose = {name: getattr(marked, name) for name in ("split", "group", "record", "patient")}
        channels = marked.recording.references
        kinds, detection = by_directness(channels), detect(marked.recording, detector)
        choices = {"none": [], **{kind: [kind] for kind in kinds}}
        for reference, heard in (choices | ({"all": kinds} if len(kinds) > 1 else {})).items():
            recording = replace(
                marked.recording,
                references={kind: channels[kind] for kind in heard},
                compressions_s=np.empty(0),
            )
            out = separate(recording, model=model)
            found = find_compressions(recording, out.artifact, out.advice, detection)
            scores = score_periods(found, marked.periods_s, marked.scored_s)
            rows.append({**whose, "reference": reference, "method": out.method, **scores})
    return pd.DataFrame(rows, columns=_COLUMNS)


def score_periods(found: Compressions, true_s: Floats, scored_s: Floats) -> dict[str, float]:
    """Hold one decision against the true periods.

    Args:
        found: The decision.
        true_s: The true periods.
        scored_s: The time for which they are known.

    Returns:
        Seconds, and the error of the compression fraction between the first true compression and
        the last. Unknown time is never right, and is missed if it held compressions. `missed_s`
        and `added_s` leave out `EDGE_S` around each true edge; the others leave out nothing.

    Example:
        >>> whole_s, true_s = np.array([[0.0, 100]]), np.array([[0.0, 40], [60, 100]])
        >>> found = Compressions(np.empty(0), np.array([[0.0, 45], [70, 100]]), whole_s)
        >>> scores = score_periods(found, true_s, whole_s)
        >>> [round(scores[k]) for k in ("right_s", "missed_s", "added_s", "fraction_error_points")]
        [85, 9, 4, -5]
    """

    def seconds(time_s: Floats, within_s: Floats = scored_s) -> float:
        return intervals.total_s(intervals.overlap(time_s, within_s))

    def share(part_s: Floats, whole_s: Floats) -> float:
        return seconds(part_s, whole_s) / (intervals.total_s(whole_s) or np.nan)

    off_edges_s = intervals.without(scored_s, true_s.reshape(-1, 1) + np.array([-EDGE_S, EDGE_S]))
    episode_s = intervals.overlap(intervals.merged(true_s, np.inf), scored_s)
    fraction = share(found.periods_s, intervals.overlap(episode_s, found.observed_s))
    return {
        "scored_s": intervals.total_s(scored_s),
        "right_s": seconds(intervals.overlap(found.periods_s, true_s))
        + seconds(intervals.without(found.pauses_s, true_s)),
        "compressions_s": seconds(true_s),
        "missed_s": seconds(intervals.without(true_s, found.periods_s), off_edges_s),
        "added_s": seconds(intervals.without(found.periods_s, true_s), off_edges_s),
        "unknown_s": seconds(intervals.outside(found.observed_s)),
        "fraction_error_points": 100 * (fraction - share(true_s, episode_s)),
    }


def summarise_detection(scores: pd.DataFrame) -> pd.DataFrame:
    """Pool the recordings of each split, group and reference.

    Args:
        scores: What `score_compression_detection` gives.

    Returns:
        Counts of records and patients, summed seconds, `right_percent` and `added_percent` of the
        scored time, and the fraction's error in the recording where it is largest.
    """
    pooled = scores.groupby(_GROUP, sort=False).agg(
        records=("record", "size"),
        patients=("patient", "nunique"),
        **{name: (name, "sum") for name in _SECONDS},
        fraction_error_points=(
            "fraction_error_points",
            lambda errors: max(errors.dropna(), key=abs, default=np.nan),
        ),
    )
    return pooled.assign(
        right_percent=100 * pooled.right_s / pooled.scored_s,
        added_percent=100 * pooled.added_s / pooled.scored_s,
    ).reset_index()


def marked_recordings(
    folder: Path, splits: Collection[str], skip_missing: bool = False
) -> Iterator[Marked]:
    """The public recordings whose compressions are known, read one at a time."""
    yield from _defibrillators(folder, splits, skip_missing)
    yield from _intensive_care(folder, splits, skip_missing)


def _defibrillators(folder: Path, splits: Collection[str], skip_missing: bool) -> Iterator[Marked]:
    # A patient who is in training at all is a training patient here.
    trained = {row["recording"] for row in table_rows("spans.csv") if row["split"] == "train"}
    for source in by_source(resuscitation_spans(folder, splits, skip_missing)):
        split = "train" if source.name in trained else "test"
        if split not in splits:
            continue
        recording = source.read()
        present_s = runs(np.isfinite(recording.ecg)) / recording.fs
        scored_s = intervals.merged(recording.start_s + present_s)
        if source.name == "cprdat_case1":
            marks = pd.read_csv(required(source.path.with_name("Ann_CC-periods.csv.bz2")))
            periods_s, group = marks.to_numpy()[:, 1:], f"{source.name} (physicians)"
        else:
            logged_s = intervals.merged(periods_of(recording.compressions_s), SHORTEST_PAUSE_S)
            periods_s = intervals.longer_than(logged_s, _SURELY_LOGGED_S)
            scored_s = intervals.without(scored_s, intervals.without(logged_s, periods_s))
            group = f"{source.name} (device log)"
        if in_step_s := REFERENCE_VALID_FROM_S.get(source.name):
            scored_s = intervals.overlap(scored_s, [in_step_s, np.inf])
        yield Marked(group, source.name, source.name, split, recording, periods_s, scored_s)


def _intensive_care(folder: Path, splits: Collection[str], skip_missing: bool) -> Iterator[Marked]:
    """Of a patient who had compressions, only marked time is scored. The marks are a model's."""
    marks = table_rows("challenge2015_spans.csv")
    compressed = {row["record"] for row in marks if row["compressions"] != "none"}
    resuscitated = {
        row["patient"]
        for row in table_rows("splits.csv")
        if row["database"] == "challenge2015" and row["record"] in compressed
    }
    for row, name, path in records(
        folder, ["challenge2015"], [".hea", ".mat"], splits, skip_missing
    ):
        own = [mark for mark in marks if mark["record"] == row["record"]]
        if row["patient"] in resuscitated and not own:
            continue
        recording = Source(name, path, lead=0).read()
        scored_s = intervals.merged([0, recording.duration_s])
        group = "challenge2015, no compressions"
        if row["patient"] in resuscitated:
            scored_s, group = _time_of(own), "challenge2015, compressions (model-labelled)"
        periods_s = _time_of([mark for mark in own if mark["compressions"] != "none"])
        yield Marked(group, name, row["patient"], row["split"], recording, periods_s, scored_s)


def _time_of(marks: list[dict[str, str]]) -> Floats:
    return intervals.merged([(float(mark["start_s"]), float(mark["end_s"])) for mark in marks])
