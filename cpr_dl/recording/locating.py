"""Which files make up a recording, going by their names."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath

from cpr_dl.recording import limits

PACKED = r"(\.(gz|bz2|xz))?$"
LIFEPAK_PART = re.compile(r"_(Continuous_Waveform|Continuous|CprEventLog)\.xml" + PACKED, re.I)

_KNOWN_ENDING = re.compile(
    r"\.(csv|tsv|txt|json|xml|hea|edf|bdf|mat|npy|npz|xlsx|xlsm|zip|tar|tgz)" + PACKED, re.I
)
_OTHER_ENDING = re.compile(r"\.(dat|atr|gz|bz2|xz)$")
_ACCOMPANYING = re.compile(r"^\.|^~\$|_(Continuous|CprEventLog)\.xml|^(readme|license)\.", re.I)
_WFDB_ENDINGS = (".hea", ".dat", ".mat", ".atr")


def wfdb_header(path: Path) -> Path | None:
    """The header of the WFDB record that the path names, by any of its files or by its name."""
    if not path.name or path.is_dir():
        return None
    if path.suffix in _WFDB_ENDINGS and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    header = path.with_name(f"{path.name}.hea")
    return header if not path.exists() and header.is_file() else None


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
            files += [header, *(header.parent / name for name in named[1:])]
        elif LIFEPAK_PART.search(path.name):
            case = LIFEPAK_PART.sub("", path.name)
            files += [p for p in path.parent.iterdir() if LIFEPAK_PART.sub("", p.name) == case]
    return files


def recording_names(names: Iterable[str]) -> list[str]:
    """Those of a folder's or an archive's names that stand for a recording."""
    known = sorted(name for name in names if _KNOWN_ENDING.search(name))
    return [name for name in known if not _ACCOMPANYING.search(PurePosixPath(name).name)]


def recordings_in(folder: Path) -> list[Path]:
    """One path for each recording that lies directly in the folder."""
    names = recording_names(p.name for p in folder.iterdir() if p.is_file())
    return list(dict.fromkeys(wfdb_header(folder / name) or folder / name for name in names))


def recording_name(path: Path) -> str:
    """The path's name without the endings of its format: `case` for `case.json.bz2`."""
    name = path.name if path.name not in ("", "..") else path.resolve().name
    for ending in (LIFEPAK_PART, _KNOWN_ENDING, _OTHER_ENDING):
        if found := ending.search(name):
            return name[: found.start()] or "recording"
    return name or "recording"
