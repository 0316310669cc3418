"""A run of protocol 2 as files: the same six as protocol 1's."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cpr_dl.cases.csv_tables import write_table
from cpr_dl.evaluation import Comparison, Question
from cpr_dl.evaluation.material import SYNTHETIC
from cpr_dl.evaluation.measures import Figure
from cpr_dl.evaluation.run_results import Results
from cpr_dl.evaluation.settings import ALL_PARTS
from cpr_dl.files import whole_output
from cpr_dl.report.benchmark import rendering
from cpr_dl.report.benchmark.harm_tables import (
    DETECTION,
    OVERVIEW,
    comparison_table,
    confusion_questions,
    harm_tables,
)
from cpr_dl.report.benchmark.layout import counted
from cpr_dl.report.benchmark.sheets import HARMS, headline_sheet, sheets

_RUN_COLUMNS = ("split", "protocol_version", "format_version")
_COLUMNS = ("method", *Question._fields, *Figure._fields, "versus", "verdict", *_RUN_COLUMNS)


def write_harm_results(
    results: Results, folder: Path, command: str, comparisons: Sequence[Comparison]
) -> None:
    tables = rendering.filled([*map(comparison_table, comparisons), *harm_tables(results)])
    about = _about(results)
    texts = {
        "run.json": json.dumps(results.run | {"command": command}, indent=2) + "\n",
        "results.md": rendering.markdown(about, command, tables),
        "report.html": rendering.run_page("harm.html.j2", results, about, command, tables=tables),
    }
    of_run = {name: results.run[name] for name in _RUN_COLUMNS}
    of_run["cpr_dl_version"], weights = results.run["versions"]["cpr-dl"], results.run["weights"]
    rows = [
        _rounded(row) | of_run | {"weights": weights.get(row["method"])}
        for row in _figure_rows(results, comparisons)
    ]
    windows = results.windows.round(4)
    is_mixture = windows.part == "mixtures"
    with whole_output(folder / "results.csv") as draft:
        write_table(draft, (*_COLUMNS, "cpr_dl_version", "weights"), rows)
        for name, own in (("windows", windows[is_mixture]), ("decisions", windows[~is_mixture])):
            write_table(draft.with_name(f"{name}.csv"), list(own), own.to_dict("records"))
        for name, text in texts.items():
            draft.with_name(name).write_text(text, encoding="utf-8")


def _figure_rows(results: Results, comparisons: Sequence[Comparison]) -> Iterator[dict[str, Any]]:
    """Every figure of the page with its interval, each patient's harm, and the differences."""
    headline = headline_sheet(results)
    asked = [q for sheet in (headline, *sheets(results)) for q in sheet.questions.values()]
    asked += [*OVERVIEW.values(), *(q for _, row in confusion_questions() for q in row)]
    for candidate in results.candidates:
        method = {"method": candidate.name}
        for question in dict.fromkeys(asked):
            if found := results.answer(candidate.name, question):
                yield method | question._asdict() | found._asdict()
        for measure in HARMS.values():
            question = Question(measure, "hearts", labels="all")
            chosen = results.select(candidate.name, question).dropna(subset="value")
            shares = chosen.groupby("patient").agg(
                value=("value", "mean"), windows=("value", "size"), failed=("failed", "sum")
            )
            for own in shares.reset_index().to_dict("records"):
                yield method | question._asdict() | own | {"patients": 1}
    for pooled in results.detection.to_dict("records"):
        labels = {name: pooled[name] for name in ("method", "reference", "patients")}
        labels |= {"part": "detection", "source": pooled["group"]}
        for name in DETECTION.values():
            yield labels | {"measure": name, "value": pooled[name]}
    for comparison in comparisons:
        names = {"method": comparison.method, "versus": comparison.against}
        for row in comparison.differences:
            question = headline.questions[row.title]
            yield question._asdict() | row._asdict() | names | {"value": row.difference}


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    return {name: round(x, 4) if isinstance(x, float) else x for name, x in row.items()}


def _about(results: Results) -> list[str]:
    run, windows = results.run, results.windows
    recorded = windows[windows.source != SYNTHETIC]
    sources = ", ".join(sorted(set(recorded.source)))
    whose = f": {counted(recorded.patient.nunique(), 'patient')} from {sources}" if sources else ""
    lines = [
        f"Protocol {run['protocol_version']}, {run['split']} split (fingerprint "
        f"{run['data_fingerprint']}){whose}. {_artifacts(results)}",
        "A network advises with its own head, or not at all. After no filter and after a classical "
        "one, boosted trees advise, fitted on train patients. The best classical filter is chosen "
        "anew for each figure, from those in the last table. results.csv has the 95% intervals.",
        *results.failures(),
        rendering.machine_line(run),
    ]
    if left_out := [part for part in ALL_PARTS if part not in run["parts"]]:
        lines.insert(1, f"These parts were not run: {', '.join(left_out)}.")
    return [*rendering.caveats(run), *lines]


def _artifacts(results: Results) -> str:
    if "mixtures" not in results.run["parts"]:
        return ""
    seconds = results.run["real_artifact_s"]
    if not seconds:
        return "The split has no compressions over asystole, so every added artifact is simulated."
    owners = " and ".join(f"{total_s:.0f} s of {name}" for name, total_s in seconds.items())
    if len(seconds) > 3:
        owners = f"{sum(seconds.values()):.0f} s of {counted(len(seconds), 'patient')}"
    return f"The real artifacts that are added to other patients' ECG are {owners}."
