"""Exports that cannot be read, each with the export to ask for instead."""

import re

from cpr_dl.errors import InputError

_AS_TEXT = "export it as text, EDF or .mat"
_CONVERT = "convert it to WFDB, EDF or CSV"
_BY_ENDING = {
    "acq": f"is a BIOPAC AcqKnowledge file; {_AS_TEXT}",
    "adicht|adidat": f"is a LabChart document; {_AS_TEXT}",
    "pco": "is a CODE-STAT case; export it from CODE-STAT as XML, with its continuous waveforms",
    "zol|crd|ful": "is a ZOLL case in a form that cannot be read; export it as JSON or XML",
    "mic": "is a Philips HeartStart case; export its waveforms from Event Review as text",
    "scp": f"is an SCP-ECG file; {_CONVERT}",
    "dcm": "is a DICOM file; convert its waveform to WFDB, EDF or CSV",
}
_BY_CONTENT = {
    rb"\xd0\xcf\x11\xe0": "is an old or locked Excel workbook; save it as .xlsx or CSV",
    rb"%PDF": "is a PDF, which holds pictures and no samples; ask for the device's own export",
    rb"SQLite format 3": "is a database, as Corpuls keeps its events in; give the case's .bdf",
    rb"PARE\x15|ARROW1\0|FEA1\0": "is an Arrow, Feather or encrypted table; save it as Parquet",
    rb"ISHNE1\.0": f"is an ISHNE Holter file; {_CONVERT}",
    rb"ANN  1\.0": "holds the annotations of an ISHNE Holter file, and no samples",
    rb"(?s).{128}DICM": _BY_ENDING["dcm"],
    rb"(?s).{16}SCPECG": _BY_ENDING["scp"],
    rb"@ MFR ": f"is an MFER file; {_CONVERT}",
    rb"TDSm": f"is a LabVIEW TDMS file; {_CONVERT}",
    rb"XDF:": f"is an XDF file of Lab Streaming Layer; {_CONVERT}",
    rb"GDF [12]\.": f"is a GDF file; {_CONVERT}",
    rb"(?s)RIFF....WAVE": f"is a WAV file; {_CONVERT}",
    rb"CDF[\x01\x02\x05]": f"is a classic netCDF file; {_CONVERT}",
    rb"\x80[\x02-\x05]": "is a Python pickle, which could run code; save it as Parquet or .npz",
    rb"# Created by Octave": "is an Octave text file; save it again with the option -v7",
}
_BY_XML_ROOT = {
    rb"Report\b[^>]*\bType=.Lucas": (
        "is a LUCAS log, which holds no ECG; give the defibrillator's export of the same case"
    ),
    rb"RestingECG\b": f"is a GE MUSE XML export; {_CONVERT}",
    rb"CardiologyXML\b": f"is a GE CardioSoft XML export; {_CONVERT}",
    rb"sapphire\b": f"is a GE Sapphire XML export; {_CONVERT}",
    rb"restingecgdata\b": f"is a Philips Sierra XML export; {_CONVERT}",
    rb"AnnotatedECG\b": f"is an HL7 aECG file; {_CONVERT}",
    rb"SchillerEDI\b": f"is a Schiller XML export; {_CONVERT}",
    rb"ECG\b[^>]*\bACQUISITION_TIME": f"is a Mortara XML export; {_CONVERT}",
}
_HEAD_BYTES = 8192


def refusal_for(name: str) -> str | None:
    """Why a file of this name cannot be read, if its ending tells."""
    endings = (ending for ending in _BY_ENDING if re.search(rf"(?i)\.({ending})$", name))
    return next((_BY_ENDING[ending] for ending in endings), None)


def refuse_foreign(data: bytes, name: str) -> None:
    """Raise if the file's ending or first bytes are those of a format that cannot be read."""
    head = data[:_HEAD_BYTES]
    reasons = [why for start, why in _BY_CONTENT.items() if re.match(start, head)]
    if re.match(rb"\W*<", markup := head.replace(b"\0", b"")):  # UTF-16 too
        root = re.search(rb"(?s)<(?:\w+:)?(\w.*)", markup)
        reasons += [why for tag, why in _BY_XML_ROOT.items() if root and re.match(tag, root[1])]
    if refusal := refusal_for(name) or next(iter(reasons), None):
        raise InputError(refusal)
