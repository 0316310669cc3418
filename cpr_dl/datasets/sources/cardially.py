"""Out-of-hospital VF: the 9 s before a first shock, traced from an AED's printouts."""

import json
from collections.abc import Collection
from pathlib import Path

import numpy as np

from cpr_dl.datasets.folder import records
from cpr_dl.datasets.spans import SPLITS, Source, Span
from cpr_dl.dsp.resample import resample
from cpr_dl.errors import InputError
from cpr_dl.recording import Recording

STRIP_S = 9.0
_READ_AT_HZ = 250.0


class Strip(Source):
    """A strip's file. The rate that it states is false, so it is stretched evenly to `STRIP_S`."""

    def read(self) -> Recording:
        try:
            ecg_mv = np.array(json.loads(self.path.read_bytes())["voltages"], float)
            points = len(ecg_mv)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.path}: is not a Cardially strip; remove it and run `cpr-dl data fetch`"
            ) from error
        # First onto a grid that is finer than any strip's and has a plain ratio to the result's.
        fine_hz = 8 * _READ_AT_HZ
        places = np.linspace(0, points - 1, round(STRIP_S * fine_hz))
        fine = np.interp(places, np.arange(points), ecg_mv)
        return Recording(resample(fine, fine_hz, _READ_AT_HZ), _READ_AT_HZ)


def spans(folder: Path, splits: Collection[str] = SPLITS, skip_missing: bool = False) -> list[Span]:
    """One span of VF for each patient."""
    return [
        Span(Strip(name, path), row["patient"], row["split"], 0.0, STRIP_S, "vf")
        for row, name, path in records(folder, ["cardially"], [".json"], splits, skip_missing)
    ]
