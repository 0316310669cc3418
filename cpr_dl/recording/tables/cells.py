"""Numbers and times as people write them in a cell."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.recording.limits import MAX_RATE_HZ, MIN_RATE_HZ

MISSING = frozenset(
    spelling
    for word in ("NaN", "-NaN", "NA", "N/A", "#N/A", "#NV", "<NA>", "null", "None", "NaT")
    for spelling in (word, word.lower(), word.upper())
) | {"", "-", "--", "\u2013", "\u2014", ".", "?"}
DAY_S = 86_400.0

_NUMBER = re.compile(
    r"[-+]?(\d+[.,]?\d*|[.,]\d+|\d{1,3}([.,' ]\d{3})+([.,]\d*)?)(e[-+]?\d+)?|[-+]?inf", re.I
)
MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(
    r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d?)(?:[.,:](\d+))?\s*([ap]m)?\s*(?:z|([-+]\d\d):?(\d\d))?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{1,4}[-./]\w{1,9}[-./]\d{1,4}")
_DATE_FORMATS = (
    *(f"%Y{mark}%m{mark}%d" for mark in "-/."),
    *(f"%d{mark}%m{mark}{year}" for mark in "./-" for year in ("%Y", "%y")),
    *("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y"),
)
_BESIDE_CLOCK = re.compile(
    rf"({_DATE.pattern}|\d+ days?|\d{{8}}|\d\d? \w+ \d{{4}}|\w+ \d\d?, \d{{4}})?,?[ T]*(UTC|GMT)?"
)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2019": "'"})
_MAX_CELL = 64


def tidy(cell: str) -> str:
    """A cell without padding, stray quotes and typographic signs."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    return cell.strip(" \t\r'\"=\u200b")


def is_number(cell: str) -> bool:
    """Whether a tidy cell is a number, with either decimal mark."""
    return len(cell) <= _MAX_CELL and bool(_NUMBER.fullmatch(cell))


def is_clock_time(cell: str) -> bool:
    """Whether a tidy cell is a time of day, with or without a date."""
    if len(cell) > _MAX_CELL or not _CLOCK.search(cell):
        return False
    return bool(_BESIDE_CLOCK.fullmatch(_CLOCK.sub(" ", cell, count=1).strip(" []")))


def lacks_seconds(cell: str) -> bool:
    """Whether a time is in hours and minutes, as its date, its zone or its AM or PM shows."""
    match = _CLOCK.search(cell)
    if not match or match[1] or match[4]:
        return False
    return cell.strip(" []") != f"{match[2]}:{match[3]}"


def is_value(cell: str) -> bool:
    """Whether a tidy cell is data rather than a heading."""
    return is_number(cell) or is_clock_time(cell) or bool(_DATE.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number that shows one; `1,234` does not."""
    for cell in cells:
        mark = cell[max(cell.rfind("."), cell.rfind(","), 0) :][:1]
        if mark in (".", ",") and is_number(cell) and not MAYBE_THOUSANDS.fullmatch(cell):
            return mark if cell.count(mark) == 1 else ".,".replace(mark, "")
    return None


def to_number(cell: str, mark: str) -> float | None:
    """A tidy cell's value, NaN if it is missing, None if it is no number with this mark."""
    if cell in MISSING:
        return np.nan
    if not is_number(cell):
        return None
    whole, _, fraction = cell.partition(mark)
    first, *groups = re.split(r"[.,' ]", whole)
    if groups and (not first.strip("+-0") or any(len(group) != 3 for group in groups)):
        return None
    try:
        return float("".join([first, *groups, f".{fraction}" if fraction else ""]))
    except ValueError:
        return None


def clock_seconds(cells: Iterable[str]) -> tuple[Floats, float | None]:
    """Seconds since the first midnight (NaN if unreadable), and that midnight if dates say it."""
    days = Days()
    times_s, dates = days.times_of_day(cells)
    for row in np.flatnonzero(np.isfinite(times_s)).tolist():
        days.note(row, dates[row])
    return times_s, days.add_to(times_s)


class Days:
    """Keeps track of the dates in a column of clock times that is read piece by piece."""

    def __init__(self) -> None:
        self._changes: list[tuple[int, str]] = []
        self._period_s = DAY_S

    def times_of_day(self, cells: Iterable[str]) -> tuple[Floats, list[str]]:
        """Each cell's seconds since its own midnight (NaN if unreadable), and its date as text."""
        seconds, dates = [], []
        for cell in cells:
            match = _CLOCK.search(cell) if is_clock_time(cell) else None
            if not match:
                seconds.append(np.nan)
                dates.append("")
                continue
            hours, minutes, whole, fraction, half, zone_hours, zone_minutes = match.groups()
            if not hours and lacks_seconds(cell):
                hours, minutes, whole = minutes, whole, "0"
            self._period_s = DAY_S if hours else 3600.0
            hour = int(hours or 0)
            if half:
                hour = hour % 12 + 12 * (half.lower() == "pm")
            minute = 60 * hour + int(minutes)
            if zone_hours:
                minute -= 60 * int(zone_hours) + int(zone_hours[0] + zone_minutes)
            seconds.append(float(f"{whole}.{fraction or 0}") + 60 * minute)
            dates.append((cell[: match.start()] + cell[match.end() :]).strip(" T[],"))
        return np.array(seconds), dates

    def note(self, row: int, date: str) -> None:
        """Say that the date holds from this row on."""
        if not self._changes or self._changes[-1][1] != date:
            self._changes.append((row, date))

    def add_to(self, times_s: Floats) -> float | None:
        """Add the days that have passed, in place. Returns the first midnight, if dates say it."""
        if midnights := _midnights(list(dict.fromkeys(date for _, date in self._changes))):
            first = midnights[self._changes[0][1]]
            for (start, date), (stop, _) in pairwise([*self._changes, (len(times_s), "")]):
                times_s[start:stop] += midnights[date] - first
            return first
        if self._period_s < DAY_S and _are_minutes(times_s):
            times_s *= 60
            self._period_s = DAY_S
        is_present = np.isfinite(times_s)
        present = times_s if is_present.all() else times_s[is_present]
        wraps = np.flatnonzero(np.diff(present) < -self._period_s / 2) + 1
        for count, (start, stop) in enumerate(pairwise([*wraps, len(present)]), start=1):
            present[start:stop] += count * self._period_s
        if present is not times_s:
            times_s[is_present] = present
        return None


def _are_minutes(times_s: Floats) -> bool:
    """Whether times like `10:59` are hours and minutes: as seconds, they would fit no ECG."""
    times_s = times_s[np.isfinite(times_s)]
    if not len(times_s) or (times_s % 1).any() or times_s.max() >= 24 * 60:
        return False
    counts = np.diff(np.flatnonzero(np.diff(times_s, prepend=-1, append=-1)))
    # Times that change only once give no rate either way, and minutes suit any that is stated.
    return bool(counts.max() > (2 * MAX_RATE_HZ if len(counts) > 2 else MIN_RATE_HZ))


def _midnights(dates: list[str]) -> dict[str, float]:
    """Of the ways to read 01/02/2024, the one that keeps the days of a recording together."""
    readings = []
    for form in _DATE_FORMATS:
        try:
            days = [datetime.strptime(date, form).replace(tzinfo=UTC) for date in dates]
        except ValueError:
            continue
        readings.append([day.timestamp() for day in days])
    if not readings:
        return {}
    closest = min(readings, key=lambda days: sum(abs(b - a) for a, b in pairwise(days)))
    return dict(zip(dates, closest, strict=True))
