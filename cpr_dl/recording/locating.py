"""Which files make up a recording, going by their names."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.spreadsheet import table_text

PACKED = r"(\.(gz|bz2|xz))?$"
LIFEPAK_PART = re.compile(r"_(Continuous_Waveform|Continuous|CprEventLog)\.xml" + PACKED, re.I)

_KNOWN_ENDING = re.compile(
    r"\.(csv|tsv|txt|json|xml|zol|hea|edf|bdf|rec|vit|vital|mat|h5|hdf5|npy|npz|xlsx|xlsm"
    r"|nwb|parquet|zip|tar|tgz)" + PACKED,
    re.I,
)
_OTHER_ENDING = re.compile(r"\.(dat|atr|gz|bz2|xz)$", re.I)
_ACCOMPANYING = re.compile(r"^\.|^~\$|_(Continuous|CprEventLog)\.xml|^(readme|license)\.", re.I)
_ZOLL_TEXT = re.compile(r"_ecg\.txt" + PACKED, re.I)
_ABOUT_RECORDINGS = {"split", "end_s", "sha256", "success", "shocks_s"}
_WFDB_ENDINGS = (".hea", ".dat", ".mat", ".atr")


def in_any_case(path: Path) -> Path | None:
    """The file at the path, or the one that Windows would find there, ignoring letter case."""
    stems, endings = ((part, part.upper(), part.lower()) for part in (path.stem, path.suffix))
    spellings = (path.parent / (stem + ending) for stem in stems for ending in endings)
    return next(filter(Path.is_file, spellings), None)


def wfdb_header(path: Path) -> Path | None:
    """The header of the WFDB record that the path names, by any of its files or by its name."""
    if not path.name or path.is_dir():
        return None
    if path.suffix.lower() == ".hea" and path.is_file():
        return path
    if path.suffix.lower() in _WFDB_ENDINGS and (header := in_any_case(path.with_suffix(".hea"))):
        return header
    return None if path.exists() else in_any_case(path.with_name(f"{path.name}.hea"))


def names_a_file(text: str) -> bool:
    """Whether the text is a file that exists, or ends as a recording's file does."""
    with suppress(OSError):
        if Path(text).exists() or wfdb_header(Path(text)):
            return True
    return bool(_KNOWN_ENDING.search(text) or _OTHER_ENDING.search(text))


def main_file(path: Path) -> Path:
    """The same path for all the files of one recording."""
    waveforms = LIFEPAK_PART.sub("_Continuous_Waveform.xml", path.name)
    return wfdb_header(path) or path.parent / waveforms


def files_of(path: Path) -> list[Path]:
    """Every file that belongs to the recording at the path."""
    files = [path]
    with suppress(OSError):  # reading it will say what is wrong
        if header := wfdb_header(path):
            with header.open(encoding="ascii", errors="ignore") as text:
                named = re.findall(r"(?m)^\s*([\w.-]+)", text.read(limits.MAX_HEADER_BYTES))
            beside = [header.with_suffix(".atr"), *(header.parent / name for name in named[1:])]
            files += [header, *(in_any_case(file) or file for file in beside)]
        elif _ZOLL_TEXT.search(path.name):
            files.append(path.with_name(_ZOLL_TEXT.sub(".xml", path.name)))
        elif LIFEPAK_PART.search(path.name):
            case = LIFEPAK_PART.sub("", path.name)
            files += [p for p in path.parent.iterdir() if LIFEPAK_PART.sub("", p.name) == case]
    return files


def recording_names(names: Iterable[str]) -> list[str]:
    """Those of a folder's or an archive's names that stand for a recording."""
    known = sorted(name for name in names if _KNOWN_ENDING.search(name))
    zoll_logs = {_ZOLL_TEXT.sub(".xml", name) for name in known if _ZOLL_TEXT.search(name)}
    return [
        name
        for name in known
        if name not in zoll_logs and not _ACCOMPANYING.search(PurePosixPath(name).name)
    ]


def recordings_in(folder: Path) -> list[Path]:
    """One path for each recording that lies directly in the folder."""
    names = recording_names(p.name for p in folder.iterdir() if p.is_file())
    return list(dict.fromkeys(wfdb_header(folder / name) or folder / name for name in names))


def is_index(path: Path) -> bool:
    """Whether the headings are those of a table about recordings, such as a list of splits."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return False
    with suppress(OSError, InputError), path.open("rb") as file:
        headings = table_text(file.read(1024)).lstrip().partition("\n")[0].lower()
        names = {cell.strip('" ') for cell in re.split(r"[,;\t|]", headings)}
        return bool(names & {"file", "record", "recording"} and names & _ABOUT_RECORDINGS)
    return False


def recording_name(path: Path) -> str:
    """The path's name without the endings of its format: `case` for `case.json.bz2`."""
    name = path.name if path.name not in ("", "..") else path.resolve().name
    for ending in (LIFEPAK_PART, _KNOWN_ENDING, _OTHER_ENDING):
        if found := ending.search(name):
            return name[: found.start()] or "recording"
    return name or "recording"
