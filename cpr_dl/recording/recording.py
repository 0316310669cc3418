"""One resuscitation recording, whatever file it came from."""

from dataclasses import dataclass, field

import numpy as np

from cpr_dl.arrays import Floats


@dataclass(frozen=True, eq=False)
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
    """

    ecg: Floats
    fs: float
    start_s: float = 0.0
    references: dict[str, Floats] = field(default_factory=dict)
    compressions_s: Floats = field(default_factory=lambda: np.empty(0))
    shocks_s: Floats = field(default_factory=lambda: np.empty(0))
    device_clean: Floats | None = None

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
