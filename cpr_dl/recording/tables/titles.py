"""What the lines above a table say about its rate and its unit."""

import re

from cpr_dl.recording.names import is_interval, is_rate
from cpr_dl.recording.units import millivolts_per, rate_of_interval, seconds_per

_MOST_READ = 500
_STATEMENT = re.compile(
    r"(?P<name>[^\W\d][\w ()\[\]'\u2019-]{0,40}?)[\s:=,;\"]+"
    r"(?P<number>\d[ '\xa0\u202f]\d{3}\b|\d+(?:[.,]\d+)?(?:e-?\d+)?)\s*(?P<unit>[^\W\d]*)",
    re.IGNORECASE,
)
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[](\w+)[)\]]\s*")
_THOUSANDS = re.compile(r"\d\D\d{3}")
_UNIT = re.compile(r"(?i)\W*(?:units?|einheit|unit[ée]|unidad|unità|eenheid)\W+(\w+)\W*")


def stated_rate_hz(line: str) -> float | None:
    """The rate in a line like `Sampling rate: 1,000 Hz` or `Sample interval: 4 ms`."""
    for name, number, unit in _STATEMENT.findall(line[:_MOST_READ]):
        name = re.sub(r"(?i)^(ecg|ekg)[ _]", "", name)
        if bracketed := _BRACKETED_UNIT.fullmatch(name):
            name, unit = bracketed.groups()
        decimal = re.sub(r"[^\de.-]", "", number.lower().replace(",", "."))
        if not 0 < float(decimal) < 1e9:
            continue
        if is_rate(name) or (unit.lower() in ("hz", "hertz", "khz") and is_rate(f"{name} hz")):
            if unit.lower() in ("k", "khz"):
                return 1000 * float(decimal)
            # No ECG is sampled at one or two hertz, so 1,000 and 1.024 are thousands.
            return float(re.sub(r"\D", "", number) if _THOUSANDS.fullmatch(number) else decimal)
        if is_interval(name) and (unit_s := seconds_per(unit)):
            return rate_of_interval(decimal, unit_s)
    return None


def stated_unit(line: str) -> str | None:
    """The unit in a line like `Units: mV`."""
    found = _UNIT.fullmatch(line[:_MOST_READ])
    return found[1] if found and millivolts_per(found[1]) else None


def is_title(line: str) -> bool:
    """Whether the line states a rate or a unit, and so holds no headings."""
    return bool(stated_rate_hz(line) or stated_unit(line))
