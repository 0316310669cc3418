"""Released functions that the package has outgrown. Only their rows in moved.py lead here."""

from cpr_dl.arrays import Floats
from cpr_dl.recording.tables.grid import Grid
from cpr_dl.recording.tables.timing import grid_of_times
from cpr_dl.recording.tables.titles import rates_in


def time_grid(
    name: str, times: Floats, unit_s: float | None, stated_hz: float | None, channel_count: int
) -> tuple[Grid, list[str]]:
    grid, _, doubts = grid_of_times(name, times, unit_s, stated_hz)
    return grid, doubts


def stated_rate_hz(line: str) -> float | None:
    return next((rate.hz for rate in rates_in([line]) if rate.owner in ("", "ecg")), None)
