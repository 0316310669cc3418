"""A case as CSV or JSON, and many cases as one table."""

import csv
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import orjson
import pandas as pd

from cpr_dl.errors import InputError
from cpr_dl.files import whole_output
from cpr_dl.recording.spreadsheet import as_text
from cpr_dl.report.case import Case
from cpr_dl.report.facts import Facts, advice_columns, case_facts, plain

FORMATS = ("csv", "json")


def format_of(path: Path, asked: str | None = None) -> str:
    """The format asked for, or else the one that the path's ending names."""
    ending = path.suffix.lower().removeprefix(".")
    chosen = asked or ending or "csv"
    if chosen not in FORMATS:
        raise InputError(f"{path}: advice cannot be written as {chosen}; choose csv or json")
    if ending in FORMATS and ending != chosen:
        raise InputError(f"{path}: is not a name for {chosen}; end it in .{chosen}")
    return chosen


def write_advice(
    case: Case, path: str | os.PathLike[str], name: str = "", file_format: str | None = None
) -> None:
    """Write the rows of advice as CSV, or them and every other fact as JSON."""
    is_json = format_of(Path(path), file_format) == "json"
    columns = advice_columns(case)
    with whole_output(path) as draft:
        if is_json:
            rows = {column: plain(values.tolist()) for column, values in columns.items()}
            draft.write_bytes(orjson.dumps({**case_facts(case, name), "advice": rows}) + b"\n")
        else:
            table = pd.DataFrame(columns)
            flags = dict.fromkeys(table.select_dtypes(bool), np.int8)
            table.astype(flags).round(4).to_csv(draft, index=False, compression=None)


def write_summaries(summaries: Sequence[Facts], path: str | os.PathLike[str]) -> None:
    """Write a CSV with one row for each case's summary."""
    with (
        whole_output(path) as draft,
        draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(summaries[0])
        for summary in summaries:
            writer.writerow(as_text(v) if isinstance(v, str) else v for v in summary.values())
