"""Playing each situation to each method."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from joblib import delayed

from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.resample import resample
from cpr_dl.evaluation import restoration, settings
from cpr_dl.evaluation.candidates import Methods, Output, candidates_for
from cpr_dl.evaluation.drawing import Drawer
from cpr_dl.evaluation.judging import Entrant, Row, may_need_trees, with_trees
from cpr_dl.evaluation.material import gather
from cpr_dl.evaluation.parallel import in_parallel
from cpr_dl.evaluation.protocol import UNSCORED_S
from cpr_dl.evaluation.run import score_methods
from cpr_dl.evaluation.run_facts import check_run, machine_facts
from cpr_dl.evaluation.scorecard.signals import HEARTS, MONITOR_RATE_HZ, Played, Player
from cpr_dl.evaluation.scorecard.situations import SITUATIONS, Situation
from cpr_dl.evaluation.scorecard.table import Scorecard
from cpr_dl.files import PathName
from cpr_dl.runtime.model import AUTO

_SCORED = slice(round(UNSCORED_S * MONITOR_RATE_HZ), None)
_QUICK_SHARE = 0.2
_RECORDS = {
    "challenge2015": "Whole records of hearts, intensive care",
    "holter": "Whole records of hearts, Holter",
}


def score(
    methods: Methods = (AUTO,),
    *,
    split: str = "val",
    quick: bool = False,
    situations: Sequence[Situation] = SITUATIONS,
    records: bool = True,
    data: PathName | None = None,
    jobs: int | None = None,
) -> Scorecard:
    """Score methods on the public data, in about two minutes of one core for each network.

    Args:
        methods: As for `score_methods`. After "none" or a classical filter, boosted trees advise.
        split: "val" to choose a model, "test" to publish its figures.
        quick: Play a fifth of the trials.
        situations: The rows to play.
        records: Whether to add the rows of whole records of beating hearts.
        data: The folder of public data; `CPR_DL_DATA` by default.
        jobs: How many processes; one a core by default. The figures do not depend on it.

    Returns:
        The scorecard, which prints as a table.
    """
    check_run(split, jobs)
    unfiltered, *candidates = candidates_for(methods)
    candidates = [unfiltered] * ("none" in methods) + candidates
    fitting = []
    if any(map(may_need_trees, candidates)):
        fitting = Drawer.of(gather(data, None, True, "train")).fitting()
    entrants = [with_trees(c, fitting) if may_need_trees(c) else Entrant(c) for c in candidates]
    player = Player.of(data, split)

    def played(situation: Situation) -> list[Played]:
        count = round(situation.trials * (_QUICK_SHARE if quick else 1))
        return [player.play(situation, number) for number in range(count)]

    tasks = [delayed(_answers)(entrants, situation, played(situation)) for situation in situations]
    tables = in_parallel("Scoring", tasks, jobs)
    if records:
        scored = score_methods(
            candidates,
            split=split,
            parts=["hearts"],
            quick=quick,
            data=data,
            jobs=jobs,
            for_report=unfiltered in candidates,
        )
        tables.append(_of_whole_records(scored.windows))
    facts = {
        "split": split,
        "quick": quick,
        "protocol_version": settings.PROTOCOL_VERSION,
        "methods": {candidate.name: candidate.cache_key for candidate in candidates},
    }
    return Scorecard(pd.concat(tables, ignore_index=True), facts | machine_facts())


def _answers(entrants: list[Entrant], situation: Situation, trials: list[Played]) -> pd.DataFrame:
    rows = []
    for entrant in entrants:
        candidate = entrant.candidate
        can_run_alone = not candidate.needs_reference
        if not (candidate.uses_reference if situation.with_reference else can_run_alone):
            continue
        outputs = [candidate.attempt(x.ecg, MONITOR_RATE_HZ, x.references) for x in trials]
        cleaned = [x.ecg if o.ecg is None else o.ecg for x, o in zip(trials, outputs, strict=True)]
        for_trees = [resample(x, MONITOR_RATE_HZ, RATE_HZ) for x in cleaned if entrant.trees]
        advice = entrant.advice(outputs, for_trees, [np.array([0.0, np.inf])] * len(trials))
        labels = {
            "method": candidate.name,
            "situation": situation.title,
            "rhythm": HEARTS[situation.heart].rhythm,
        }
        rows += [
            labels | _restoration(situation, trial, output) | answer
            for trial, output, answer in zip(trials, outputs, advice, strict=True)
        ]
    return pd.DataFrame(rows)


def _restoration(situation: Situation, trial: Played, output: Output) -> Row:
    row: Row = {"patient": trial.patient, "artifact_patient": trial.artifact_patient}
    if output.ecg is None:
        return row
    given, truth, cleaned = (x[_SCORED] for x in (trial.ecg, trial.truth, output.ecg))
    has_heart = HEARTS[situation.heart].rhythm != "asystole"
    if np.array_equal(given, truth):
        fall_db = restoration.power_fall_db(given, cleaned) if has_heart else np.nan
        return row | {"power_fall_db": fall_db}
    if has_heart:
        row["delta_snr_db"] = restoration.snr_db(cleaned, truth) - restoration.snr_db(given, truth)
    if output.advice is not None:
        row["expected_error_mv"] = output.advice.error_mv[output.advice.time_s > UNSCORED_S].mean()
        # As the network has it: the mean of the RMS of each eighth of a second.
        eighths = np.array_split(cleaned - truth, round(8 * len(truth) / MONITOR_RATE_HZ))
        row["found_error_mv"] = np.mean([np.sqrt(np.mean(x**2)) for x in eighths])
    return row


def _of_whole_records(windows: pd.DataFrame) -> pd.DataFrame:
    """The benchmark's windows of beating hearts, from the ECG alone and with each reference."""
    windows = windows[~windows.doubted & windows.source.isin(_RECORDS)]
    given = np.where(windows.reference == "none", "", ", with " + windows.reference_kind)
    kept = ["method", "patient", "power_fall_db", "p_shockable", "decision", "named", "ever_shock"]
    titles = windows.source.replace(_RECORDS) + given
    return windows[[*kept, "advisor"]].assign(situation=titles, rhythm="organised")
