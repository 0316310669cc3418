"""Units as people write them."""

import math
import re
from decimal import Decimal

from cpr_dl.recording.names import plain

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "mc": 1e-6, "micro": 1e-6}
_PREFIXES |= {"mikro": 1e-6, "n": 1e-9, "nano": 1e-9}
_MILLIVOLTS = {
    prefix + base: scale * 1e3
    for prefix, scale in _PREFIXES.items()
    for base in ("v", "volt", "volts")
}
_SECONDS = {
    prefix + base: scale
    for prefix, scale in _PREFIXES.items()
    for base in ("s", "sec", "secs", "second", "seconds", "sek", "sekunden")
} | {"millis": 1e-3, "min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
_SECONDS |= {"day": 86_400.0, "days": 86_400.0}
_MMHG = {"mmhg": 1.0, "torr": 1.0, "kpa": 7.50062}
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "inch": 25.4, "inches": 25.4}
_M_S2 = {"m s2": 1.0, "m s 2": 1.0, "g": 9.80665}
_OTHERS = {"ohm", "ohms", "mohm", "\u03c9", "counts", "adu", "hz", "bpm", "rpm"}
_OTHERS |= {*_MMHG, *_MILLIMETRES}

_SCALED = re.compile(r"\s*(\d*\.?\d+(?:e-?\d+)?)?\s*(\D+(?:(?<=[s^])2)?)")
_BRACKETED = re.compile(r"(.*)[(\[{]([^()\[\]{}]*)[)\]}]")
_TRAILING = re.compile(r"(.*?)(?:\s+in\s+|[\s_/,.-]+)([^\W\d_]+)", re.IGNORECASE)


def millivolts_per(unit: str) -> float | None:
    """The millivolts in one `unit`, which may be scaled (`2.5 uV`); None if it is no voltage."""
    return _scale(unit, _MILLIVOLTS)


def mmhg_per(unit: str) -> float | None:
    """The mmHg in one `unit`; None if it is no pressure."""
    return _scale(unit, _MMHG)


def millimetres_per(unit: str) -> float | None:
    """The millimetres in one `unit`; None if it is no length."""
    return _scale(unit, _MILLIMETRES)


def m_s2_per(unit: str) -> float | None:
    """The m/s² in one `unit`, such as `g` or `0.05 m/s2`; None if it is no acceleration."""
    return _scale(unit, _M_S2)


def _scale(unit: str, scales: dict[str, float]) -> float | None:
    match = _SCALED.fullmatch(unit)
    if not match or plain(match[2]) not in scales:
        return None
    return float(match[1] or 1) * scales[plain(match[2])] or None


def seconds_per(unit: str) -> float | None:
    """The seconds in one `unit`, which may be scaled (`0.004 sec`); None if it is no time."""
    match = _SCALED.fullmatch(unit)
    if not match or plain(match[2]) not in _SECONDS:
        return None
    seconds = _SECONDS[plain(match[2])]
    if not match[1]:
        return seconds
    return 1 / rate_of_interval(match[1], seconds) if 0 < float(match[1]) < math.inf else None


def rate_of_interval(number: str, unit_s: float) -> float:
    """The rate for a written interval. 2.778 ms means 360 Hz, since that is how it is rounded."""
    interval = Decimal(number)
    rate_hz = 1 / (float(interval) * unit_s)
    digits = len(interval.normalize().as_tuple().digits)
    if digits < 3 or not 1 <= rate_hz < math.inf:
        return round(rate_hz, 9)
    rounding = max(0.5 * 10.0 ** (interval.adjusted() - digits + 1) / float(interval), 1e-9)
    return float(round(rate_hz)) if abs(round(rate_hz) / rate_hz - 1) <= rounding else rate_hz


def is_unit(text: str) -> bool:
    """Whether the text is a unit that recordings use."""
    return (
        any(per(text) for per in (millivolts_per, seconds_per, m_s2_per)) or plain(text) in _OTHERS
    )


def split_label(label: str) -> tuple[str, str | None]:
    """A heading's name and unit, from `ECG (µV)`, `ECG [mV]`, `Time / s` or `ecg_mv`."""
    label = " ".join(label.split())[:200]
    if re.fullmatch(r"(?i)((ecg|ekg)[ -]|(.*[ _-])?(lead|ableitung|chest)[ _-])?v", label):
        return label, None  # the chest lead, or a value; not volts
    if is_unit(label) and not label[0].isdigit():
        return label.strip("()[]"), label.strip("()[]")
    for pattern in (_BRACKETED, _TRAILING):
        if (match := pattern.fullmatch(label)) and is_unit(match[2]):
            return match[1].strip(" _"), match[2].strip()
    return label, None
