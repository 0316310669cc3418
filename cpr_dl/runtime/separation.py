"""What cleaning gives: the ECG, the artifact, the advice, and what made them."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from cpr_dl.analysis.advice import Advice
from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Separation:
    """A signal split in two parts that sum to it.

    Attributes:
        ecg: The cleaned ECG in millivolts.
        artifact: What was taken out, in millivolts.
        advice: Empty for a classical filter, and for a model without a rhythm head.
        method: The filter or network that ran. For "auto", it is the network that was chosen.
        reference: The kind of reference channel that it used, if any. A filter may use several,
            as in "impedance+acceleration".
        fs: The rate in hertz.
        start_s: The time of the first sample, on the recording's or the stream's clock.
        reference_channel: What the file calls that reference, if a `Recording` was given.
        error_mv: For each sample, the RMS error that the network expects of `ecg` there. It is
            NaN for a method that does not estimate its error.

    Example:
        >>> import cpr_dl
        >>> out = cpr_dl.clean(np.zeros(2500), fs=250)
        >>> out
        <Separation by tasnet: 10.0 s at 250 Hz, 19 rows of advice>
        >>> list(out.to_dataframe())[:4]
        ['time_s', 'ecg_mv', 'clean_mv', 'artifact_mv']
    """

    ecg: Floats
    artifact: Floats
    advice: Advice
    method: str | None = None
    reference: str | None = None
    fs: float = math.nan
    start_s: float = 0.0
    reference_channel: str | None = None
    error_mv: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if len(self.error_mv) != len(self.ecg):
            object.__setattr__(self, "error_mv", np.full(len(self.ecg), np.nan))

    def __repr__(self) -> str:
        source = f" by {self.method}" if self.method else ""
        source += f" with {self.reference}" if self.reference else ""
        source += f" ({self.reference_channel!r})" if self.reference_channel else ""
        size = f"{len(self.ecg) / self.fs:.1f} s at {self.fs:g} Hz"
        advice = f", {len(self.advice):,} rows of advice" if len(self.advice) else ""
        return f"<Separation{source}: {size}{advice}>"

    @property
    def time_s(self) -> Floats:
        """The time of each sample."""
        return self.start_s + np.arange(len(self.ecg)) / self.fs

    @property
    def signals_mv(self) -> dict[str, Floats]:
        """What is written beside the input: `clean`, `artifact`, and `error` if it is known."""
        signals = {"clean": self.ecg, "artifact": self.artifact}
        return signals if np.isnan(self.error_mv).all() else signals | {"error": self.error_mv}

    def to_dataframe(self) -> "DataFrame":
        """The samples as a table, with the columns that `cpr-dl clean` writes.

        Returns:
            `time_s`, `ecg_mv` (the input), `clean_mv`, `artifact_mv` and, if the method gives it,
            `error_mv`. The table's `attrs` hold `method` and `reference`.
        """
        from pandas import DataFrame

        table = DataFrame(
            {
                "time_s": self.time_s,
                "ecg_mv": self.ecg + self.artifact,
                **{f"{name}_mv": signal for name, signal in self.signals_mv.items()},
            }
        )
        table.attrs.update(method=self.method, reference=self.reference)
        return table

    def plot(self, start_s: float = -math.inf, end_s: float = math.inf) -> "Figure":
        """Draw the input, the cleaned ECG and the artifact on one scale, above any advice.

        Args:
            start_s: Where to start, on the clock of `time_s`.
            end_s: Where to end.

        Returns:
            A new matplotlib figure.
        """
        import matplotlib.pyplot as plt

        time_s = self.time_s
        shown = (time_s >= start_s) & (time_s <= end_s)
        if shown.sum() < 2:
            raise InputError(
                f"there is no signal from {start_s:g} to {end_s:g} s; give times from "
                f"{self.start_s:g} to {self.start_s + len(time_s) / self.fs:g} s"
            )
        time_s, ecg, artifact = time_s[shown], self.ecg[shown], self.artifact[shown]
        traces = {"input": ecg + artifact, "cleaned": ecg, "artifact": artifact}
        count = len(traces) + bool(len(self.advice))
        figure, axes = plt.subplots(count, sharex=True, figsize=(10, 7), layout="constrained")
        for ax, (name, trace) in zip(axes, traces.items(), strict=False):
            ax.plot(time_s, trace, color="black", linewidth=0.6)
            ax.set_ylabel(f"{name} (mV)")
        error_mv = self.error_mv[shown]
        axes[1].fill_between(time_s, ecg - error_mv, ecg + error_mv, color="0.8", linewidth=0)
        # The artifact has no offset, so the panels share a height and not their limits.
        limits = [ax.get_ylim() for ax in axes[: len(traces)]]
        half_mv = max(high - low for low, high in limits) / 2
        for ax, (low, high) in zip(axes, limits, strict=False):
            ax.set_ylim((low + high) / 2 - half_mv, (low + high) / 2 + half_mv)
        if len(self.advice):
            self.advice.plot(axes[-1])
        axes[-1].set(xlabel="time (s)", xlim=(time_s[0], time_s[-1]))
        figure.suptitle(" with ".join(filter(None, (self.method, self.reference))))
        return figure
