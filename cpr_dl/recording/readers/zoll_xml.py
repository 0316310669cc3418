"""ZOLL X Series cases as XML, alone or in a .zol. They hold the same records as the JSON."""

import re
from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from cpr_dl.errors import InputError
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.readers.zoll import USED_RECORDS, Records, case_contents
from cpr_dl.recording.safe_xml import parse_xml
from cpr_dl.recording.source import parsing


def read_zoll_xml(text: bytes) -> Contents:
    """Read the first case, and nothing that names anyone."""
    root = parse_xml(text)
    cases = list(root.iter("FullDisclosure")) or [root]
    if next(cases[0].iter("UnpackedSamples"), None) is None:
        raise InputError(
            "is a ZOLL case without readable waveforms; export it as JSON, or for an E or R Series "
            "or an AED Pro give its *_ecg.txt"
        )
    with parsing("ZOLL export"):
        records: Records = defaultdict(list)
        for element in cases[0].iter():
            if element.tag in USED_RECORDS:
                records[element.tag].append(_as_json(element))
        doubts = ["ZOLL XML was never checked on a real file; compare the ECG with a printout"]
        return case_contents("ZOLL XML", records, len(cases), doubts)


def read_zol(data: bytes) -> Contents:
    """Read the XML that follows a .zol's four bytes of length and its JSON summary."""
    json_bytes = min(int.from_bytes(data[:4], "little"), int.from_bytes(data[:4], "big"))
    if not (xml := re.compile(rb"<\0?[?\w]").search(data, 4 + json_bytes, 4 + json_bytes + 64)):
        raise InputError("is a ZOLL case in a form that cannot be read; export it as JSON or XML")
    return read_zoll_xml(data[xml.start() :].rstrip(b"\0") if xml[0][1] else data[xml.start() :])


def _as_json(element: Element) -> Any:
    if element.tag in ("UnpackedSamples", "SampleStatus"):
        return np.array((element.text or "").replace(",", " ").split(), float)
    if not len(element) and not element.attrib:
        return element.text
    fields = defaultdict(list)
    for child in element:
        fields[child.tag].append(_as_json(child))
    if not fields and (element.text or "").strip():
        return element.text
    return element.attrib | {tag: one[0] if len(one) == 1 else one for tag, one in fields.items()}
