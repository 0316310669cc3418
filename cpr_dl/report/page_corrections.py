"""The corrections that a page holds: putting them in, and keeping them when it is made again."""

import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson

from cpr_dl.cases.case import Case
from cpr_dl.cases.corrections import corrections_for
from cpr_dl.cases.jobs import Job
from cpr_dl.cases.saved_corrections import corrected, corrections_path
from cpr_dl.datasets.labels import EVENTS, LABELLERS, UNKNOWN, Label
from cpr_dl.datasets.manifest import CHECKSUM, UNDATED, file_checksum, label_of, manifest_row
from cpr_dl.datasets.spans import ANY_COMPRESSIONS, ANY_RHYTHM, SPLITS, Source
from cpr_dl.errors import warn

_DATA = re.compile(rb'<script type="application/json" id="case">([^<]*)</script>')
_IS_CORRECTED = b'id="corrected"'


def page_manifest(case: Case, page: Path, source: Source | None, patient: str) -> dict[str, Any]:
    """The case's rows so far, and the blank from which the page makes more."""
    labels, folder, split = case.corrections.labels, page.resolve().parent, SPLITS[0]
    if labels:
        source, patient, split = labels[0].source, patient or labels[0].patient, labels[0].split
    patient = patient or (source.name if source else case.recording.name) or case.name
    blank = manifest_row(Label(source or Source("", folder), patient, split, 0, 0), folder)
    added = {CHECKSUM: file_checksum(source.path) if source else ""}
    if case.recording.file_start_s is not None:
        added |= UNDATED
    return {
        "name": corrections_path(page).name,
        "identity": added[CHECKSUM] or zlib.crc32(case.recording.ecg.tobytes()),
        "columns": [*blank, *added],
        "choices": {
            "compressions": (*ANY_COMPRESSIONS, UNKNOWN),
            "rhythm": (*ANY_RHYTHM, UNKNOWN),
            "event": EVENTS,
            "labelled_by": LABELLERS,
        },
        "blank": blank | added | ({} if source else {"file": ""}),
        "rows": [manifest_row(label, folder) | added for label in labels],
    }


def with_page_corrections(job: Job, *, keep: bool = True) -> Job:
    """A job that would drop the corrections of the page that it replaces keeps them, or warns."""
    page = job.target
    if job.corrections or job.problem or corrections_path(page).is_file() or not page.is_file():
        return job
    content = page.read_bytes()
    if _IS_CORRECTED not in content or not (data := _DATA.search(content)):
        return job
    with suppress(ValueError, KeyError, TypeError):  # it is damaged, or of another recording
        rows = orjson.loads(data[1])["manifest"]["rows"] if keep else []
        labels = [label_of(row, page.resolve().parent) for row in rows]
        job = corrected(job, corrections_for(labels, job.source))
    fate = "kept; delete the page to drop them" if job.corrections else "dropped"
    warn(f"{page}: its earlier corrections are {fate}")
    return job
