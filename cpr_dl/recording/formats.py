from pathlib import Path

from cpr_dl.recording import source
from cpr_dl.recording.contents import Contents


def open_contents(path: Path, fs: float | None) -> Contents:
    header = path.with_suffix(".hea")
    if header.is_file():
        from cpr_dl.recording.readers.wfdb_record import read_wfdb

        return read_wfdb(header)
    from cpr_dl.recording.readers.zoll import read_zoll

    return read_zoll(source.as_utf8(source.unpack(source.load(path))))
