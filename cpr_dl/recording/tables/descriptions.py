"""The small variables that describe the signals beside them: rates, units and labels."""

import re
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from cpr_dl.recording.names import is_interval, is_rate, words
from cpr_dl.recording.tables.titles import stated_rate_hz
from cpr_dl.recording.units import rate_of_interval, seconds_per

_UNIT = re.compile(r"units?")
_LABEL = re.compile(r"(channel |chan |sig |signal )?(labels?|names?|titles?)|channels?|leads?")
_MOST_RATES = 32
# Without a unit, only so short an interval can be in seconds, and no other fits an ECG.
_LONGEST_INTERVAL_S = 0.1


@dataclass
class Description:
    """Rates and units are by the signal that they name (`fs_ecg`), or by "" if they name none."""

    rates_hz: dict[str, list[float]] = field(default_factory=dict)
    units: dict[str, list[str]] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)
    interval: tuple[str, float] | None = None

    def take(self, name: str, array: NDArray[Any]) -> bool:
        """Note the variable if it describes signals, and say whether it does."""
        name = words(name)
        if array.dtype.kind in "US":
            texts = [text.strip() for text in array.astype(str).ravel()]
            if len(texts) == 1 and (rate_hz := stated_rate_hz(f"{name}: {texts[0]}")):
                self.rates_hz[""] = [rate_hz]
            if _LABEL.fullmatch(name):
                self.labels = self.labels or texts
            for key, signal in _readings(name):
                if _UNIT.fullmatch(key):
                    self.units[signal] = texts
            return True
        if array.dtype.kind not in "iuf" or not 0 < array.size <= _MOST_RATES:
            return False
        if array.size == 1 and (is_interval(name) or name == "interval"):
            self.interval = name, float(array.item())
        for key, signal in _readings(name):
            if is_rate(key):
                rates_hz = array.astype(float).ravel().tolist()
                # Two rates for the same signals are no statement.
                self.rates_hz[signal] = (
                    rates_hz if self.rates_hz.get(signal, rates_hz) == rates_hz else []
                )
                return True
        return False

    def absorb(self, other: "Description") -> None:
        """Take over what a struct without signals, such as `header`, says."""
        self.rates_hz = other.rates_hz | self.rates_hz
        self.units = other.units | self.units
        self.labels = self.labels or other.labels
        self.interval = self.interval or other.interval

    def common_rate_hz(self) -> float | None:
        """The rate that names no signal."""
        if len(rates_hz := set(self.rates_hz.get("", []))) == 1:
            return rates_hz.pop()
        if rates_hz or not self.interval or not 1e-9 < self.interval[1] < 1e9:
            return None
        name, interval = self.interval
        unit_s = seconds_per("".join(self.units.get(name, [])))
        if unit_s or interval < _LONGEST_INTERVAL_S:
            return rate_of_interval(f"{interval:.7g}", unit_s or 1.0)
        return None

    def own_rate_hz(self, name: str, index: int, count: int) -> float | None:
        """The rate stated for this one of `count` channels that variable `name` holds."""
        listed = self.rates_hz.get("", []) if count > 1 else []
        rates_hz = self.rates_hz.get(words(name)) or (listed if len(listed) == count else [])
        return rates_hz[index % len(rates_hz)] if len(rates_hz) in (1, count) else None

    def unit(self, name: str, index: int, count: int) -> str | None:
        """The unit stated for this one of `count` channels that variable `name` holds."""
        units = self.units.get(words(name)) or self.units.get("", [])
        return units[index % len(units)] or None if len(units) in (1, count) else None


def _readings(name: str) -> list[tuple[str, str]]:
    """Each way to read a name as a key and a signal: `fs ecg` and `ecg fs` are both (fs, ecg)."""
    parts = name.split()
    halves = [(" ".join(parts[:cut]), " ".join(parts[cut:])) for cut in range(1, len(parts))]
    return [(name, ""), *halves, *((second, first) for first, second in halves)]
