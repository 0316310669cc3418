"""Tidy tables across a cohort. docs/cohorts.md defines each column."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from cpr_dl.cases.csv_tables import Row, open_table
from cpr_dl.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT_VERSION = 2

_OF_THE_CASE = ("case", "patient", "corrected")
_MADE_BY = ("cpr_dl_version", "weights")
_SPAN = ("start_s", "end_s", "duration_s")
_OF_CPR = (
    *("manual_s", "mechanical_s", "median_depth_mm", "depth_in_guidelines", "rate_in_guidelines"),
    *("breaths_per_min", "median_etco2_mmhg"),
)
COLUMNS = {
    "cases": (
        *(*_OF_THE_CASE, "recording", "error", "warnings"),
        *("model", "strips_model", "ecg_channel", "reference", "reference_channel"),
        *("start_s", "duration_s", "episode_s", "arrest_s", "compressions_s", "no_flow_s"),
        *("avoidable_no_flow_s", "circulation_s", "unknown_s"),
        *("arrest_compression_fraction", "compression_fraction", "rate_per_min"),
        *("compression_source", "shocks", "shock_source", "vf_returns"),
        *("shockable_s", "organised_s", "asystole_s", "uncertain_s", "unreadable_s"),
        *("advised_shock_s", "advised_no_shock_s", "advised_undecided_s"),
        *("cpr_dl_version", "format_version", "weights"),
        *(*_OF_CPR, "manual_rate_per_min", "manual_depth_mm", "mechanical_rate_per_min"),
        *("mechanical_depth_mm", "depth_source", "etco2_source"),
        *("rosc_s", "rosc_suggested", "roscs", "rearrests", "circulation_source"),
    ),
    "shocks": (
        *(*_OF_THE_CASE, "shock_number", "time_s", "rhythm_before", "rhythm_after", "success"),
        *("pause_before_s", "pause_after_s", "amsa_mv_hz", "mean_frequency_hz", "survival_index"),
        *("amsa_pause_mv_hz", "amsa_compressions_mv_hz", "amsa_cleaned_mv_hz", *_MADE_BY),
        *("measured_in", "energy_j", "delivered_energy_j", "impedance_ohm"),
        *("charge_start_s", "charged_s"),
    ),
    "pauses": (
        *(*_OF_THE_CASE, *_SPAN, "no_flow_s", "avoidable_s"),
        *("advice", "shocks", "before_shock_s", *_MADE_BY),
    ),
    "rhythms": (*_OF_THE_CASE, *_SPAN, "rhythm", *_MADE_BY),
    "circulation": (
        *(*_OF_THE_CASE, *_SPAN, "source", "suggested", "is_return", "rearrested", *_MADE_BY),
    ),
    "minutes": (
        *(*_OF_THE_CASE, "start_s", "end_s", "compressions_s", "no_flow_s"),
        *("compression_fraction", "rate_per_min", *_OF_CPR, *_MADE_BY),
    ),
    "compressions": (*_OF_THE_CASE, "time_s", "depth_mm", "rate_per_min", "kind", *_MADE_BY),
    "etco2": (*_OF_THE_CASE, "time_s", "etco2_mmhg", *_MADE_BY),
}


def table_paths(folder: Path, table_format: str = "csv") -> dict[str, Path]:
    """Where each table of a folder of results is."""
    return {table: folder / f"cohort_{table}.{table_format}" for table in COLUMNS}


def read_table(folder: Path, name: str, table_format: str = "csv") -> "DataFrame":
    """One of the tables in a folder of results. A name such as 007 stays text."""
    import pandas as pd

    path = table_paths(folder, table_format).get(name)
    if not (path and path.is_file()):
        raise InputError(
            f"{folder}: has no table {name!r}; advise and report write {', '.join(COLUMNS)}"
        )
    if table_format == "parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, converters={"case": str, "patient": str})


@contextmanager
def cohort_tables(folder: Path, table_format: str = "csv") -> Iterator[Callable[[Row, Row], None]]:
    """Write the tables as the cases come, so that no case stays in memory.

    Yields a function of a case's row of `cases`, and its lists of rows of the other tables by
    name, as `case_rows` gives them. The tables replace earlier ones only once they are whole.
    """
    with ExitStack() as stack:
        add_to = {
            table: stack.enter_context(open_table(path, COLUMNS[table]))
            for table, path in table_paths(folder, table_format).items()
        }

        def add_case(case: Row, rows: Row) -> None:
            add_to["cases"]({**case, "format_version": FORMAT_VERSION})
            of_the_case = {column: case.get(column) for column in (*_OF_THE_CASE, *_MADE_BY)}
            for table in COLUMNS.keys() - {"cases"}:
                for row in rows.get(table, ()):
                    add_to[table]({**row, **of_the_case})

        yield add_case
