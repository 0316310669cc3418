"""The public files: where each comes from, its checksum, and whom to cite."""

from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import urlsplit

from cpr_dl.datasets.folder import table_rows
from cpr_dl.errors import InputError

_PHYSIONET = "https://physionet.org/files/"
_VITABEL = (
    "https://raw.githubusercontent.com/UniGrazMath/vitabel/"
    "51033b02237a235dd34bb97de8b5c52c122227c1/"
)
_ADDRESSES = {
    **{name: f"{_PHYSIONET}{name}/1.0.0/" for name in ("cudb", "vfdb", "mitdb", "nstdb")},
    **dict.fromkeys(("zoll_x", "cprdat_case1", "lifepak15"), _VITABEL),
    "cardially": (
        "https://raw.githubusercontent.com/lukhsaankumar/CardioVision/"
        "ec80a6b84da27e7841e24e09224b2de0393289c7/data/mockhealthkit/high_risk/"
    ),
    "challenge2015": f"{_PHYSIONET}challenge-2015/1.0.0/training/",
    "ludb": f"{_PHYSIONET}ludb/1.0.1/data/",
}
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
    "cardially": (
        "Benini, Ivanovic, Savardi, Krsic, Hadžievski and Baronio 2021, the Cardially dataset, "
        "Data in Brief, doi:10.17632/wpr5nzyn2z.1 (reported to be CC BY 4.0)",
    ),
    "challenge2015": (
        "Clifford et al. 2015, The PhysioNet/CinC Challenge 2015, Computing in Cardiology 42:273",
        _PHYSIONET_CREDIT,
    ),
    "ludb": (
        "Kalyakulina et al. 2020, Lobachevsky University ECG Database, IEEE Access 8:186181",
        _PHYSIONET_CREDIT,
    ),
}


@dataclass(frozen=True)
class Download:
    """One file of the data folder.

    `checked` says what `sha256` is of: the file's "bytes"; its "lines", each ended by a line feed,
    for a text of which copies with either line end are about; or the "samples" of a LIFEPAK
    export, which is published as a tar archive and kept as a zip, so that its `size` is rough.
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
    downloads = []
    for row in table_rows("checksums.csv"):
        name, path, size = row["dataset"], row["path"], int(row["size"])
        url = f"{mirror.rstrip('/')}/{path}" if mirror else _ADDRESSES[name] + row["published_as"]
        downloads.append(Download(name, path, url, size, row["sha256"], row["checked"]))
    return [download for download in downloads if download.dataset in (datasets or CREDITS)]


def credits_for(downloads: Collection[Download]) -> list[str]:
    return sorted({credit for download in downloads for credit in CREDITS[download.dataset]})


def _is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and bool(parts.hostname)
