"""The public files: where each comes from, its checksum, and whom to cite."""

import csv
from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import urlsplit

from cpr_dl.errors import InputError
from cpr_dl.files import bundled

_PHYSIONET = "https://physionet.org/files/{dataset}/1.0.0/"
_VITABEL = (
    "https://raw.githubusercontent.com/UniGrazMath/vitabel/"
    "51033b02237a235dd34bb97de8b5c52c122227c1/"
)
_PHYSIONET_CREDIT = "Goldberger et al. 2000, PhysioNet (ODC-By 1.0)"
_VITABEL_CREDIT = "Orlob, Kern, Hackl, Wnent, Gräsner and Holler, vitabel (MIT licence)"
CREDITS = {
    "cudb": (
        "Nolle et al. 1986, Creighton University Ventricular Tachyarrhythmia Database",
        _PHYSIONET_CREDIT,
    ),
    "vfdb": ("Greenwald 1986, MIT-BIH Malignant Ventricular Ectopy Database", _PHYSIONET_CREDIT),
    "mitdb": ("Moody and Mark 2001, MIT-BIH Arrhythmia Database", _PHYSIONET_CREDIT),
    "nstdb": ("Moody et al. 1984, MIT-BIH Noise Stress Test Database", _PHYSIONET_CREDIT),
    "zoll_x": (_VITABEL_CREDIT,),
    "cprdat_case1": ("Orlob et al. 2022, Resuscitation 172:162", _VITABEL_CREDIT),
    "lifepak15": (_VITABEL_CREDIT,),
}


@dataclass(frozen=True)
class Download:
    """One file of the data folder.

    `sha256` is of the file's bytes, or, where `checked` is "samples", of the waveforms in a
    LIFEPAK export, which is published as a tar archive and kept as a zip. Its `size` is rough.
    """

    dataset: str
    path: str
    url: str
    size: int
    sha256: str
    checked: str = "bytes"


def public_downloads(datasets: Collection[str] = (), mirror: str | None = None) -> list[Download]:
    """The files of those datasets, or of all. A mirror serves a copy of a data folder."""
    for name in datasets:
        if name not in CREDITS:
            raise InputError(f"no dataset named {name!r}; choose from {', '.join(CREDITS)}")
    if mirror is not None and not _is_web_address(mirror):
        raise InputError(f"--mirror {mirror}: is not a web address; give http(s)://HOST/FOLDER")
    with bundled("data", "checksums.csv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table) if row["dataset"] in (datasets or CREDITS)]
    return [
        Download(
            row["dataset"],
            row["path"],
            f"{mirror.rstrip('/')}/{row['path']}" if mirror else _publisher_url(row),
            int(row["size"]),
            row["sha256"],
            row["checked"],
        )
        for row in rows
    ]


def credits_for(downloads: Collection[Download]) -> list[str]:
    return sorted({credit for download in downloads for credit in CREDITS[download.dataset]})


def _publisher_url(row: dict[str, str]) -> str:
    base = _VITABEL if row["path"].startswith("cpr/") else _PHYSIONET.format(**row)
    return base + row["published_as"]


def _is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and bool(parts.hostname)
