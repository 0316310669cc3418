"""The folder of public recordings, and the project's own tables that describe them."""

import csv
import os
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from cpr_dl.errors import InputError
from cpr_dl.files import PathName, bundled

Row = dict[str, str]


def data_folder(given: PathName | None = None) -> Path:
    """The folder of public data: `given`, or else `CPR_DL_DATA`."""
    folder = given or os.environ.get("CPR_DL_DATA")
    if not folder:
        raise InputError("no data folder: set CPR_DL_DATA to one that `cpr-dl data fetch` filled")
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: no such data folder; `cpr-dl data fetch` makes one")
    return Path(folder).resolve()


def table_rows(name: str) -> list[Row]:
    """The rows of one of the tables in `data/`."""
    with bundled("data", name).open(newline="") as table:
        return list(csv.DictReader(table))


def required(path: Path) -> Path:
    """`path`, which must be there."""
    if not path.is_file():
        raise InputError(f"{path}: is missing from the data folder; run `cpr-dl data fetch`")
    return path


def records(
    folder: Path,
    databases: Collection[str],
    suffixes: Sequence[str],
    splits: Collection[str],
    skip_missing: bool,
) -> Iterator[tuple[Row, str, Path]]:
    """Each listed record's row in `splits.csv`, its name, and its file with the first suffix."""
    for row in table_rows("splits.csv"):
        if row["database"] in databases and row["split"] in splits:
            name = f"{row['database']}/{row['record']}"
            files = [folder / f"{name}{suffix}" for suffix in suffixes]
            if not skip_missing or all(file.is_file() for file in files):
                first, *_ = map(required, files)
                yield row, name, first
