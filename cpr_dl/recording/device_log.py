"""What a defibrillator measured and noted, beside its waveforms."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats, no_values

# A device that has held its charge for longer than this dumps it.
_LONGEST_CHARGE_S = 90.0


class Readings(NamedTuple):
    """Values, each with its time, in order."""

    time_s: Floats = np.empty(0)
    values: Floats = np.empty(0)

    @staticmethod
    def of(pairs: Iterable[tuple[float, float]]) -> "Readings":
        """From pairs of a time and a value. A pair without a value is left out."""
        rows = np.array(sorted(dict(pairs).items()), float).reshape(-1, 2)
        return Readings(*rows[np.isfinite(rows[:, 1])].T)


class LoggedShock(NamedTuple):
    """A shock on the waveforms' clock. What the device did not log is NaN.

    Attributes:
        energy_j: The energy that was selected.
        charge_start_s: When the device began to charge.
        charged_s: When it was ready.
        stamp_s: The time that the device wrote down, which may be some seconds off.
    """

    time_s: float
    energy_j: float = np.nan
    delivered_energy_j: float = np.nan
    impedance_ohm: float = np.nan
    charge_start_s: float = np.nan
    charged_s: float = np.nan
    stamp_s: float = np.nan


@dataclass(frozen=True, eq=False)
class DeviceLog:
    """All times are on the waveforms' clock.

    Attributes:
        depth_mm: The depth of each compression.
        mechanical_s: The compressions that the device took for a machine's.
        etco2_mmhg: The device's own trend of end-tidal CO2.
        breaths_per_min: Its own trend of the respiratory rate.
        circulation_marks: The team's marks, each a time and whether there was a pulse from then on.
    """

    shocks: tuple[LoggedShock, ...] = ()
    depth_mm: Readings = field(default_factory=Readings)
    mechanical_s: Floats = field(default_factory=no_values)
    etco2_mmhg: Readings = field(default_factory=Readings)
    breaths_per_min: Readings = field(default_factory=Readings)
    circulation_marks: tuple[tuple[float, bool], ...] = ()

    def shifted(self, by_s: float) -> "DeviceLog":
        """The same log on a clock that reads so much more."""

        def shock(one: LoggedShock) -> LoggedShock:
            times_s = {name: v + by_s for name, v in one._asdict().items() if name.endswith("_s")}
            return one._replace(**times_s)

        trends = {
            name: Readings(value.time_s + by_s, value.values)
            for name, value in vars(self).items()
            if isinstance(value, Readings)
        }
        return DeviceLog(
            shocks=tuple(map(shock, self.shocks)),
            mechanical_s=self.mechanical_s + by_s,
            circulation_marks=tuple((s + by_s, is_pulse) for s, is_pulse in self.circulation_marks),
            **trends,
        )


def with_charging(
    shocks: Iterable[LoggedShock], starts_s: list[float], charged_s: list[float]
) -> tuple[LoggedShock, ...]:
    """The shocks in order and once each, with the last charging since the shock before."""
    done: list[LoggedShock] = []
    for time_s, shock in sorted({shock.time_s: shock for shock in shocks}.items()):
        since_s = max(done[-1].time_s if done else -np.inf, time_s - _LONGEST_CHARGE_S)
        start_s, ready_s = (
            max((t for t in times_s if since_s < t <= time_s), default=np.nan)
            for times_s in (starts_s, charged_s)
        )
        done.append(shock._replace(charge_start_s=start_s, charged_s=ready_s))
    return tuple(done)
