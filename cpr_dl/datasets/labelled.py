"""The one way to gather labelled spans, from the public data and from a user's cohort."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from cpr_dl.datasets.folder import data_folder
from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.datasets.public_data import FIRST_SOURCES, public_spans
from cpr_dl.datasets.sources.defibrillators import CASES
from cpr_dl.datasets.spans import RHYTHMS, SPLITS, Span
from cpr_dl.errors import InputError, warn
from cpr_dl.files import PathName


class LabelledSpans(NamedTuple):
    """`ecg` is clean ECG to mix; `resuscitation` is the spans of recordings with compressions.

    `folder` is that of the public data, if it is included.
    """

    ecg: list[Span]
    resuscitation: list[Span]
    folder: Path | None


def gather_spans(
    folder: Path | None,
    manifest: PathName | None,
    splits: Collection[str] = SPLITS,
    sources: Collection[str] = FIRST_SOURCES,
    skip_missing: bool = False,
) -> tuple[list[Span], list[Span]]:
    """The spans of the public `sources` in `folder`, and those of a cohort. Either may be None."""
    cohort = [] if manifest is None else [s for s in read_manifest(manifest) if s.split in splits]
    return [] if folder is None else public_spans(folder, sources, splits, skip_missing), cohort


def labelled_spans(
    data: PathName | None,
    manifest: PathName | None,
    public: bool = True,
    splits: Collection[str] = SPLITS,
    skip_missing: bool = False,
    sources: Collection[str] = FIRST_SOURCES,
    any_rhythm: bool = False,
) -> LabelledSpans:
    """The public data, unless a manifest comes without a data folder, and then the cohort.

    Spans that say only whether to shock are left out, unless `any_rhythm` is set.
    """
    if manifest is None and not public:
        raise InputError("without the public data there is nothing to read; give a --manifest")
    has_folder = manifest is None or data or os.environ.get("CPR_DL_DATA")
    folder = data_folder(data) if public and has_folder else None
    published, cohort = gather_spans(folder, manifest, splits, sources, skip_missing)
    spans = [span for span in published + cohort if any_rhythm or span.rhythm in RHYTHMS]
    if left_out := len(published) + len(cohort) - len(spans):
        warn(
            f"{manifest}: {left_out} span(s) say only whether to shock, and are left out here; "
            "`cpr-dl evaluate` judges them"
        )
    compressed = {span.source for span in spans if span.compressions != "none"}
    # Protocol 1 was frozen without the few clean seconds of the public defibrillator cases.
    cases = {span.source for span in published if span.source.name in CASES}
    return LabelledSpans(
        [span for span in spans if span.compressions == "none" and span.source not in cases],
        [span for span in spans if span.source in compressed],
        folder,
    )
