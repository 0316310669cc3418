"""The figures that papers on shock advice report, from the table of `judge_segments`.

Each segment weighs the same, and it is the patients who are resampled.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cpr_dl.datasets.spans import ANY_COMPRESSIONS, ANY_RHYTHM
from cpr_dl.evaluation.comparison import Comparison, Difference, judged_difference
from cpr_dl.evaluation.measures import HALF_POWER_DB
from cpr_dl.evaluation.rhythm_groups import AHA_GOALS
from cpr_dl.evaluation.statistics import Estimate, patient_auc, patient_mean, patient_share

#: All segments that have compressions, of whatever kind.
UNDER_COMPRESSIONS = "any"
# Compressions hide whether VF is coarse and VT rapid, so all of each is held to that goal.
GOALS = {
    "vf": AHA_GOALS["coarse_vf"],
    "vt": AHA_GOALS["rapid_vt"],
    "sinus": AHA_GOALS["sinus"],
    "organised": AHA_GOALS["other"],
    "asystole": AHA_GOALS["asystole"],
}
GOALS |= {"shockable": GOALS["vf"], "non_shockable": GOALS["asystole"]}
#: Each measure in words, and whether more of it is better.
MEASURES = {
    "sensitivity_pct": ("Se: shockable, and told to shock, %", True),
    "specificity_pct": ("Sp: not shockable, and not told to shock, %", True),
    "no_shock_pct": ("Not shockable, and told no shock, %", True),
    "missed_pct": ("Shockable, and told no shock, %", False),
    "undecided_pct": ("Undecided, %", False),
    "forced_sensitivity_pct": ("Se of the forced choice, %", True),
    "forced_specificity_pct": ("Sp of the forced choice, %", True),
    "erased_pct": ("Beating heart loses half its power, %", False),
}
# Deciding less often can be the price of less harm, and a forced choice is no advice.
_COMPARED = ("sensitivity_pct", "specificity_pct", "missed_pct", "erased_pct")


def segment_figures(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each kind of compressions, rhythm and measure, with its 95% interval.

    `rhythm` is "all", a label, or "shockable" or "non_shockable" for all labels of that kind.
    `lower_limit` is the one-sided 90% limit by which the AHA judges.
    """
    rows = []
    for kind, segments in by_compressions(table):
        for rhythm, own in _by_rhythm(segments):
            for measure, hits in _hits(own).items():
                patients = own.patient[hits.index].to_numpy(str)
                share = patient_share(hits.to_numpy(), patients, len(hits), by_window=True)
                rows.append((kind, rhythm, measure, *share, len(set(patients)), len(hits)))
        if segments.shockable.nunique() == 2:
            patients = segments.patient.to_numpy(str)
            auc = patient_auc(
                segments.p_shockable.to_numpy(), segments.shockable.to_numpy(), patients
            )
            rows.append((kind, "all", "auc", *auc, len(set(patients)), len(segments)))
    columns = ["compressions", "rhythm", "measure", *Estimate._fields, "patients", "segments"]
    return pd.DataFrame(rows, columns=columns)


def by_compressions(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """All segments under compressions, then each kind if that differs, then those without."""
    under = table[table.compressions != "none"]
    kinds = [kind for kind in ANY_COMPRESSIONS if (under.compressions == kind).any()]
    if len(kinds) > 1:
        yield UNDER_COMPRESSIONS, under
    for kind in (*kinds, "none"):
        if len(own := table[table.compressions == kind]):
            yield kind, own


def worst_errors(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """Up to `count` errors of each kind: wrong decisions before undecided ones, the surest first.

    Each patient's worst comes before anyone's second.
    """
    wrongness = (table.p_shockable - table.shockable).abs()
    is_wrong = table.decision == np.where(table.shockable, "no_shock", "shock")
    ranked = table.assign(rank=wrongness + is_wrong)[is_wrong | (wrongness > 0.5)]
    ranked = ranked.sort_values("rank", ascending=False, kind="stable")
    turn = ranked.groupby(["shockable", "patient"]).cumcount()
    chosen = ranked.loc[turn.sort_values(kind="stable").index].groupby("shockable").head(count)
    return chosen.sort_values(["shockable", "rank"], ascending=False).drop(columns="rank")


def compare_segments(new: pd.DataFrame, old: pd.DataFrame) -> Comparison:
    """Two models' tables of the same segments, pair by pair, with and without compressions."""
    differences = []
    for topic, chosen in (
        ("under compressions", new.compressions != "none"),
        ("no compressions", new.compressions == "none"),
    ):
        ours, theirs = _hits(new[chosen]), _hits(old[chosen])
        for measure in (name for name in _COMPARED if name in ours):
            first, second = (100.0 * hits[measure].to_numpy() for hits in (ours, theirs))
            patients = new.patient[ours[measure].index].to_numpy(str)
            words, more_is_better = MEASURES[measure]
            gain = patient_mean(first - second, patients, by_window=True)
            shown = judged_difference(gain, len(set(patients)), measure, more_is_better)
            figures = f"{words} ({topic})", first.mean(), second.mean()
            differences.append(Difference(topic, *figures, windows=len(first), **shown))
    return Comparison("the new model", "the old one", differences)


def _by_rhythm(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    pools = {"all": table, "shockable": table[table.shockable]}
    pools["non_shockable"] = table[~table.shockable]
    named = {name: table[table.rhythm == name] for name in ANY_RHYTHM if name not in pools}
    return ((name, own) for name, own in (pools | named).items() if len(own))


def _hits(table: pd.DataFrame) -> dict[str, pd.Series]:
    """For each measure, whether it holds of each segment that it applies to."""
    shockable, shocked = table.shockable, table.decision == "shock"
    leans_to_shock = table.p_shockable >= 0.5
    hits = {
        "sensitivity_pct": shocked[shockable],
        "specificity_pct": ~shocked[~shockable],
        "no_shock_pct": (table.decision == "no_shock")[~shockable],
        "missed_pct": (table.decision == "no_shock")[shockable],
        "undecided_pct": table.decision == "undecided",
        "forced_sensitivity_pct": leans_to_shock[shockable],
        "forced_specificity_pct": ~leans_to_shock[~shockable],
        "erased_pct": table.power_fall_db.dropna() >= HALF_POWER_DB,
    }
    return {name: found for name, found in hits.items() if len(found)}
