"""The *_ecg.txt of ZOLL's E Series, R Series and AED Pro: a table with a status for each signal."""

from dataclasses import replace

import numpy as np

from cpr_dl.recording.contents import Contents
from cpr_dl.recording.readers.text_table import find_body, read_columns
from cpr_dl.recording.source import damaged
from cpr_dl.recording.tables.columns import table_contents
from cpr_dl.recording.tables.table import CLOCK

_VALID = 1
# The filtered ECG is left out, since its scale is in doubt.
_SIGNALS = {
    "EcgVal": ("Pads", "mV"),
    "Ecg2Val": ("ECG 2", "mV"),
    "Ecg3Val": ("ECG 3", "mV"),
    "Ecg4Val": ("ECG 4", "mV"),
    "CprWaveVal": ("Displacement", None),
    "CapnoVal": ("CO2", None),
}


def read_zoll_text(text: bytes, fs: float | None) -> Contents:
    """Read the leads, the chest's displacement and CO2, on the time of day."""
    table = read_columns(find_body(text))
    columns = {column.name: column for column in table.columns}
    if "EcgVal" not in columns or "Real" not in columns or columns["Real"].unit != CLOCK:
        raise damaged("ZOLL text export")
    kept = [columns["Real"]]
    for heading, (name, unit) in _SIGNALS.items():
        if heading in columns and np.nan_to_num(values := columns[heading].values).any():
            if status := columns.get(heading.replace("Val", "Status")):
                values = np.where(status.values == _VALID, values, np.nan)
            kept.append(replace(columns[heading], name=name, unit=unit, values=values))
    contents = table_contents("ZOLL text", replace(table, columns=kept), fs)
    contents.doubts.append(
        "ZOLL's text export was never checked on a real file, and its shocks are not read; "
        "compare the ECG with a printout"
    )
    return replace(contents, ordered=True)
