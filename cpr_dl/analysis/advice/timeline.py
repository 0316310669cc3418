"""Shock advice over time: one row for each step of the advisor."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpr_dl.arrays import Bools, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Labels: TypeAlias = NDArray[np.str_]

RHYTHMS = ("shockable", "organised", "asystole")
DECISIONS = ("shock", "no_shock", "undecided")
#: Reasons for which there is no sound signal.
FAULTS = ("starting", "gap", "lead_off", "off_scale", "recovering", "spike", "interrupted")
#: Reasons for which the signal itself says nothing about the rhythm.
UNREADABLE = (*FAULTS, "buried", "interference", "clipping")
REASONS = ("analysed", "uncertain", "difficult_artifact", "verifying", *UNREADABLE)
#: Each reason in words, with what a rescuer can do about it.
REASON_WORDS = {
    "analysed": "the rhythm was analysed",
    "uncertain": "the rhythm is uncertain; pause to check",
    "difficult_artifact": "the artifact is large or spiky; pause to check",
    "verifying": "a shock is likely; pause to confirm it",
    "starting": "the signal has only just begun",
    "gap": "samples are missing",
    "lead_off": "the line is flat, as with a lead off; check the pads",
    "off_scale": "the ECG is off the scale",
    "recovering": "the signal has only just come back",
    "spike": "the ECG leapt as no heart makes it",
    "interrupted": "a shock was just given, or the lead was changed",
    "buried": "VF could hide under the compressions; pause to check",
    "interference": "interference drowns the ECG; stop any motion, and check the pads and cables",
    "clipping": "the amplifier clips the ECG; pause to check, or lower the gain",
}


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
    rhythm_uncertain: bool = False
    error_mv: float = math.nan


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """Arrays of equal length. Each row is judged from the signal before its time alone.

    Attributes:
        time_s: Seconds, on a clock that shows `start_s` at the first sample.
        p_shockable: The network's probability; 0.5 is the forced choice.
        rhythm: The forced choice among `RHYTHMS`; `stated_rhythm` leaves out the guesses.
        decision: One of `DECISIONS`.
        reason: "analysed" with a decision, and otherwise why there is none: see `REASONS`.
        compressions: Whether chest compressions are going on.
        verified: Whether a shock decision has held through a pause in compressions.
        vf_returned: True on the one row at which a shockable rhythm is found to have come back.
        rhythm_uncertain: Whether `rhythm` is a guess. A decision can be sure without it: neither
            a wide-complex heart nor compressions over asystole are shocked.
        error_mv: The RMS error that the network expects of the cleaned ECG since the last row.
            NaN for a network that does not estimate it.
        method: The network that gave the probabilities.
        reference: The kind of reference channel that it used, if any.
        start_s: The time of the first sample.

    Example:
        >>> vf = AdviceRow(4.0, 0.9, 0.1, 0, 0, "shockable", "shock", "analysed", *[False] * 3)
        >>> advice = Advice.from_rows([vf]).on_clock(100.0)
        >>> advice
        <Advice: 1 row from 104.0 to 104.0 s; shock 100%, no_shock 0%, undecided 0%>
        >>> advice.to_dataframe().decision.tolist()
        ['shock']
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
    rhythm_uncertain: Bools = field(default_factory=lambda: np.empty(0, bool))
    error_mv: Floats = field(default_factory=lambda: np.empty(0))
    _: KW_ONLY
    method: str | None = None
    reference: str | None = None
    start_s: float = 0.0

    def __post_init__(self) -> None:
        if not len(self.rhythm_uncertain):
            object.__setattr__(self, "rhythm_uncertain", np.zeros(len(self), bool))
        if not len(self.error_mv):
            object.__setattr__(self, "error_mv", np.full(len(self), np.nan))

    def __len__(self) -> int:
        return len(self.time_s)

    def __repr__(self) -> str:
        source = f" by {self.method}" if self.method else ""
        source += f" with {self.reference}" if self.reference else ""
        if not len(self):
            return f"<Advice{source}: no rows>"
        rows = "1 row" if len(self) == 1 else f"{len(self):,} rows"
        span = f"from {self.time_s[0]:.1f} to {self.time_s[-1]:.1f} s"
        shares = ", ".join(f"{name} {np.mean(self.decision == name):.0%}" for name in DECISIONS)
        return f"<Advice{source}: {rows} {span}; {shares}>"

    @property
    def readable(self) -> Bools:
        """The rows whose signal could be analysed."""
        return ~np.isin(self.reason, UNREADABLE)

    @property
    def is_sound(self) -> Bools:
        """The rows whose signal has no fault, though compressions or noise may hide its rhythm."""
        return ~np.isin(self.reason, FAULTS)

    @property
    def stated_rhythm(self) -> Labels:
        """What to show a reader: `rhythm` where it is known, else "uncertain" or "unreadable"."""
        named = np.where(self.rhythm_uncertain, "uncertain", self.rhythm)
        return np.where(self.readable, named, "unreadable")

    def columns(self) -> dict[str, NDArray[np.generic]]:
        """The arrays by name, ready for `pandas.DataFrame`."""
        return {name: getattr(self, name) for name in AdviceRow._fields}

    def to_dataframe(self) -> "DataFrame":
        """The rows as a table, with `method` and `reference` in its `attrs`."""
        from pandas import DataFrame

        table = DataFrame(self.columns())
        table.attrs.update(method=self.method, reference=self.reference)
        return table

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the probabilities over time, on a background that shows the decision.

        Args:
            ax: Where to draw; by default in a new figure.

        Returns:
            The axes.
        """
        from cpr_dl.analysis.advice.plot import plot_advice

        return plot_advice(self.columns(), ax)

    def on_clock(self, start_s: float) -> "Advice":
        """The same advice, timed by a clock that shows `start_s` at the first sample."""
        return replace(self, time_s=self.time_s + (start_s - self.start_s), start_s=start_s)

    @staticmethod
    def from_rows(
        rows: Sequence[AdviceRow], *, method: str | None = None, reference: str | None = None
    ) -> "Advice":
        """Gather the advisor's rows, and name their source if there are any."""
        if not rows:
            return Advice.empty()
        return Advice(*map(np.array, zip(*rows, strict=True)), method=method, reference=reference)

    @staticmethod
    def concatenate(parts: Iterable["Advice"]) -> "Advice":
        """Join the parts of a stream, in the order given. The last with rows names the source."""
        filled = [part for part in parts if len(part)]
        if not filled:
            return Advice.empty()
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in filled])
            for name in AdviceRow._fields
        }
        return replace(filled[-1], **joined)

    @staticmethod
    @cache
    def empty() -> "Advice":
        """The advice with no rows."""
        columns: list[Any] = [np.empty(0, kind) for kind in AdviceRow.__annotations__.values()]
        return Advice(*columns)
