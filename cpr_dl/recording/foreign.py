"""Exports that cannot be read, each with the export to ask for instead."""

import re

from cpr_dl.errors import InputError

_AS_TEXT = "export it as text, EDF or .mat"
_BY_ENDING = {
    "acq": f"is a BIOPAC AcqKnowledge file; {_AS_TEXT}",
    "adicht|adidat": f"is a LabChart document; {_AS_TEXT}",
    "pco": "is a CODE-STAT case; export it from CODE-STAT as XML, with its continuous waveforms",
    "zol|crd|ful": "is a ZOLL case in a form that cannot be read; export it as JSON or XML",
    "mic": "is a Philips HeartStart case; export its waveforms from Event Review as text",
    "scp": "is an SCP-ECG file; convert it to WFDB, EDF or CSV",
    "dcm": "is a DICOM file; convert its waveform to WFDB, EDF or CSV",
}
_BY_CONTENT = {
    rb"\xd0\xcf\x11\xe0": "is an old or locked Excel workbook; save it as .xlsx or CSV",
    rb"%PDF": "is a PDF, which holds pictures and no samples; ask for the device's own export",
    rb"SQLite format 3": "is a database, as Corpuls keeps its events in; give the case's .bdf",
    rb"PAR1": "is a Parquet table; save it as CSV or .npz",
    rb"# Created by Octave": "is an Octave text file; save it again with the option -v7",
    rb"(?s).{0,400}<Report\b[^>]*\bType=.Lucas": (
        "is a LUCAS log, which holds no ECG; give the defibrillator's export of the same case"
    ),
}


def refusal_for(name: str) -> str | None:
    """Why a file of this name cannot be read, if its ending tells."""
    endings = (ending for ending in _BY_ENDING if re.search(rf"(?i)\.({ending})$", name))
    return next((_BY_ENDING[ending] for ending in endings), None)


def refuse_foreign(data: bytes, name: str) -> None:
    """Raise if the file's ending or first bytes are those of a format that cannot be read."""
    by_content = (why for start, why in _BY_CONTENT.items() if re.match(start, data[:4096]))
    if refusal := refusal_for(name) or next(by_content, None):
        raise InputError(refusal)
