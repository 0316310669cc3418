"""One resuscitation recording, whatever file it came from."""

from dataclasses import dataclass, field

import numpy as np

from cpr_dl.arrays import Floats, no_values
from cpr_dl.recording.device_log import DeviceLog


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Signals on one even time grid, gaps as NaN. Times are on the file's own clock.

    Attributes:
        ecg: The ECG in millivolts.
        fs: The grid's rate in hertz.
        start_s: The time of the first sample.
        references: Channels that follow the compressions: impedance, acceleration, depth, pressure.
        compressions_s: The compressions that the device logged.
        shocks_s: The shocks that the device logged.
        device_clean: The device's own filtered ECG in millivolts, where the file has one.
        name: The file's name without its endings.
        ecg_channel: What the file calls the channel that is the ECG.
        reference_channels: What the file calls each reference, by kind.
        warnings: What looked wrong in the file, one line each.
        rhythms: The file's own rhythm labels, each with its start. One lasts until the next, and
            an empty one means unlabelled.
        reference_units: The unit of each reference whose file states one, by kind.
        log: What else the device logged: energies, depths, trends and marks.
        on_calendar: Whether the clock tells the time of day, which reports then leave out.
        file_start_s: Once `undated` has moved the clock, the start on the file's own.

    Example:
        >>> Recording(np.zeros(15_000), fs=250, name="case")
        <Recording 'case': 60.0 s at 250 Hz>
    """

    ecg: Floats
    fs: float
    start_s: float = 0.0
    references: dict[str, Floats] = field(default_factory=dict)
    compressions_s: Floats = field(default_factory=no_values)
    shocks_s: Floats = field(default_factory=no_values)
    device_clean: Floats | None = None
    name: str = ""
    ecg_channel: str = ""
    reference_channels: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    rhythms: tuple[tuple[float, str], ...] = ()
    reference_units: dict[str, str] = field(default_factory=dict)
    log: DeviceLog = field(default_factory=DeviceLog)
    on_calendar: bool = False
    file_start_s: float | None = None

    def __repr__(self) -> str:
        facts = [f"{self.duration_s:.1f} s at {self.fs:g} Hz"]
        if self.ecg_channel:
            facts.append(f"ECG {self.ecg_channel!r}")
        facts += self.references
        counts = {"shock": len(self.shocks_s), "warning": len(self.warnings)}
        facts += [f"{n} {thing}{'s' * (n > 1)}" for thing, n in counts.items() if n]
        return f"<Recording{f' {self.name!r}' if self.name else ''}: {', '.join(facts)}>"

    @property
    def duration_s(self) -> float:
        return len(self.ecg) / self.fs

    @property
    def time_s(self) -> Floats:
        return self.start_s + np.arange(len(self.ecg)) / self.fs

    def between(self, start_s: float, end_s: float) -> slice:
        """The samples from `start_s` up to `end_s`."""
        first, last = (max(round((t - self.start_s) * self.fs), 0) for t in (start_s, end_s))
        return slice(first, last)

    def excerpt(self, start_s: float, end_s: float) -> "Recording":
        """The signals from `start_s` up to `end_s`, on the same clock, without the events."""
        inside = self.between(start_s, end_s)
        return Recording(
            self.ecg[inside],
            self.fs,
            self.start_s + inside.start / self.fs,
            {kind: channel[inside] for kind, channel in self.references.items()},
            device_clean=None if self.device_clean is None else self.device_clean[inside],
        )
