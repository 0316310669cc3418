"""The list of public sources, each of which has a file of its own in sources/."""

from collections.abc import Callable, Collection
from pathlib import Path

from cpr_dl.datasets.folder import data_folder
from cpr_dl.datasets.sources import cardially, challenge2015, ludb
from cpr_dl.datasets.sources.defibrillators import resuscitation_spans
from cpr_dl.datasets.sources.holter import ecg_spans
from cpr_dl.datasets.sources.nstdb import noise_records
from cpr_dl.datasets.spans import SPLITS, Span
from cpr_dl.errors import InputError, warn

__all__ = [
    "ALL_SOURCES",
    "FIRST_SOURCES",
    "data_folder",
    "ecg_spans",
    "missing_sources",
    "noise_records",
    "public_spans",
    "resuscitation_spans",
]

_SPANS: dict[str, Callable[[Path, Collection[str], bool], list[Span]]] = {
    "holter": ecg_spans,
    "defibrillators": resuscitation_spans,
    "cardially": cardially.spans,
    "challenge2015": challenge2015.spans,
    "ludb": ludb.spans,
}
ALL_SOURCES = tuple(_SPANS)
#: What protocol 1 rests on, and all that a data folder from the first release holds.
FIRST_SOURCES = ("holter", "defibrillators")


def missing_sources(folder: Path, sources: Collection[str] = ALL_SOURCES) -> list[str]:
    """Those of the later sources that have not been fetched into `folder`."""
    later = (name for name in sources if name not in FIRST_SOURCES)
    return [name for name in later if not (folder / name).is_dir()]


def public_spans(
    folder: Path,
    sources: Collection[str] = ALL_SOURCES,
    splits: Collection[str] = SPLITS,
    skip_missing: bool = False,
) -> list[Span]:
    """The spans of those sources. One that an older data folder lacks is left out, with a warning.

    Args:
        folder: The folder of public data.
        sources: Any of `ALL_SOURCES`.
        splits: Any of train, val and test. The files of other splits are not opened.
        skip_missing: Whether to pass over a missing file, where otherwise it is an error.
    """
    if unknown := sorted(set(sources) - set(ALL_SOURCES)):
        raise InputError(f"no public source {unknown[0]!r}; choose from {', '.join(ALL_SOURCES)}")
    missing = missing_sources(folder, sources)
    if missing and not skip_missing:
        warn(
            f"{folder}: lacks {', '.join(missing)}, and the work goes on without; "
            "`cpr-dl data fetch` adds what is missing"
        )
    present = [name for name in ALL_SOURCES if name in sources and name not in missing]
    return [span for name in present for span in _SPANS[name](folder, splits, skip_missing)]
