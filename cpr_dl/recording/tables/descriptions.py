"""The small variables that describe the signals beside them: rates, units, scales and labels."""

import re
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cpr_dl.recording.names import ecg_rank, is_interval, is_other_signal, is_rate, words
from cpr_dl.recording.scales import NEUTRAL
from cpr_dl.recording.tables.titles import key_and_rest, rates_in
from cpr_dl.recording.units import rate_of_interval, seconds_per

Stated = TypeVar("Stated")

_UNIT = re.compile(r"units?")
_LABEL = re.compile(r"(channel |chan |sig |signal )?(labels?|names?|titles?)|channels?|leads?")
_HAS_VOLTS = re.compile(r"\b([mu] ?v|(milli|micro) ?volts?)\b")
_ANY_SIGNAL = re.compile(r"adc|amp(lifier|litude)?|channels?|data|leads?|raw|signals?|voltage|y")
_MOST_RATES = 32
# Without a unit, only so short an interval can be in seconds, and no other fits an ECG.
_LONGEST_INTERVAL_S = 0.1


@dataclass
class Description:
    """Each statement is kept by the signal that it names (`fs_ecg`), or by "" if it names none."""

    rates_hz: dict[str, list[float]] = field(default_factory=dict)
    units: dict[str, list[str]] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)
    interval: tuple[str, float] | None = None
    scale_terms: dict[str, dict[str, list[float]]] = field(default_factory=dict)

    def take(self, name: str, array: NDArray[Any]) -> bool:
        """Note the variable if it describes signals, and say whether it does."""
        name = words(name)
        if self._take_scale_term(name, array):
            return True
        if array.dtype.kind in "US":
            texts = [text.strip() for text in array.astype(str).ravel()]
            for rate in rates_in([f"{name}: {texts[0]}"] if len(texts) == 1 else []):
                self._note_rates(rate.owner, [rate.hz])
            if _LABEL.fullmatch(name):
                self.labels = self.labels or texts
            for key, signal in key_and_rest(name):
                if _UNIT.fullmatch(key):
                    self.units[signal] = texts
            return True
        if array.dtype.kind not in "iuf" or not 0 < array.size <= _MOST_RATES:
            return False
        if array.size == 1 and (is_interval(name) or name == "interval"):
            self.interval = name, float(array.item())
        for key, signal in key_and_rest(name):
            if is_rate(key):
                self._note_rates(signal, array.astype(float).ravel().tolist())
                return True
        return False

    def _note_rates(self, signal: str, rates_hz: list[float]) -> None:
        """Two rates for the same signals are no statement."""
        self.rates_hz[signal] = rates_hz if self.rates_hz.get(signal, rates_hz) == rates_hz else []

    def _take_scale_term(self, name: str, array: NDArray[Any]) -> bool:
        if array.dtype.kind not in "iufUS" or not array.size:
            return False
        if array.size > _MOST_RATES and name != "channel conversion":
            return False
        readings = [(key, signal) for key, signal in key_and_rest(name) if key in NEUTRAL]
        key, signal = max(readings, key=lambda reading: len(reading[0]), default=(name, ""))
        is_about_volts = _HAS_VOLTS.search(name) and not is_other_signal(name)
        if is_about_volts and any(word in NEUTRAL or word == "per" for word in name.split()):
            key, signal = name, ""  # as in `gain_to_uV`, which no convention here defines
        elif not readings:
            return False
        try:
            values = array.astype(float).ravel().tolist()
        except ValueError:  # words, such as `200 adu/mV`
            if not all(re.match(r"\s*[-.\d]", text) for text in array.astype(str).ravel()):
                return False
            values = [np.nan]
        whose = "" if _ANY_SIGNAL.fullmatch(signal) else signal
        self.scale_terms.setdefault(whose, {})[key] = values
        return True

    def absorb(self, other: "Description", name: str = "") -> None:
        """Take over what a struct without signals says: `header` of all, and `acc` of that one."""
        whose = words(name) if ecg_rank(name) is not None or is_other_signal(name) else ""
        for signal, rates_hz in other.rates_hz.items():
            self._note_rates(signal or whose, rates_hz)
        self.units = {signal or whose: units for signal, units in other.units.items()} | self.units
        for signal, terms in other.scale_terms.items():
            self.scale_terms[signal or whose] = terms | self.scale_terms.get(signal or whose, {})
        if whose:
            return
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

    def own_rate_hz(self, name: str, index: int = 0, count: int = 1) -> float | None:
        """The rate stated for this one of `count` channels that variable `name` holds."""
        listed = self.rates_hz.get("", []) if count > 1 else []
        rates_hz = _for_signal(self.rates_hz, name) or (listed if len(listed) == count else [])
        return rates_hz[index % len(rates_hz)] if len(rates_hz) in (1, count) else None

    def unit(self, name: str, index: int = 0, count: int = 1) -> str | None:
        """The unit stated for this one of `count` channels that variable `name` holds."""
        units = _for_signal(self.units, name) or self.units.get("", [])
        return units[index % len(units)] or None if len(units) in (1, count) else None

    def terms(self, name: str, index: int = 0, count: int = 1) -> dict[str, float]:
        """The terms of the scale for this one of `count` channels; NaN where they do not fit."""
        terms = self.scale_terms.get("", {}) | (_for_signal(self.scale_terms, name) or {})
        return {
            key: values[index % len(values)]
            if len(set(values)) == 1 or len(values) == count
            else np.nan
            for key, values in terms.items()
        }


def _for_signal(stated: dict[str, Stated], name: str) -> Stated | None:
    """What is said of the ECG holds for each lead."""
    is_lead = ecg_rank(name) is not None
    return stated.get(words(name), stated.get("ecg") if is_lead else None)
