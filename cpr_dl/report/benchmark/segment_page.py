"""The report on a cohort's labelled segments: figures, ROC curves, worst errors and methods."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from cpr_dl import __version__
from cpr_dl.cases.csv_tables import write_table
from cpr_dl.datasets.segments import read_segments
from cpr_dl.errors import InputError
from cpr_dl.evaluation import segment_scores
from cpr_dl.evaluation.segment_advice import Judged, judge_segments, played
from cpr_dl.files import PathName, whole_output
from cpr_dl.report.benchmark import rendering, segment_tables
from cpr_dl.report.benchmark.harm_tables import comparison_table
from cpr_dl.report.benchmark.layout import rhythm_label
from cpr_dl.report.benchmark.outputs import check_writable
from cpr_dl.report.benchmark.segment_tables import COMPRESSION_WORDS
from cpr_dl.runtime.model import AUTO

FORMAT_VERSION = 1
_ERRORS_OF_EACH_KIND = 8


def write_evaluation(
    manifest: PathName,
    folder: PathName,
    model: PathName = AUTO,
    *,
    against: PathName | None = None,
    split: str = "val",
    jobs: int | None = None,
) -> str:
    """Judge a model on a cohort's labelled segments and write the report, as `cpr-dl evaluate`.

    Args:
        folder: For report.html, methods.txt, figures.csv, segments.csv and evaluation.json.
        against: A model to compare it with, pair by pair.

    The other arguments are those of `cpr_dl.evaluation.judge_segments`.

    Returns:
        The main figures, in Markdown.
    """
    check_folder(Path(folder), manifest)
    old = judge_segments(manifest, against, split=split, jobs=jobs) if against else None
    return write_judged(judge_segments(manifest, model, split=split, jobs=jobs), Path(folder), old)


def check_folder(folder: Path, manifest: PathName, *more: str) -> None:
    """Refuse a folder that cannot be written, or where a file of the user's would be replaced."""
    check_writable(folder)
    is_ours = (folder / "evaluation.json").is_file()
    for name in ("report.html", "methods.txt", "figures.csv", "segments.csv", *more):
        path = folder / name
        if path.exists() and (not is_ours or path.resolve() == Path(manifest).resolve()):
            raise InputError(f"{path}: exists, and would be replaced; choose another folder")


def write_judged(judged: Judged, folder: Path, old: Judged | None = None) -> str:
    """Write the report on segments that have been judged, and return its main figures."""
    figures = segment_scores.segment_figures(judged.table)
    tables = [segment_tables.overview(figures), *segment_tables.goals(figures)]
    if comparison := old and segment_scores.compare_segments(judged.table, old.table):
        tables.insert(1, comparison_table(comparison))
    methods = segment_tables.methods_paragraph(judged, old)
    with rc_context(cast(Any, rendering.STYLE)):
        page = rendering.template("segments.html.j2").render(
            heading=f"Shock advice on labelled segments: {judged.facts['split']}",
            split=judged.facts["split"],
            about=[segment_tables.material(judged)],
            command="",
            tables=rendering.filled(tables),
            roc=rendering.images([_roc(judged.table)]),
            errors=rendering.images(_errors(judged)),
            methods=methods,
        )
    facts: dict[str, Any] = {"format_version": FORMAT_VERSION, "cpr_dl_version": __version__}
    facts |= judged.facts | {"against": old and old.facts["models"]}
    with whole_output(folder / "report.html") as draft:
        draft.write_text(page, "utf-8")
        draft.with_name("methods.txt").write_text(methods + "\n", "utf-8")
        draft.with_name("evaluation.json").write_text(json.dumps(facts, indent=2) + "\n")
        for name, table in (("figures", figures), ("segments", judged.table.drop(columns="model"))):
            write_table(draft.with_name(f"{name}.csv"), [*table], table.round(6).to_dict("records"))
    lines = [tables[0].filled().markdown(), *([f"{comparison}\n"] if comparison else [])]
    return "\n".join([*lines, f"The report is {folder / 'report.html'}"])


def _roc(table: pd.DataFrame) -> Figure | None:
    kinds = segment_scores.by_compressions(table)
    groups = [(kind, own) for kind, own in kinds if own.shockable.nunique() == 2]
    if not groups:
        return None
    figure, (whole, corner) = rendering.grid(1, 2, 4.5)
    for colour, (kind, own) in zip(rendering.BOLD, groups, strict=False):
        false_share, true_share, _ = roc_curve(own.shockable, own.p_shockable)
        shocked_pct = 100 * (own.decision == "shock").groupby(own.shockable).mean()
        for axes in (whole, corner):
            axes.plot(100 * false_share, 100 * true_share, c=colour, label=COMPRESSION_WORDS[kind])
            axes.plot(shocked_pct[False], shocked_pct[True], "o", c=colour)
            axes.set(xlabel="100 − specificity, %", ylabel="sensitivity, %")
    corner.set(xlim=(-0.2, 10), title="Where specificity is over 90%")
    whole.legend(loc="lower right")
    return figure


def _errors(judged: Judged) -> Iterator[Figure]:
    worst = segment_scores.worst_errors(judged.table, _ERRORS_OF_EACH_KIND)
    recordings = dict(read_segments(judged.spans[place] for place in worst.index))
    for row in worst.itertuples():
        recording = recordings[judged.spans[row.Index]]
        time_s = row.start_s + recording.time_s
        figure, (given, cleaned) = rendering.grid(2, 1, 2.6, "none", sharex=True)
        figure.subplots_adjust(left=0.07, right=0.99, bottom=0.17, top=0.88, hspace=0.12)
        given.plot(time_s, recording.ecg, c="#111111", lw=0.8)
        cleaned.plot(time_s, played(recording, row.model).ecg, c=rendering.BOLD[0], lw=0.8)
        given.set_title(
            f"Labelled {rhythm_label(row.rhythm)}, {COMPRESSION_WORDS[row.compressions]}. Advice: "
            f"{row.decision.replace('_', ' ')} ({row.reason}), p = {row.p_shockable:.2f}. "
            f"Patient {row.patient}, {Path(row.file).name}",
            loc="left",
        )
        given.set_ylabel("ECG, mV")
        cleaned.set(ylabel="cleaned, mV", xlabel="time, s", xlim=(row.start_s, row.end_s))
        yield figure
