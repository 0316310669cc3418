"""The tables and the words of the report on labelled segments."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cpr_dl import __version__
from cpr_dl.datasets.segments import LONGEST_S, SHORTEST_S
from cpr_dl.evaluation.comparison import FEWEST_PATIENTS, TOO_FEW
from cpr_dl.evaluation.segment_advice import Judged
from cpr_dl.evaluation.segment_scores import GOALS, MEASURES, UNDER_COMPRESSIONS
from cpr_dl.report.benchmark.layout import (
    ABSENT,
    Table,
    counted,
    number,
    rhythm_label,
    with_interval,
)

COMPRESSION_WORDS = {
    UNDER_COMPRESSIONS: "all compressions",
    "manual": "manual compressions",
    "mechanical": "mechanical compressions",
    "yes": "compressions of unstated kind",
    "none": "no compressions",
}


def overview(figures: pd.DataFrame) -> Table:
    found = _by_key(figures)
    kinds = list(dict.fromkeys(figures.compressions))
    rows = [["AUC", *(with_interval(found.get((kind, "all", "auc")), 3) for kind in kinds)]]
    for measure, (words, _) in MEASURES.items():
        rows.append([words, *(with_interval(found.get((k, "all", measure))) for k in kinds)])
    for words, rhythm in (("Shockable", "shockable"), ("Non-shockable", "non_shockable")):
        counts = (found.get((kind, rhythm, "undecided_pct")) for kind in kinds)
        cells = (f"{row.segments:,} of {row.patients:,}" if row else ABSENT for row in counts)
        rows.append([f"{words} segments, of patients", *cells])
    note = "With 95% intervals that resample patients. An undecided segment gets no shock."
    return Table("Shock advice", note, ["", *map(COMPRESSION_WORDS.__getitem__, kinds)], rows)


def goals(figures: pd.DataFrame) -> Iterator[Table]:
    """For each kind of compressions, the rhythms against the AHA's goals."""

    note = (
        "The figure must exceed the goal, and its lower limit the one in brackets. All VF is held "
        "to the goal for coarse VF, and all VT to that for rapid VT. The AHA set them for ECG "
        "without artifact, and none for the two pooled rows, which take those of VF and asystole."
    )
    found = _by_key(figures)
    for kind in dict.fromkeys(figures.compressions):
        rows = []
        for rhythm, goal in GOALS.items():
            keys = ((kind, rhythm, measure) for measure in ("sensitivity_pct", "specificity_pct"))
            for row in filter(None, map(found.get, keys)):
                is_met = row.value > goal.percent and row.lower_limit > goal.lower_limit_percent
                verdict = TOO_FEW if row.patients < FEWEST_PATIENTS else "yes" if is_met else "no"
                rows.append(
                    {
                        "rhythm": rhythm_label(rhythm),
                        "goal met": verdict,
                        "Se or Sp, %": with_interval(row),
                        "90% lower limit": number(row.lower_limit),
                        "goal (lower limit)": f"{goal.percent:g} ({goal.lower_limit_percent:g})",
                        "undecided, %": with_interval(found[kind, rhythm, "undecided_pct"]),
                        "segments": f"{row.segments:,}",
                        "patients": f"{row.patients:,}",
                    }
                )
        yield Table.of(f"The AHA's goals: {COMPRESSION_WORDS[kind]}", note, rows, labels=2)


def material(judged: Judged) -> str:
    """What was judged and what was not, in sentences."""
    table, facts = judged.table, judged.facts
    lengths_s = table.end_s - table.start_s
    kinds = table.compressions.value_counts().items()
    return (
        f"The data were {counted(len(table), 'segment')} of "
        f"{counted(table.patient.nunique(), 'patient')} (split: {facts['split']}; fingerprint "
        f"{facts['data_fingerprint']}), with a median length of {lengths_s.median():.1f} s. "
        f"{table.shockable.sum():,} were labelled shockable and {(~table.shockable).sum():,} "
        f"non-shockable; {', '.join(f'{n:,} had {COMPRESSION_WORDS[k]}' for k, n in kinds)}. "
        f"Left out were {counted(facts['too_short'], 'span')} under {SHORTEST_S:g} s, and "
        f"{counted(facts['unreadable'], 'segment')} with a flat ECG or over a tenth missing."
    ) + (" Some or all of the labels were made by a model." if facts["has_model_labels"] else "")


def methods_paragraph(judged: Judged, old: Judged | None) -> str:
    """What a paper must say for its figures to be repeated."""
    used = judged.table.reference[judged.table.reference != ""].value_counts().items()
    references = ", ".join(f"{kind} in {counted(n, 'segment')}" for kind, n in used)
    sentences = [
        f"Rhythms were analysed with cpr-dl {__version__} and the weights {_models(judged)}.",
        "Weights are named by the start of their file's SHA-256.",
        material(judged),
        f"The network was given the ECG{f' and {references}' if references else ' alone'}.",
        f"Spans of over {LONGEST_S:g} s were cut into equal segments. Each segment was played from "
        "a cold start, with the advisor's default settings, and its last decision was scored.",
        "Sensitivity is the share of shockable segments with advice to shock, and specificity the "
        "share of non-shockable ones without it, so an undecided segment counts as no shock. "
        "The forced choice is at a probability of 0.5.",
        "The 95% intervals are percentiles of 2,000 bootstrap samples of patients. The one-sided "
        "90% lower limit is the smaller of the bootstrap's and Clopper and Pearson's, and is "
        "compared with the goals of the American Heart Association (Kerber et al. 1997).",
    ]
    if "fold" in judged.table:
        sentences.append(
            "Patients were dealt into folds, those with VF apart. Each fold was judged by a model "
            "for which the next fold served as validation, and the others as training data."
        )
    if old:
        sentences.append(
            f"The comparison is pair by pair with {_models(old)}; its intervals are widened by "
            "Student's t, and are not corrected for the number of figures."
        )
    return " ".join(sentences)


def _models(judged: Judged) -> str:
    form = (
        "{weights} (shock from a probability of {shock_above:g}, no shock up to {no_shock_below:g})"
    )
    return ", ".join(form.format(**model) for model in judged.facts["models"])


def _by_key(figures: pd.DataFrame) -> dict[tuple[str, str, str], Any]:
    return {(row.compressions, row.rhythm, row.measure): row for row in figures.itertuples()}
