"""The part of the protocol that scores where compressions are found."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cpr_dl.datasets.public_data import ALL_SOURCES, missing_sources
from cpr_dl.evaluation import cache
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.compression_detection import score_compression_detection, summarise_detection
from cpr_dl.evaluation.material import reading
from cpr_dl.files import sha256
from cpr_dl.progress import progress_bar
from cpr_dl.runtime.detection import SHIPPED_DETECTOR


def detection_scores(
    candidates: Sequence[Candidate], folder: Path | None, split: str, fingerprint: str
) -> pd.DataFrame:
    """`summarise_detection` for the first network with a head, since the part is a slow one.

    Empty if there is none, or no public data: a cohort's spans do not mark every compression.
    """
    able = (c for c in candidates if c.clean_method and c.advises and not c.needs_reference)
    candidate = next(able, None)
    if candidate is None or folder is None:
        return pd.DataFrame()

    path = cache.cache_file(candidate, split, "detection", fingerprint, sha256(SHIPPED_DETECTOR))
    if (scores := cache.kept(path)) is None:
        with progress_bar("Scoring detection", None), reading(ALL_SOURCES):
            is_partial = bool(missing_sources(folder))
            scores = score_compression_detection(
                folder, (split,), candidate.clean_method, is_partial
            )
        cache.keep(path, scores)
    return (
        summarise_detection(scores).assign(method=candidate.name) if len(scores) else pd.DataFrame()
    )
