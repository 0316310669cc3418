"""From a column's cells to numbers. Arrow converts what is regular, and `cells` the rest."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.recording.names import ecg_rank, has_meaning, is_identity, is_time, kind_of, plain
from cpr_dl.recording.tables import cells
from cpr_dl.recording.tables.body import Cells
from cpr_dl.recording.tables.table import CLOCK, Column

_SAMPLE_CELLS = 200
_MISSING = pa.array(list(cells.MISSING))
# With words below them, these headings say which channel or recording a row belongs to.
_LABEL_HEADINGS = ("lead", "ableitung", "signal", "variable", "parameter", "name")
_SECONDS_AND_REST = re.compile(r".*?\d:\d\d?(?:[.,]\d+)?(?![\d:])(.*)")


class ColumnReader:
    """Collects one column, block by block. Its first cells decide what it holds.

    Attributes:
        unreadable: The row and the text of the first cell that is not what the column holds.
    """

    def __init__(self, heading: Column, most_rows: int, decimal_mark: str | None) -> None:
        self.heading = heading
        self.holds: Literal["numbers", "times", "labels", "words"] | None = None
        self.unreadable: tuple[int, str] | None = None
        self._mark = decimal_mark
        self._values = np.empty(most_rows)
        self._rows = 0
        self._days = cells.Days()
        self._labels: dict[str, int] = {}

    @property
    def is_needed(self) -> bool:
        """Whether the name is that of a time, an ECG or a reference."""
        return has_meaning(self.heading.name)

    def add(self, block: Cells) -> None:
        """Take the next rows."""
        if self.holds == "words" or self.unreadable:
            return
        block = pc.ascii_trim(block, " \t'\"=")
        self.holds = self.holds or self._recognise(block)
        values: Floats | float = np.nan
        if self.holds == "numbers":
            values = self._numbers(block)
        elif self.holds == "times":
            values = self._times(block)
        elif self.holds == "labels":
            values = self._label_numbers(block)
        self._values[self._rows : self._rows + len(block)] = values
        self._rows += len(block)

    def column(self) -> Column | None:
        """All the rows; None for a column of words, dates or nothing."""
        values = self._values[: self._rows]
        if self.holds == "times":
            return Column(self.heading.name, CLOCK, values, self._days.add_to(values))
        if self.holds == "words" or not (self.holds or self.is_needed):
            return None
        return replace(self.heading, values=values, is_label=self.holds == "labels")

    def refusal(self, place: Callable[[int], str]) -> InputError:
        """The error for the cell that is `unreadable`. `place` names a row."""
        row, text = self.unreadable or (0, "")
        return InputError(
            f"{place(row)} has {text[:24]!r} for {self.heading.name!r}, which is no "
            f"{'time' if self.holds == 'times' else 'number'}; mend the cell, or empty it"
        )

    def _recognise(self, block: Cells) -> Literal["numbers", "times", "labels", "words"] | None:
        name = self.heading.name
        texts = (cells.tidy(cell.as_py()) for cell in _with_nulls(block).drop_null())
        sample = list(islice((text for text in texts if text not in cells.MISSING), _SAMPLE_CELLS))
        if not sample:
            return None
        if 2 * sum(map(cells.is_clock_time, sample)) > len(sample):
            return "times"
        if 2 * sum(map(cells.is_number, sample)) > len(sample) or ecg_rank(name) in (0, 1, 2):
            return "numbers"
        if is_time(name) and any(text[0].isdigit() and not cells.is_value(text) for text in sample):
            return "numbers"  # with something wrong in them, which will be reported
        period = len(set(sample))
        takes_turns = 1 < period <= len(sample) / 4 and sample[period:] == sample[:-period]
        names_channel = ecg_rank(sample[0]) in (0, 1, 2) or kind_of(sample[0])
        is_label_heading = is_identity(name) or plain(name) in _LABEL_HEADINGS
        return "labels" if takes_turns or names_channel or is_label_heading else "words"

    def _numbers(self, block: Cells) -> Floats:
        # Until points are known to mark decimals, 1.250 may be a thousand.
        if self._mark == "." or not pc.any(pc.match_substring(block, ".")).as_py():
            pointed = pc.replace_substring(block, ",", ".") if self._mark == "," else block
            with suppress(pa.ArrowInvalid):
                return as_floats(pointed)
            with suppress(pa.ArrowInvalid):
                return as_floats(_with_nulls(pointed))
        texts = _texts(block)
        self._mark = cells.decimal_mark(texts) or self._mark or self._sole_mark(texts)
        values = np.array([cells.to_number(text, self._mark) for text in texts], float)
        return self._checked(values, texts)

    def _times(self, block: Cells) -> Floats:
        """Rows differ mostly in their seconds, so what comes before is parsed once a minute."""
        present = np.flatnonzero(block.is_valid().to_numpy(zero_copy_only=False))
        with suppress(pa.ArrowInvalid):
            if parts := _minutes_and_seconds(block.drop_null()):
                minutes, which, seconds = parts
                minutes_s, dates = self._days.times_of_day(minutes)
                if np.isfinite(minutes_s).all():
                    for row in np.flatnonzero(np.diff(which, prepend=-1)).tolist():
                        self._days.note(self._rows + int(present[row]), dates[which[row]])
                    values = np.full(len(block), np.nan)
                    values[present] = seconds + minutes_s[which]
                    return values
        texts = _texts(block)
        values, dates = self._days.times_of_day(texts)
        for row in np.flatnonzero(np.isfinite(values)).tolist():
            self._days.note(self._rows + row, dates[row])
        return self._checked(values, texts)

    def _label_numbers(self, block: Cells) -> Floats:
        encoded = block.dictionary_encode()
        labels = encoded.dictionary.to_pylist()
        numbers = [self._labels.setdefault(label, len(self._labels)) for label in labels]
        return as_floats(pa.array(numbers, pa.int64()).take(encoded.indices))

    def _checked(self, values: Floats, texts: list[str]) -> Floats:
        unread = np.flatnonzero(np.isnan(values)).tolist()
        bad = ((self._rows + row, texts[row]) for row in unread if texts[row] not in cells.MISSING)
        self.unreadable = next(bad, None)
        return values

    def _sole_mark(self, texts: list[str]) -> str:
        """The decimal mark where no number in the table shows it."""
        numbers = [text for text in texts if cells.is_number(text)]
        for mark, word in ((",", "comma"), (".", "point")):
            marked = [number for number in numbers if mark in number]
            if len(marked) == len(numbers) > 0:
                return mark
            if marked:
                raise InputError(
                    f"in {self.heading.name!r}, the {word} of {marked[0]!r} may mark decimals or "
                    "thousands; save the table without thousands separators"
                )
        return "."


def _minutes_and_seconds(times: Cells) -> tuple[list[str], Cells, Floats] | None:
    """The distinct whole minutes as text, each row's index into them, and its seconds."""
    first = _SECONDS_AND_REST.fullmatch(times[0].as_py()) if len(times) else None
    if not first or not cells.is_clock_time(first[0]) or first[0][: first.start(1)].count(":") > 2:
        return None
    if cells.lacks_seconds(first[0]):
        whole = times.dictionary_encode()
        return whole.dictionary.to_pylist(), whole.indices.to_numpy(), np.zeros(len(times))
    if rest := first[1]:  # a zone, AM or PM, or a date
        if not pc.all(pc.ends_with(times, rest)).as_py():
            return None
        times = pc.utf8_slice_codeunits(times, 0, -len(rest))
    halves = pc.split_pattern(times, ":", max_splits=1, reverse=True)
    minutes, seconds = pc.list_element(halves, 0).dictionary_encode(), pc.list_element(halves, 1)
    seconds = as_floats(pc.replace_substring(seconds, ",", ".") if "," in first[0] else seconds)
    if not ((seconds >= 0) & (seconds <= 61)).all():
        return None
    texts = [f"{minute}:00{rest}" for minute in minutes.dictionary.to_pylist()]
    return texts, minutes.indices.to_numpy(), seconds


def as_floats(block: Cells) -> Floats:
    """An Arrow array of numbers, or of their text, with NaN for null. It may be read-only."""
    return np.asarray(block.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _with_nulls(block: Cells) -> Cells:
    return pc.if_else(pc.is_in(block, _MISSING), None, block)


def _texts(block: Cells) -> list[str]:
    return [cells.tidy(cell or "") for cell in block.to_pylist()]
