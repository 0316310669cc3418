"""Protocol 1 from end to end: draw the windows, run every method in parallel, summarise."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import delayed
from threadpoolctl import threadpool_limits

from cpr_dl.analysis.classical_advice import ClassicalAdvisor
from cpr_dl.arrays import Floats
from cpr_dl.datasets.labelled import LabelledSpans, labelled_spans
from cpr_dl.datasets.spans import by_source
from cpr_dl.errors import InputError, warn
from cpr_dl.evaluation import run_results, score_methods
from cpr_dl.evaluation.candidates import Candidate, Methods, candidates_for
from cpr_dl.evaluation.mixtures import Mixture, Strip, filtered
from cpr_dl.evaluation.parallel import in_parallel
from cpr_dl.evaluation.protocol import FULL, HEADLINE_SNR_DB, QUICK, WINDOW_S, Size
from cpr_dl.evaluation.protocol1 import baseline_advice, summary
from cpr_dl.evaluation.protocol1.advisor_trial import AdvisorTrial, run_advisor_trial
from cpr_dl.evaluation.protocol1.baseline_advice import Examples
from cpr_dl.evaluation.protocol1.mixer import Mixer
from cpr_dl.evaluation.protocol1.real_compressions import (
    DEVICE,
    RecordingScores,
    combined,
    score_recording,
)
from cpr_dl.evaluation.protocol1.results import (
    CONDITION,
    FIGURES,
    Results,
    data_fingerprint,
    run_facts,
)
from cpr_dl.evaluation.protocol1.window_scores import Scores, joined, score_windows
from cpr_dl.evaluation.run_facts import check_run, weights_by_method
from cpr_dl.files import PathName
from cpr_dl.progress import progress_bar
from cpr_dl.synthesis.artifacts.bank import asystole_artifacts
from cpr_dl.synthesis.ecg.bank import cache_folder, prepare_ecg_bank

_WINDOWS_A_TASK = 50


class _Baseline(NamedTuple):
    """Classical advice fitted on clean ECG, and the makings of fitting it after a filter."""

    clean: Examples
    advisors: dict[str, ClassicalAdvisor]


class _Judged(NamedTuple):
    rows: list[summary.Row]
    windows: pd.DataFrame
    decisions: pd.DataFrame


def run_benchmark(
    methods: Methods | None = None,
    *,
    split: str = "val",
    quick: bool = False,
    data: PathName | None = None,
    manifest: PathName | None = None,
    public: bool = True,
    jobs: int | None = None,
    protocol: int = 1,
) -> Results | run_results.Results:
    """Score methods under a frozen protocol.

    Args:
        methods: Names, ONNX files, functions or `Candidate`s, as a list or by name; all that the
            package has by default. A function takes `(ecg, fs)` or `(ecg, fs, references)` and
            returns the cleaned ECG.
        split: "val" to tune on, "test" to publish.
        quick: Score a small subset.
        data: The folder of public data; `CPR_DL_DATA` by default.
        manifest: A cohort, which joins the public data.
        public: False to score the cohort alone.
        jobs: How many processes; one a core by default. The figures do not depend on it.
        protocol: 1 or 2. Each has results of its own shape, so the default here stays 1.

    Returns:
        The results, which `cpr_dl.report.benchmark.write_results` turns into files.
    """
    check_run(split, jobs)
    if protocol == 2:
        where: dict[str, Any] = {"data": data, "manifest": manifest, "public": public}
        return score_methods(methods, split=split, quick=quick, jobs=jobs, for_report=True, **where)
    if protocol != 1:
        raise InputError(f"there is no protocol {protocol}; choose 1 or 2")
    candidates = candidates_for(methods)
    size = QUICK if quick else FULL
    spans = labelled_spans(data, manifest, public, ("train", split))
    train, mixer = _mixers(spans, ("train", split), jobs)
    with progress_bar("Drawing windows", None), threadpool_limits(1):
        mixtures = mixer.scored(size)
        if not mixtures:
            raise InputError(
                f"the {split} split has no {WINDOW_S:g} s of ECG without compressions; "
                "add such spans to the manifest, or keep the public data in"
            )
        baseline, fitting = _baseline(train, size)

    recordings = by_source(s for s in spans.resuscitation if s.split == split).values()
    scored_chunks, fitting_chunks = _chunks(mixtures), _chunks(fitting)
    # The long recordings go first, so that the short tasks fill in behind them.
    tasks = [delayed(score_recording)(candidates, members, quick) for members in recordings]
    advising = [c for c in candidates if c.model and c.advises and not c.uses_reference]
    tasks += [delayed(_trial)(candidate, mixer, size) for candidate in advising]
    tasks += [delayed(score_windows)(candidates, c) for c in (*scored_chunks, *fitting_chunks)]
    done = iter(in_parallel("Filtering", tasks, jobs))
    real = _by_method(islice(done, len(recordings)), combined, len(candidates))
    trials = list(islice(done, len(advising)))
    scored = _by_method(islice(done, len(scored_chunks)), joined, len(candidates))
    fitted = _by_method(done, joined, len(candidates))

    truth = baseline_advice.clean_examples([mixture.clean for mixture in mixtures]).described
    tasks = [
        delayed(_judge)(*own, truth, baseline) for own in zip(scored, fitted, real, strict=True)
    ]
    names = [candidate.name for candidate in candidates]
    judged = dict(zip(names, in_parallel("Summarising", tasks, jobs), strict=True))
    facts = run_facts(split, quick) | {
        "public_data": spans.folder is not None,
        "cohort": manifest is not None,
        "weights": weights_by_method(candidates),
        "data_fingerprint": data_fingerprint([*spans.ecg, *spans.resuscitation], mixtures),
        "real_artifact_patients": len({artifact.origin.patient for artifact in mixer.real}),
    }
    return Results(
        _table(candidates, judged, real[0].falls).assign(split=split),
        _stacked({name: own.windows for name, own in judged.items()}),
        _stacked({name: own.decisions for name, own in judged.items()}),
        candidates,
        {c.name: _strips(c, judged[c.name].windows, mixtures) for c in candidates[1:]},
        trials,
        facts,
    )


def _mixers(spans: LabelledSpans, splits: Sequence[str], jobs: int | None) -> list[Mixer]:
    # Named here, since a reused worker may have been started with another environment.
    cache = cache_folder().resolve()
    tasks = [delayed(asystole_artifacts)(spans.resuscitation)]
    for split in splits:
        tasks.append(delayed(prepare_ecg_bank)([s for s in spans.ecg if s.split == split], cache))
    real, *banks = in_parallel("Reading", tasks, jobs)
    return [Mixer(name, bank, real.select(name)) for name, bank in zip(splits, banks, strict=True)]


def _baseline(train: Mixer, size: Size) -> tuple[_Baseline | None, list[Mixture]]:
    windows, mixtures = train.fitting(size)
    clean = baseline_advice.clean_examples(windows)
    try:
        return _Baseline(clean, baseline_advice.fit_advisors(clean, "clean")), mixtures
    except InputError as error:
        warn(f"classical advice is left out: {error} to train")
        return None, []


def _trial(candidate: Candidate, mixer: Mixer, size: Size) -> AdvisorTrial:
    trial = run_advisor_trial(mixer.ecg, candidate.model, draws=size.rhythm_checks, real=mixer.real)
    return replace(trial, model=candidate.name)


def _chunks(mixtures: list[Mixture]) -> list[list[Mixture]]:
    return [mixtures[i : i + _WINDOWS_A_TASK] for i in range(0, len(mixtures), _WINDOWS_A_TASK)]


def _by_method(done: Iterator[list[Any]], join: Callable[[Any], Any], methods: int) -> list[Any]:
    parts = list(done)
    return [join([part[i] for part in parts]) for i in range(methods)]


def _judge(
    scored: Scores, fitted: Scores, real: RecordingScores, truth: Floats, baseline: _Baseline | None
) -> _Judged:
    advisors = {}
    if baseline is not None:
        examples = baseline_advice.with_filtered(baseline.clean, fitted)
        advisors = baseline_advice.fit_advisors(examples, "filtered") | baseline.advisors
    windows = baseline_advice.advised_windows(scored, advisors)
    decisions = baseline_advice.advised_moments(real.moments, real.head, advisors)
    rows = [
        *summary.window_rows(windows),
        *summary.feature_rows(windows, scored.described, truth),
        *summary.recording_rows(decisions, real.falls),
    ]
    return _Judged(rows, windows.rename_axis("window").reset_index(), decisions)


def _table(
    candidates: list[Candidate], judged: dict[str, _Judged], falls: pd.DataFrame
) -> pd.DataFrame:
    rows = [row | {"method": name} for name, own in judged.items() for row in own.rows]
    classical = [candidate.name for candidate in candidates if candidate.family == "classical"]
    rows += summary.comparison_rows({name: own.windows for name, own in judged.items()}, classical)
    if len(falls):
        on_device = falls.assign(power_fall_db=falls.device_fall_db)
        rows += (row | {"method": DEVICE} for row in summary.recording_rows(falls[:0], on_device))
    table = pd.DataFrame(rows, columns=["method", *CONDITION, "measure", *FIGURES])
    for name in {*CONDITION, "versus"} - {"snr_db"}:
        table[name] = table[name].astype(object).fillna("")
    return table.assign(
        snr_db=table.snr_db.replace(np.inf, np.nan),
        delay_s=table.method.map({c.name: c.delay_s for c in candidates}),
        uses_reference=table.method.map({c.name: c.uses_reference for c in candidates}),
    )


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    stacked = pd.concat(tables, names=["method"]).reset_index("method").reset_index(drop=True)
    return stacked.replace({"snr_db": {np.inf: np.nan}})


def _strips(candidate: Candidate, windows: pd.DataFrame, mixtures: list[Mixture]) -> list[Strip]:
    gains = windows.delta_snr_db[windows.snr_db == HEADLINE_SNR_DB].dropna()
    order = gains.sort_values(kind="stable").index
    places = {"best": -1, "median": len(order) // 2, "worst": 0} if len(order) else {}
    return [
        Strip(rank, mixtures[order[i]], filtered(candidate, mixtures[order[i]])[0], gains[order[i]])
        for rank, i in places.items()
    ]
