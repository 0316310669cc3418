"""A table that Markdown and HTML can both show, and the wording of its cells."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cpr_dl.evaluation.candidates import Candidate

ABSENT = "–"
ARTIFACT_LABELS = {
    "manual": "simulated manual",
    "mechanical": "simulated mechanical",
    "real": "real",
    "all": "pooled",
}
ADVISOR_LABELS = {
    "head": "own head",
    "trees_filtered": "trees",
    "mlp_filtered": "MLP",
    "trees_clean": "trees fitted on clean ECG",
    "mlp_clean": "MLP fitted on clean ECG",
}
_RHYTHM_LABELS = {
    "coarse_vf": "coarse VF",
    "fine_vf": "fine VF",
    "rapid_vt": "rapid VT",
    "slow_vt": "slow VT",
    "non_shockable": "non-shockable",
    "synthetic_asystole": "synthetic asystole",
    "vf": "VF",
    "vt": "VT",
}


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are words, and the rest are figures."""

    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1

    @staticmethod
    def of(title: str, note: str, rows: Iterable[dict[str, str]], labels: int = 1) -> "Table":
        """From rows that each hold their cells by heading."""
        listed = list(rows)
        header = list(listed[0]) if listed else []
        return Table(title, note, header, [list(row.values()) for row in listed], labels)

    def filled(self) -> "Table":
        """Without the columns and the rows for which this run has no figure."""
        rows = [row for row in self.rows if set(row[self.labels :]) - {ABSENT}]
        kept = [i for i in range(len(self.header)) if any(row[i] != ABSENT for row in rows)]
        header, *rows = ([row[i] for i in kept] for row in (self.header, *rows))
        return Table(self.title, self.note, header, rows, sum(i < self.labels for i in kept))

    def markdown(self) -> str:
        rule = ["---" if i < self.labels else "--:" for i in range(len(self.header))]
        header, *rows = ([escaped(cell) for cell in row] for row in (self.header, *self.rows))
        lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        return f"## {escaped(self.title)}\n\n{escaped(self.note)}\n\n{lines}\n"


def escaped(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([\\`*|<>\[\]]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))


def rhythm_label(name: str) -> str:
    return _RHYTHM_LABELS.get(name, name)


def number(value: float, digits: int = 1) -> str:
    return ABSENT if math.isnan(value) else f"{value:z.{digits}f}"


def figure(row: Any, digits: int = 1) -> str:
    return ABSENT if row is None else number(row.value, digits)


def with_interval(row: Any, digits: int = 1) -> str:
    if row is None or math.isnan(row.low):
        return figure(row, digits)
    return f"{figure(row, digits)} ({number(row.low, digits)} to {number(row.high, digits)})"


def with_lower_limit(row: Any) -> str:
    if row is None or math.isnan(row.lower_limit):
        return figure(row)
    return f"{figure(row)} ({math.floor(row.lower_limit)})"


def lead(row: Any) -> str:
    return ABSENT if row is None or row.versus == row.method else with_interval(row)


def p_value(row: Any) -> str:
    if row is None or row.versus == row.method:
        return ABSENT
    return "< 0.001" if row.value < 0.001 else f"{row.value:.3f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def delay(candidate: Candidate) -> str:
    if math.isnan(candidate.delay_s):
        return "not stated"
    return "offline" if math.isinf(candidate.delay_s) else f"{candidate.delay_s:.2f} s"
