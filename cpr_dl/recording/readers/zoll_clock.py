"""One clock for a ZOLL case: that of its waveforms, through restarts and drift.

Each record has `MsecTime`, which counts from power-on, and `DevDateTime`, the time of day to the
second. Their difference is the time of power-on, which tells the runs of the device apart.
Events are stamped by a second counter, which drifts against that of the waveforms.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpr_dl.arrays import Floats

FRAME_S = 3.0
_SAME_RUN_S = 2.5
# The time of day is too coarse to join two runs without a seam.
_SHORTEST_RESTART_S = 1.0
_LARGEST_DRIFT = 0.01
_FEWEST_STAMPS, _NEIGHBOURS = 5, 25
# Over a shorter time, the whole seconds of the time of day hide the drift.
_SHORTEST_DATED_S = 600.0


class CaseClock:
    """Gives any record's time on the clock of the waveforms of the device's first run."""

    def __init__(
        self,
        frame_headers: list[Any],
        compressions: Sequence[Any] = (),
        trend_headers: Sequence[Any] = (),
    ) -> None:
        """The headers are each record's `StdHdr`, in the file's order."""
        stamps_s = np.array([_stamp_s(header) for header in frame_headers])
        self._power_on_s = np.array([_power_on_s(header) for header in frame_headers])
        self._shifts_s = np.zeros(len(stamps_s))
        self.restarts_s: list[float] = []
        # If only the time of day jumps, somebody has set it, and the frames run on.
        is_off_schedule = np.abs(np.diff(stamps_s) - FRAME_S) > FRAME_S / 2
        breaks = np.flatnonzero(is_off_schedule & (np.abs(np.diff(self._power_on_s)) > _SAME_RUN_S))
        for last in breaks:
            before = self._power_on_s[max(last - 9, 0) : last + 1]
            after = self._power_on_s[last + 1]
            end_s = stamps_s[last] + self._shifts_s[last] + FRAME_S
            shift_s = self._shifts_s[last] + after - np.nanmedian(before)
            least_shift_s = end_s + _SHORTEST_RESTART_S - stamps_s[last + 1]
            self._shifts_s[last + 1 :] = max(shift_s, least_shift_s)
            self.restarts_s.append(float(end_s))
        # By the shift of each run, since both counters start again with it.
        stamped = [record for record in compressions if "MsecTime" in record.get("StdHdr", {})]
        self._drifts = {
            shift_s: _drift(
                [record for record in stamped if self._shift_s(record["StdHdr"]) == shift_s],
                [header for header in trend_headers if self._shift_s(header) == shift_s],
            )
            for shift_s in {0.0, *self._shifts_s.tolist()}
        }

    def seconds(self, header: Any, stamp_ms: Any = None) -> float:
        """The time of a frame with this `StdHdr`, or of a compression's `TimeStamp`."""
        stamp_s = _stamp_s(header) if stamp_ms is None else float(stamp_ms) / 1000
        return round(stamp_s + self._shift_s(header), 3)

    def event_seconds(self, header: Any) -> float:
        """The time of a shock, trend or annotation with this `StdHdr`."""
        stamp_s = _stamp_s(header)
        drift_s = stamp_s * np.interp(stamp_s, *self._drifts[self._shift_s(header)])
        return round(self.seconds(header) + float(drift_s), 3)

    def is_of_this_case(self, header: Any) -> bool:
        """Whether a record is of one of the case's runs. The device's service log is of others."""
        distances_s = np.abs(self._power_on_s - _power_on_s(header))
        return not (distances_s > _SAME_RUN_S + _LARGEST_DRIFT * _stamp_s(header)).all()

    def _shift_s(self, header: Any) -> float:
        if not self.restarts_s:
            return 0.0
        distances_s = np.nan_to_num(np.abs(self._power_on_s - _power_on_s(header)), nan=np.inf)
        return float(self._shifts_s[distances_s.argmin()])


def _drift(compressions: list[Any], trend_headers: list[Any]) -> tuple[Floats, Floats]:
    """Stamps of one run's events from power-on, and the share of each by which it is early."""
    # A compression is stamped by both counters.
    pairs = {_stamp_s(one["StdHdr"]): float(one["TimeStamp"]) / 1000 for one in compressions}
    if len(pairs) >= _FEWEST_STAMPS:
        stamps_s, true_s = np.array(sorted(pairs.items())).T
        rates = np.pad((true_s - stamps_s) / stamps_s.clip(1), _NEIGHBOURS, "reflect")
        return stamps_s, np.median(sliding_window_view(rates, 2 * _NEIGHBOURS + 1), axis=1)
    # The time of day keeps step with the waveforms too.
    dated = np.array([(_stamp_s(one), _power_on_s(one)) for one in trend_headers]).reshape(-1, 2)
    dated = dated[np.isfinite(dated[:, 1])]
    rate = 0.0
    if len(dated) >= _FEWEST_STAMPS and np.ptp(dated[:, 0]) >= _SHORTEST_DATED_S:
        dated -= dated.mean(axis=0)
        line = np.polyfit(dated[:, 0], dated[:, 1], 1)
        was_set = np.ptp(dated[:, 1] - np.polyval(line, dated[:, 0])) > _SAME_RUN_S
        rate = 0.0 if was_set else line[0]
    return np.zeros(1), np.array([rate])


def _stamp_s(header: Any) -> float:
    return float(header["MsecTime"]) / 1000


def _power_on_s(header: Any) -> float:
    try:
        time_of_day = datetime.fromisoformat(header["DevDateTime"]).replace(tzinfo=UTC)
    except (KeyError, TypeError, ValueError):
        return np.nan
    return time_of_day.timestamp() - _stamp_s(header)
