"""Excel workbooks. A sheet is read as the text table that it would be saved as."""

import csv
import io
from datetime import datetime, time, timedelta
from typing import Any

import openpyxl

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import Contents
from cpr_dl.recording.names import ecg_rank
from cpr_dl.recording.readers.text_table import read_text_table
from cpr_dl.recording.source import parsing, quietly

_EXCEL_ROWS = 2**20


def read_workbook(data: bytes, fs: float | None) -> Contents:
    """Read the longest sheet, of those that name an ECG if any does."""
    with parsing("workbook"), quietly("openpyxl"):
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        texts = [text for sheet in book.worksheets if (text := _as_text(sheet)).strip()]
    if not texts:
        raise InputError("is empty; copy or export it again")
    longest = max(texts, key=len)
    tables = []
    for text in texts:
        try:
            tables.append(read_text_table(text, fs, "Excel workbook"))
        except InputError:
            if text is longest:
                raise
    tables.sort(key=lambda table: -max((len(c.samples) for c in table.channels), default=0))
    named = [t for t in tables if any(ecg_rank(c.name) is not None for c in t.channels)]
    chosen = (named or tables)[0]
    if len(named or tables) > 1:
        chosen.doubts.append("several sheets hold numbers, and only the longest is read")
    if longest.count(b"\n") == _EXCEL_ROWS:
        chosen.doubts.append("fills Excel's last row, so the recording's end may be missing")
    return chosen


def _as_text(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # some writers state them wrongly
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number == _EXCEL_ROWS:
            break
        limits.check_columns(len(row))
        writer.writerow(map(_cell, row))
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, float) and value % 1:
        return f"{value:.16e}"  # so that 1.234 cannot pass for a thousand
    return " ".join(value.split()) if isinstance(value, str) else value
