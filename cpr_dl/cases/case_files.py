"""A case as a table or as JSON, and many cases as one table."""

from collections.abc import Sequence
from pathlib import Path

import orjson

from cpr_dl.cases.case import Case
from cpr_dl.cases.csv_tables import write_table
from cpr_dl.cases.facts import Facts, advice_columns, as_rows, case_facts, plain
from cpr_dl.errors import InputError
from cpr_dl.files import PathName, whole_output

FORMATS = ("csv", "json", "parquet")


def format_of(path: Path, asked: str | None = None) -> str:
    """The format asked for, or else the one that the path's ending names."""
    ending = path.suffix.lower().removeprefix(".")
    chosen = asked or ending or "csv"
    if chosen not in FORMATS:
        raise InputError(
            f"{path}: advice cannot be written as {chosen}; choose parquet, csv or json"
        )
    if ending != chosen and (ending in FORMATS or chosen == "parquet"):
        raise InputError(f"{path}: is not a name for {chosen}; end it in .{chosen}")
    return chosen


def write_advice(
    case: Case, path: PathName, name: str = "", file_format: str | None = None
) -> None:
    """Write the rows of advice as a table, or them and every other fact as JSON.

    The table is on the file's own clock, as a cleaned signal is. JSON is on the report's.
    """
    is_json = format_of(Path(path), file_format) == "json"
    arrays, recording = advice_columns(case), case.recording
    if not is_json:
        if recording.file_start_s is not None:
            arrays["time_s"] = arrays["time_s"] + (recording.file_start_s - recording.start_s)
        write_table(path, list(arrays), plain(as_rows(**arrays)))
        return
    columns = {key: plain(values.tolist()) for key, values in arrays.items()}
    with whole_output(path) as draft:
        draft.write_bytes(orjson.dumps({**case_facts(case, name), "advice": columns}) + b"\n")


def write_summaries(summaries: Sequence[Facts], path: PathName) -> None:
    """Write a table with one row for each case's summary."""
    write_table(path, list(summaries[0]), summaries)
