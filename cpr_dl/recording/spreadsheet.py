"""Tables that people keep by hand: their text on the way in, and on its way into a spreadsheet."""

import csv
import io
import re

from cpr_dl.recording.source import as_utf8, is_parquet, parsing, unpack

_FENCE = re.compile(r'\s*"?(```|~~~)')


def as_text(cell: str) -> str:
    """The cell with an apostrophe before it if a spreadsheet would run it as a formula."""
    is_formula = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def from_text(cell: str) -> str:
    """The cell without the apostrophe that `as_text` gave it."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def table_text(content: bytes) -> str:
    """A table of cases, shocks or labels as text, from any encoding, or from Parquet."""

    content = unpack(content)
    return _parquet_text(content) if is_parquet(content) else _unfenced(as_utf8(content).decode())


def _unfenced(text: str) -> str:
    """Empty the lines that come along when a table is pasted from Markdown, keeping their count."""
    lines = re.split(r"\r\n?|\n", text)
    has_fence, is_inside = any(map(_FENCE.match, lines)), False
    for number, line in enumerate(lines):
        is_fence = bool(_FENCE.match(line))
        is_inside ^= is_fence
        is_prose = has_fence and not is_inside and _is_sentence(line.strip())
        if is_fence or is_prose or _is_rule(line):
            lines[number] = ""
    return "\n".join(lines)


def _is_sentence(line: str) -> bool:
    """A row may end in a remark too, but it has a separator with no space after it."""
    return " " in line and line.endswith(tuple(".!?:")) and not re.search(r"[,;|]\S|\t", line)


def _is_rule(line: str) -> bool:
    return "|" in line and "--" in line and not line.strip(" :|-")


def _parquet_text(content: bytes) -> str:
    from cpr_dl.recording.safe_parquet import load_table

    text = io.StringIO()
    with parsing("Parquet file"):
        table = load_table(content)
        names = [name for name in table.column_names if not name.startswith("__index_level_")]
        rows = (map(_cell, row.values()) for row in table.select(names).to_pylist())
        csv.writer(text).writerows([names, *rows])
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, list):
        return " ".join(map(str, value)) or "none"
    return "" if value != value else value  # NaN
