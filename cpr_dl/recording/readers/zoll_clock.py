"""One clock for a ZOLL case, though the device's own starts again when it is restarted.

Each record has `MsecTime`, which counts from power-on, and `DevDateTime`, the time of day to the
second. Their difference is the time of power-on, which tells the runs of the device apart.
"""

from datetime import UTC, datetime
from typing import Any

import numpy as np

FRAME_S = 3.0
_SAME_RUN_S = 2.5
# The time of day is too coarse to join two runs without a seam.
_SHORTEST_RESTART_S = 1.0


class CaseClock:
    """Gives any record's time on the clock of the device's first run."""

    def __init__(self, frame_headers: list[Any]) -> None:
        """`frame_headers` are the `StdHdr` of the waveform frames, in the file's order."""
        stamps_s = np.array([float(header["MsecTime"]) / 1000 for header in frame_headers])
        self._power_on_s = np.array([_power_on_s(header) for header in frame_headers])
        self._shifts_s = np.zeros(len(stamps_s))
        self.restarts_s: list[float] = []
        # If only the time of day jumps, somebody has set it, and the frames run on.
        is_off_schedule = np.abs(np.diff(stamps_s) - FRAME_S) > FRAME_S / 2
        breaks = np.flatnonzero(is_off_schedule & (np.abs(np.diff(self._power_on_s)) > _SAME_RUN_S))
        for last in breaks:
            before, after = (
                self._power_on_s[max(last - 9, 0) : last + 1],
                self._power_on_s[last + 1],
            )
            end_s = stamps_s[last] + self._shifts_s[last] + FRAME_S
            shift_s = self._shifts_s[last] + after - np.nanmedian(before)
            self._shifts_s[last + 1 :] = max(
                shift_s, end_s + _SHORTEST_RESTART_S - stamps_s[last + 1]
            )
            self.restarts_s.append(float(end_s))

    def seconds(self, header: Any, stamp_ms: Any = None) -> float:
        """The time of a record with this `StdHdr`, or of another stamp in the same record."""
        stamp_s = float(header["MsecTime"] if stamp_ms is None else stamp_ms) / 1000
        if not self.restarts_s:
            return stamp_s
        distances_s = np.nan_to_num(np.abs(self._power_on_s - _power_on_s(header)), nan=np.inf)
        return round(stamp_s + float(self._shifts_s[distances_s.argmin()]), 3)


def _power_on_s(header: Any) -> float:
    try:
        time_of_day = datetime.fromisoformat(header["DevDateTime"]).replace(tzinfo=UTC)
    except (KeyError, TypeError, ValueError):
        return np.nan
    return time_of_day.timestamp() - float(header["MsecTime"]) / 1000
