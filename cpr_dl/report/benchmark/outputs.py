"""The files of a run, which appear together or not at all."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cpr_dl.errors import InputError
from cpr_dl.evaluation import Comparison, run_results
from cpr_dl.evaluation.protocol1.results import Results
from cpr_dl.files import PathName, whole_output
from cpr_dl.recording.spreadsheet import as_text
from cpr_dl.report.benchmark import harm_tables
from cpr_dl.report.benchmark.harm_pages import write_harm_results
from cpr_dl.report.benchmark.protocol1 import restoration_tables
from cpr_dl.report.benchmark.protocol1.pages import html_page, markdown_page


def check_writable(folder: PathName) -> None:
    """Refuse now, rather than after the run, a place where the results cannot go."""
    nearest = next(filter(os.path.lexists, (Path(folder), *Path(folder).absolute().parents)))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is not a folder; name a folder for the results")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: cannot be written to; choose another folder")


def headline_text(results: Results | run_results.Results) -> str:
    """The run's first table, in Markdown."""
    if isinstance(results, run_results.Results):
        first = harm_tables.headline if len(results.windows) else harm_tables.detection_table
        return first(results).filled().markdown()
    return restoration_tables.headline(results).filled().markdown()


def write_results(
    results: Results | run_results.Results,
    folder: PathName,
    command: str = "",
    comparisons: Sequence[Comparison] = (),
) -> None:
    """Write results.csv, windows.csv, decisions.csv, run.json, results.md and report.html.

    Args:
        results: A run of either protocol.
        folder: Where the files go. It is made if need be.
        command: The command that gave the results, to be shown with them.
        comparisons: Of methods in a run of protocol 2. They are shown first.
    """
    if isinstance(results, run_results.Results):
        write_harm_results(results, Path(folder), command, comparisons)
        return
    versions = {name: results.run[name] for name in ("protocol_version", "format_version")}
    tables = {
        "results.csv": results.table.assign(**versions),
        "windows.csv": results.windows,
        "decisions.csv": results.decisions,
    }
    texts = {
        "run.json": json.dumps(results.run | {"command": command}, indent=2) + "\n",
        "results.md": markdown_page(results, command),
        "report.html": html_page(results, command),
    }
    with whole_output(Path(folder, "results.csv")) as draft:
        for name, table in tables.items():
            _inert(table).to_csv(draft.with_name(name), index=False, float_format="%.6g")
        for name, text in texts.items():
            draft.with_name(name).write_text(text, encoding="utf-8")


def _inert(table: pd.DataFrame) -> pd.DataFrame:
    words = ("method", "versus", "patient", "record", "recording", "error")
    return table.assign(**{name: table[name].map(as_text) for name in words if name in table})
