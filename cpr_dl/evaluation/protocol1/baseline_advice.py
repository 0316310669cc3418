"""Classical advice after each filter, fitted on train patients alone."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from cpr_dl.analysis.classical_advice import ClassicalAdvisor, Classifier, describe_segments
from cpr_dl.arrays import Bools, Floats
from cpr_dl.evaluation.mixtures import CleanWindow
from cpr_dl.evaluation.protocol import WINDOW
from cpr_dl.evaluation.protocol1.window_scores import Scores
from cpr_dl.evaluation.rhythm_groups import TO_SHOCK
from cpr_dl.synthesis import RATE_HZ

HEAD = "head"
BASELINE = "trees_filtered"
ADVISORS = (HEAD, BASELINE, "mlp_filtered", "trees_clean", "mlp_clean")


class Examples(NamedTuple):
    described: Floats
    shockable: Bools


def clean_examples(windows: Sequence[CleanWindow]) -> Examples:
    place = {window: i for i, window in enumerate(dict.fromkeys(windows))}
    described = describe_segments(np.reshape([w.ecg for w in place], (-1, WINDOW)), RATE_HZ)
    return Examples(
        described[[place[window] for window in windows]],
        np.array([window.rhythm in TO_SHOCK for window in windows], bool),
    )


def with_filtered(clean: Examples, filtered: Scores) -> Examples:
    return Examples(
        np.concatenate([clean.described, filtered.described]),
        np.concatenate([clean.shockable, filtered.table.rhythm.isin(TO_SHOCK)]),
    )


def fit_advisors(examples: Examples, fitted_on: str) -> dict[str, ClassicalAdvisor]:
    return {
        f"{kind}_{fitted_on}": ClassicalAdvisor.fit(*examples, kind)
        for kind in get_args(Classifier)
    }


def advised_windows(scores: Scores, advisors: Mapping[str, ClassicalAdvisor]) -> pd.DataFrame:
    """The table with `p_NAME` and `decision_NAME` for each advisor."""
    columns = {}
    for name, advisor in advisors.items():
        columns[f"p_{name}"], columns[f"decision_{name}"] = _advice(scores, advisor)
    return scores.table.assign(**columns)


def advised_moments(
    moments: Scores, head: pd.DataFrame, advisors: Mapping[str, ClassicalAdvisor]
) -> pd.DataFrame:
    """One row for each decision of each advisor on real spans."""
    if moments.table.empty:
        return pd.DataFrame()
    tables = []
    if len(head):
        # A recording that the method failed on counts against its own advice too.
        failed = moments.table[moments.table.failed].assign(p_shockable=np.nan, decision="")
        tables.append(pd.concat([head, failed]).assign(advisor=HEAD))
    for name, advisor in advisors.items():
        p_shockable, decision = _advice(moments, advisor)
        tables.append(
            moments.table.assign(p_shockable=p_shockable, decision=decision, advisor=name)
        )
    return pd.concat([pd.DataFrame(), *tables], ignore_index=True)


def _advice(scores: Scores, advisor: ClassicalAdvisor) -> tuple[Floats, Any]:
    failed = scores.table.failed.to_numpy()
    p_shockable, decision = advisor.advise(scores.described)
    return np.where(failed, np.nan, p_shockable), np.where(failed, "", decision)
