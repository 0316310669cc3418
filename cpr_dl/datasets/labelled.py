"""The labelled spans of the public data and of a user's cohort, together."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.datasets.public_data import data_folder, ecg_spans, resuscitation_spans
from cpr_dl.datasets.spans import SPLITS, Span
from cpr_dl.errors import InputError


class LabelledSpans(NamedTuple):
    """`ecg` is clean ECG to mix; `resuscitation` is the spans of recordings with compressions.

    `folder` is that of the public data, if it is included.
    """

    ecg: list[Span]
    resuscitation: list[Span]
    folder: Path | None


def labelled_spans(
    data: str | os.PathLike[str] | None,
    manifest: str | os.PathLike[str] | None,
    public: bool = True,
    splits: Collection[str] = SPLITS,
    skip_missing: bool = False,
) -> LabelledSpans:
    """The public data, unless a manifest comes without a data folder, and then the cohort."""
    if manifest is None and not public:
        raise InputError("without the public data there is nothing to read; give a --manifest")
    cohort = [] if manifest is None else [s for s in read_manifest(manifest) if s.split in splits]
    compressed = {span.source for span in cohort if span.compressions != "none"}
    ecg = [span for span in cohort if span.compressions == "none"]
    resuscitation = [span for span in cohort if span.source in compressed]
    if not (public and (manifest is None or data or os.environ.get("CPR_DL_DATA"))):
        return LabelledSpans(ecg, resuscitation, None)
    folder = data_folder(data)
    return LabelledSpans(
        ecg_spans(folder, splits, skip_missing=skip_missing) + ecg,
        resuscitation_spans(folder, splits, skip_missing=skip_missing) + resuscitation,
        folder,
    )
