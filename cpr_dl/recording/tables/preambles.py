"""The layouts of text exports that describe their channels above the table in their own way."""

import json
import re
from itertools import takewhile

from cpr_dl.recording.source import parsing
from cpr_dl.recording.tables.cells import decimal_mark, is_value
from cpr_dl.recording.tables.layout import Layout, split_line
from cpr_dl.recording.units import is_unit, rate_of_interval, seconds_per

Headings = list[tuple[str, str | None]]

_BIOPAC_INTERVAL = re.compile(r"(\d+(?:[.,]\d+)?) *(\w+)/sample\s*")
_BIOPAC_CHANNELS = re.compile(r"(\d+) channels?\s*")
_LABCHART_FIELD = re.compile(r"(\w+)=\s?(.*)")


def export_layout(lines: list[str]) -> Layout | None:
    """The layout of a LabChart, BIOPAC or OpenSignals export; None for any other table."""
    if lines[0].startswith("Interval=") and any(line.startswith("ChannelTitle=") for line in lines):
        with parsing("LabChart export"):
            return _labchart(lines)
    if lines[0].startswith("# OpenSignals Text File Format"):
        with parsing("OpenSignals export"):
            return _opensignals(lines)
    for number, line in enumerate(lines[:-1][:3]):
        if _BIOPAC_INTERVAL.fullmatch(line) and _BIOPAC_CHANNELS.fullmatch(lines[number + 1]):
            with parsing("BIOPAC export"):
                return _biopac(lines, number)
    return None


def _labchart(lines: list[str]) -> Layout:
    """`Name=` lines with a cell for each channel. Columns of dates and times may come first."""
    matches = [m for m in takewhile(bool, map(_LABCHART_FIELD.fullmatch, lines)) if m]
    fields = {match[1]: split_line(match[2].rstrip("\t"), "\t") for match in matches}
    headings: Headings = []
    for index, title in enumerate(fields["ChannelTitle"]):
        # Where a channel is converted to other units, its range stays that of the input.
        cells = (cell for key in ("UnitName", "Range") for cell in fields.get(key, [])[index:][:1])
        units = (cell.split()[-1] for cell in cells if cell.strip("*"))
        headings.append((title, next(units, None)))
    rows = [split_line(line, "\t") for line in lines[len(matches) :]]
    width = max(i + 1 for row in rows for i, cell in enumerate(row) if _is_sample(cell))
    clocks: Headings = [("Date", None), ("Time", "s")]
    headings = clocks[2 - min(max(width - len(headings), 0), 2) :] + headings
    number, unit = fields["Interval"][0].split()
    return _layout(lines, len(matches), "\t", headings, _rate_hz(number, unit))


def _is_sample(cell: str) -> bool:
    return is_value(cell) or cell == "NaN"


def _biopac(lines: list[str], at: int) -> Layout:
    """The interval, a name and a unit for each channel, headings, and the counts of samples."""
    count = int(lines[at + 1].split()[0])
    first = at + 2 + 2 * count
    names, units = lines[at + 2 : first : 2], lines[at + 3 : first : 2]
    headings: Headings = [(n.strip(), u.strip() or None) for n, u in zip(names, units, strict=True)]
    separator = next((mark for mark in "\t;," if mark in lines[first]), "\t")
    corner = split_line(lines[first], separator)[0]
    if not is_value(corner):
        first += 1
        if has_time := not corner.startswith("CH"):
            unit = corner.replace("hrs", "h")
            headings.insert(0, ("Time", unit if is_unit(unit) else None))
        counts = split_line(lines[first], separator)
        if re.fullmatch("" if has_time else r"\d+( samples)?", counts[0]):
            first += 1
    number, unit = _BIOPAC_INTERVAL.findall(lines[at])[0]
    return _layout(lines, first, separator, headings, _rate_hz(number, unit))


def _opensignals(lines: list[str]) -> Layout:
    """A comment of JSON, which describes each device's columns. The samples are in counts."""
    devices = sorted(json.loads(lines[1].lstrip("# ")).values(), key=lambda d: d.get("position", 0))
    headings: Headings = [(str(name), None) for device in devices for name in device["column"]]
    first = len(list(takewhile(lambda line: line.startswith("#"), lines)))
    return _layout(lines, first, "\t", headings, float(devices[0]["sampling rate"]))


def _rate_hz(number: str, unit: str) -> float | None:
    unit_s = seconds_per(unit)
    return rate_of_interval(number.replace(",", "."), unit_s) if unit_s else None


def _layout(
    lines: list[str], first: int, separator: str, headings: Headings, rate_hz: float | None
) -> Layout:
    rows = [split_line(line, separator) for line in lines[first:]]
    mark = decimal_mark(cell for row in rows for cell in row)
    return Layout(separator, mark, first, headings, max(len(headings), len(rows[0])), rate_hz, None)
