"""Shock advice over time: one row for each step of the advisor."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpr_dl.arrays import Bools, Floats

Labels: TypeAlias = NDArray[np.str_]

RHYTHMS = ("shockable", "organised", "asystole")
DECISIONS = ("shock", "no_shock", "undecided")
#: Reasons for which the signal itself says nothing about the rhythm.
UNREADABLE = ("starting", "gap", "lead_off", "off_scale", "recovering")
REASONS = ("analysed", "uncertain", "difficult_artifact", "verifying", *UNREADABLE)


class AdviceRow(NamedTuple):
    """One row of an `Advice`."""

    time_s: float
    p_shockable: float
    p_organised: float
    p_asystole: float
    p_compressions: float
    rhythm: str
    decision: str
    reason: str
    compressions: bool
    verified: bool
    vf_returned: bool


@dataclass(frozen=True, eq=False)
class Advice:
    """Arrays of equal length. Each row is judged from the signal before its time alone.

    Attributes:
        time_s: Seconds from the first sample.
        p_shockable: The network's probability; 0.5 is the forced choice.
        rhythm: The forced choice among `RHYTHMS`. It means nothing where `readable` is false.
        decision: One of `DECISIONS`.
        reason: "analysed" with a decision, and otherwise why there is none: see `REASONS`.
        compressions: Whether chest compressions are going on.
        verified: Whether a shock decision has held through a pause in compressions.
        vf_returned: True on the one row at which a shockable rhythm is found to have come back.
    """

    time_s: Floats
    p_shockable: Floats
    p_organised: Floats
    p_asystole: Floats
    p_compressions: Floats
    rhythm: Labels
    decision: Labels
    reason: Labels
    compressions: Bools
    verified: Bools
    vf_returned: Bools

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def readable(self) -> Bools:
        """The rows whose signal could be analysed."""
        return ~np.isin(self.reason, UNREADABLE)

    def columns(self) -> dict[str, NDArray[np.generic]]:
        """The arrays by name, ready for `pandas.DataFrame`."""
        return {name: getattr(self, name) for name in AdviceRow._fields}

    @staticmethod
    def from_rows(rows: Sequence[AdviceRow]) -> "Advice":
        """Gather the advisor's rows."""
        if not rows:
            return Advice.empty()
        return Advice(*map(np.array, zip(*rows, strict=True)))

    @staticmethod
    def concatenate(parts: Iterable["Advice"]) -> "Advice":
        """Join the parts of a stream, in the order given."""
        filled = [part.columns().values() for part in parts if len(part)]
        if not filled:
            return Advice.empty()
        return Advice(*map(np.concatenate, zip(*filled, strict=True)))

    @staticmethod
    @cache
    def empty() -> "Advice":
        """The advice with no rows."""
        columns: list[Any] = [np.empty(0, kind) for kind in AdviceRow.__annotations__.values()]
        return Advice(*columns)
