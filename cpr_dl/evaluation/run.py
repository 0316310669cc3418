"""Protocol 2 from end to end: gather the spans, run what is not cached, and join the scores."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import delayed
from threadpoolctl import threadpool_limits

from cpr_dl.datasets.folder import table_rows
from cpr_dl.datasets.spans import Span, by_source
from cpr_dl.errors import InputError, warn
from cpr_dl.evaluation import cache, settings
from cpr_dl.evaluation.candidates import Candidate, Methods, candidates_for
from cpr_dl.evaluation.compression_detection import detection_scores
from cpr_dl.evaluation.drawing import Drawer, Trial
from cpr_dl.evaluation.examples import worst_and_typical
from cpr_dl.evaluation.judging import Entrant, may_need_trees, with_trees
from cpr_dl.evaluation.material import COHORT, Material, gather, quick_sample
from cpr_dl.evaluation.measures import RHYTHM_POOLS
from cpr_dl.evaluation.mixture_scores import score_trials
from cpr_dl.evaluation.parallel import in_parallel
from cpr_dl.evaluation.record_scores import record_digest, score_record
from cpr_dl.evaluation.run_facts import check_run, machine_facts, weights_by_method
from cpr_dl.evaluation.run_results import FORMAT_VERSION, Results
from cpr_dl.files import PathName
from cpr_dl.filters import METHODS
from cpr_dl.runtime import shipped_models
from cpr_dl.runtime.model import AUTO
from cpr_dl.synthesis.ecg.bank import fingerprint

_TRIALS_A_TASK = 100
#: The columns of `Results.windows` after `method`, each with its value where it does not apply.
_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(("part", "source", "patient", "record"), ""),
    "lead": 0,
    "start_s": np.nan,
    "trial": -1,
    **dict.fromkeys(("rhythm", "artifact", "artifact_patient", "reference", "reference_kind"), ""),
    "failed": False,
    "error": "",
    **dict.fromkeys(("output_snr_db", "delta_snr_db", "power_fall_db", "p_shockable"), np.nan),
    **dict.fromkeys(("advisor", "decision", "named"), ""),
    "ever_shock": False,
}


def default_methods() -> list[str]:
    """The default of `clean`, the shipped models, and every classical filter."""
    return [AUTO, *shipped_models(), *METHODS]


def score_methods(
    methods: Methods | None = None,
    *,
    split: str = "val",
    parts: Collection[str] = settings.PARTS,
    quick: bool = False,
    data: PathName | None = None,
    manifest: PathName | None = None,
    public: bool = True,
    jobs: int | None = None,
    for_report: bool = False,
) -> Results:
    """Score methods under protocol 2.

    Args:
        methods: Names, ONNX files, functions or `Candidate`s, as a list or by name; by default the
            shipped models and every classical filter. A function takes `(ecg, fs)` or
            `(ecg, fs, references)` and returns the cleaned ECG.
        split: "val" to tune on, "test" to publish.
        parts: Any of "hearts", "mixtures", "real" and "detection".
        quick: Score a small subset.
        data: The folder of public data; `CPR_DL_DATA` by default.
        manifest: A cohort, which joins the public data.
        public: False to score the cohort alone.
        jobs: How many processes; one a core by default. The figures do not depend on it.
        for_report: Also score the unfiltered input, and keep windows of each method to look at.

    Returns:
        The results, whose `headline()` is a table of the main figures.
    """
    check_run(split, jobs)
    if unknown := sorted(set(parts) - set(settings.ALL_PARTS)):
        raise InputError(
            f"no part named {unknown[0]!r}; choose from {', '.join(settings.ALL_PARTS)}"
        )
    candidates = candidates_for(default_methods() if methods is None else methods)
    candidates = candidates if for_report else candidates[1:]
    if not (candidates and parts):
        raise InputError("there is nothing to score; name a method and a part")
    run = _Run(data, manifest, public, split, quick, jobs)
    chosen = [part for part in settings.PARTS if part in parts]
    scores = run.scores(candidates, chosen)
    tables = [scores[c.name, part].assign(method=c.name) for c in candidates for part in chosen]
    windows = pd.concat(tables or [_joined([], "").assign(method="")], ignore_index=True)
    windows = windows[["method", *_COLUMNS]]
    if chosen and windows.empty:
        raise InputError(
            f"the {split} split has no labelled span of {settings.RECORD_WINDOW_S:g} s for "
            f"{', '.join(chosen)}; add such spans to the manifest, or keep the public data in"
        )
    detection = pd.DataFrame()
    if "detection" in parts:
        detection = detection_scores(candidates, run.material.folder, split, run.fingerprint)
    if not chosen and detection.empty:
        raise InputError(
            "detection is scored on the public data, for a network that advises; give both"
        )
    windows = windows.assign(doubted=_is_doubted(windows))
    facts = {
        "format_version": FORMAT_VERSION,
        "protocol_version": settings.PROTOCOL_VERSION,
        "split": split,
        "parts": chosen + ["detection"] * (not detection.empty),
        "quick": quick,
        "public_data": run.material.folder is not None,
        "cohort": manifest is not None,
        "data_fingerprint": run.fingerprint,
        "weights": weights_by_method(candidates, with_detector=not detection.empty),
        "real_artifact_s": run.drawer.real_seconds() if "mixtures" in chosen else {},
    }
    results = Results(windows, candidates, facts | machine_facts(), detection)
    if for_report:
        trials = run.trials if "mixtures" in chosen else []
        for candidate in candidates[1:]:
            results.strips[candidate.name] = worst_and_typical(
                results, candidate, trials, run.spans("hearts")
            )
    return results


@dataclass(frozen=True)
class _Run:
    """Reads and draws each thing once, and only if it is needed."""

    data: PathName | None
    manifest: PathName | None
    public: bool
    split: str
    quick: bool
    jobs: int | None

    @cached_property
    def material(self) -> Material:
        return gather(self.data, self.manifest, self.public, self.split)

    @cached_property
    def train(self) -> Material:
        return gather(self.data, self.manifest, self.public, "train")

    @cached_property
    def fingerprint(self) -> str:
        return _fingerprint(self.material)

    @cached_property
    def train_fingerprint(self) -> str:
        return _fingerprint(self.train)

    @cached_property
    def drawer(self) -> Drawer:
        return Drawer.of(self.material)

    @cached_property
    def trials(self) -> list[Trial]:
        with threadpool_limits(1):
            return self.drawer.trials(self.quick)

    @cached_property
    def fitting(self) -> list[Trial]:
        with threadpool_limits(1):
            return Drawer.of(self.train).fitting()

    def spans(self, part: str) -> list[Span]:
        spans = self.material.hearts if part == "hearts" else self.material.real
        return quick_sample(spans) if self.quick else spans

    def scores(
        self, candidates: Sequence[Candidate], parts: Sequence[str]
    ) -> dict[tuple[str, str], pd.DataFrame]:
        """Each method's rows for each part."""
        files = {(c.name, part): self._cache_file(c, part) for c in candidates for part in parts}
        scores = {key: rows for key in files if (rows := cache.kept(files[key])) is not None}
        to_run = [c for c in candidates if any((c.name, part) not in scores for part in parts)]
        entrants = self._entrants(to_run)
        for part in parts:
            waiting = [e for e in entrants if (e.candidate.name, part) not in scores]
            if not waiting:
                continue
            done = in_parallel(f"Scoring {part}", self._tasks(part, waiting), self.jobs)
            for place, entrant in enumerate(waiting):
                key = entrant.candidate.name, part
                scores[key] = _joined([tables[place] for tables in done], part)
                # A lack of memory is the machine's failure, and may not come again.
                if not scores[key].error.str.contains("memory|alloc", case=False).any():
                    cache.keep(files[key], scores[key])
        return scores

    def _cache_file(self, candidate: Candidate, part: str) -> Path | None:
        given = self.split, part, self.quick, self.fingerprint
        if not (candidate.cache_key and may_need_trees(candidate)):
            return cache.cache_file(candidate, *given)
        scored_on = cache.content_digest(lambda: self._signals(part), *given)
        fitted_on = cache.content_digest(lambda: self.fitting, self.train_fingerprint)
        return cache.cache_file(candidate, part, scored_on, fitted_on)

    def _signals(self, part: str) -> object:
        """All that the methods are given in that part, and its labels."""
        if part == "mixtures":
            return self.trials
        tasks = [
            delayed(record_digest)(spans, self.material.sources[source.name])
            for source, spans in by_source(self.spans(part)).items()
        ]
        return in_parallel(f"Reading {part}", tasks, self.jobs)

    def _entrants(self, candidates: Sequence[Candidate]) -> list[Entrant]:
        entrants = {candidate.name: Entrant(candidate) for candidate in candidates}
        if headless := [candidate for candidate in candidates if may_need_trees(candidate)]:
            tasks = [delayed(with_trees)(candidate, self.fitting) for candidate in headless]
            for entrant in in_parallel("Fitting classical advice", tasks, self.jobs):
                name = entrant.candidate.name
                entrants[name] = entrant
                if entrant.trees is None:
                    warn(
                        f"classical advice after {name} is left out: it is fitted on "
                        "shockable and on organised ECG; add patients with both to train"
                    )
        return list(entrants.values())

    def _tasks(self, part: str, entrants: list[Entrant]) -> list[Any]:
        if part == "mixtures":
            numbered = list(enumerate(self.trials))
            starts = range(0, len(numbered), _TRIALS_A_TASK)
            return [
                delayed(score_trials)(entrants, numbered[i : i + _TRIALS_A_TASK]) for i in starts
            ]
        return [
            delayed(score_record)(entrants, spans, part, self.material.sources[source.name])
            for source, spans in by_source(self.spans(part)).items()
        ]


def _fingerprint(material: Material) -> str:
    spans = [*material.ecg, *material.artifacts, *material.hearts, *material.real]
    # The public files never change, and their published fingerprint is without references.
    return fingerprint(spans, with_references=COHORT in material.sources.values())


def _joined(tables: list[pd.DataFrame], part: str) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    rows = pd.concat(filled, ignore_index=True) if filled else pd.DataFrame([_COLUMNS])[:0]
    absent = {name: value for name, value in _COLUMNS.items() if name not in rows}
    return rows.assign(**absent | {"part": part})[list(_COLUMNS)]


def _is_doubted(windows: pd.DataFrame) -> pd.Series:
    """Whether others have doubted the window's published label: see data/doubted.csv."""
    doubted = pd.Series(False, windows.index)
    for row in table_rows("doubted.csv"):
        rhythms = RHYTHM_POOLS.get(row["rhythm"], (row["rhythm"],))
        doubted |= (windows.record == row["record"]) & windows.rhythm.isin(rhythms)
    return doubted & (windows.source != COHORT)
