"""The index of a batch of reports: one offline page, with a sortable row for each case."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, PackageLoader

from cpr_dl.cases.cohort_tables import table_paths
from cpr_dl.cases.csv_tables import Row
from cpr_dl.cases.provenance import made_by
from cpr_dl.cases.summary import duration, percent
from cpr_dl.files import whole_output

_SIGNATURE = b'<meta name="generator" content="cpr-dl index">'


def index_path(folder: Path) -> Path:
    """`index.html`, unless the folder has one that is someone else's."""
    usual = folder / "index.html"
    try:
        with usual.open("rb") as page:
            is_free = _SIGNATURE in page.read(1024)
    except OSError:
        is_free = not os.path.lexists(usual)
    return usual if is_free else folder / "cohort_index.html"


def link(file: Path, page: Path) -> str:
    """The address of a file from a page."""
    return quote(os.fsencode(Path(os.path.relpath(file, page.parent)).as_posix()))


def write_index(
    path: Path,
    cases: Sequence[Row],
    passed_over: Mapping[Path, str],
    note: str = "",
    table_format: str = "csv",
) -> None:
    """Write the page. Each case is a row of the table `cases`, with its report under `page`."""
    templates = Environment(
        loader=PackageLoader("cpr_dl.report", "assets/cohort"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(duration=duration, percent=percent, link=lambda file: link(file, path))
    parts = templates.get_template("index.html").generate(
        cases=cases,
        tables=table_paths(path.parent, table_format),
        passed_over=passed_over,
        note=note,
        made_by=made_by(sorted({one for case in cases for one in case.get("weights", ())})),
    )
    with whole_output(path) as draft, draft.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(parts)
