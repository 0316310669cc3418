"""What the lines above a table say about its rate and its unit."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cpr_dl.recording.names import ecg_rank, is_interval, is_other_signal, is_rate, kind_of, words
from cpr_dl.recording.units import millivolts_per, rate_of_interval, seconds_per

_MOST_READ = 500
_STATEMENT = re.compile(
    r"(?P<name>[^\W\d][\w ()\[\]'\u2019-]{0,40}?)[\s:=,;\"]+"
    r"(?P<number>\d[ '\xa0\u202f]\d{3}\b|\d+(?:[.,]\d+)?(?:e-?\d+)?)\s*(?P<unit>[^\W\d]*)",
    re.IGNORECASE,
)
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[](hz|khz|[mu]?s|m?sec)[)\]]\s*", re.IGNORECASE)
_OWNER_AFTER = re.compile(r"\s*(?:[(\[]|for )([\w ]+)")
_ONE_MORE = re.compile(r"(?i)(?:\s*[;|,\t]| /)\s*(\d+(?:\.\d+)?) *(?:hz)?(?= *([;|,\t]| /|$))")
_SECTION = re.compile(r"[#%\s]*\[([^\]]+)\][\s,;]*")
_ECG = re.compile(r"\b(ecg|ekg)\d?\b")
_THOUSANDS = re.compile(r"\d\D\d{3}")
_UNIT = re.compile(r"(?i)\W*(?:units?|einheit|unit[ée]|unidad|unità|eenheid)\W+(\w+)\W*")


class Rate(NamedTuple):
    """A rate in a title, and the signal that the title gives it to; "" if it names none."""

    hz: float
    owner: str = ""


def rates_in(lines: Iterable[str]) -> list[Rate]:
    """Every rate in lines like `ECG.SampleRate=1,000 Hz` or `Sample interval: 4 ms`."""
    rates, section = [], ""
    for line in lines:
        if found := _SECTION.fullmatch(line[:_MOST_READ]):
            section = _owner(found[1])
        rates += [Rate(hz, owner or section) for hz, owner in _statements(line[:_MOST_READ])]
    return rates


def fitting_rates_hz(rates: Sequence[Rate], headings: Sequence[str] = ()) -> list[float]:
    """The rates that may be that of the table's ECG. More than one leave it in doubt.

    The ECG's own comes before one that names no signal. That of another signal counts only for
    a table of that signal.
    """
    has_ecg = any(ecg_rank(name) is not None for name in headings)
    kinds = set() if has_ecg else {kind_of(name) for name in headings} - {None}
    own = [rate for rate in rates if rate.owner == "ecg" or kind_of(rate.owner) in kinds]
    return list(dict.fromkeys(rate.hz for rate in own or [r for r in rates if not r.owner]))


def _statements(line: str) -> Iterator[Rate]:
    end = 0
    for found in _STATEMENT.finditer(line):
        before, after, end = line[end : found.start()], line[found.end() :], found.end()
        name, number, unit = found.groups()
        if bracketed := _BRACKETED_UNIT.fullmatch(name):
            name, unit = bracketed.groups()
        for key, rest in key_and_rest(name):
            owner = _owner(rest)
            # `Display sample rate` is something else, and `Sample rate (nominal)` is not.
            is_meant = owner or not rest or name.rstrip().endswith((")", "]"))
            if is_meant and (rate_hz := _rate_hz(key, number, unit)):
                follows = _OWNER_AFTER.match(after)
                owner = owner or _owner(before) or _owner(follows[1] if follows else "")
                yield Rate(rate_hz, owner)
                while is_rate(key) and (more := _ONE_MORE.match(after)):  # one for each column
                    yield Rate(float(more[1]), owner)
                    after = after[more.end() :]
                break


def key_and_rest(name: str) -> list[tuple[str, str]]:
    """Each way to read a name as a key and the words beside it, as in `fs ecg` and `ecg fs`."""
    parts = words(name).split()
    halves = [(" ".join(parts[cut:]), " ".join(parts[:cut])) for cut in range(len(parts))]
    return [*halves, *((first, second) for second, first in reversed(halves[1:]))]


def _owner(text: str) -> str:
    """`ecg`, the name of another signal, or "" for words that name no one signal."""
    text = words(text)
    if is_other_signal(text):
        return "" if _ECG.search(text) else text
    return "ecg" if _ECG.fullmatch(text) or ecg_rank(text) in (0, 1, 2, 4) else ""


def _rate_hz(key: str, number: str, unit: str) -> float | None:
    decimal = re.sub(r"[^\de.-]", "", number.lower().replace(",", "."))
    if not 0 < float(decimal) < 1e9:
        return None
    if is_rate(key) or (unit.lower() in ("hz", "hertz", "khz") and is_rate(f"{key} hz")):
        if unit.lower() in ("k", "khz"):
            return 1000 * float(decimal)
        # No ECG is sampled at one or two hertz, so 1,000 and 1.024 are thousands.
        return float(re.sub(r"\D", "", number) if _THOUSANDS.fullmatch(number) else decimal)
    unit_s = seconds_per(unit)
    return rate_of_interval(decimal, unit_s) if is_interval(key) and unit_s else None


def stated_unit(line: str) -> str | None:
    """The unit in a line like `Units: mV`."""
    found = _UNIT.fullmatch(line[:_MOST_READ])
    return found[1] if found and millivolts_per(found[1]) else None


def is_title(line: str) -> bool:
    """Whether the line states a rate or a unit, and so holds no headings."""
    return bool(rates_in([line]) or stated_unit(line))
