"""Measures of a defibrillator's discharge into a resistor (Rheinberger 2006, 11.2)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis.intervals import merged
from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import runs
from cpr_dl.errors import InputError

# Below this share of the peak the switch counts as open.
_OPEN_SHARE = 0.02
# Anything briefer is a switching transient.
_SHORTEST_PHASE_S = 2e-4
_LEADING_EDGE_S = 1e-3
_FEWEST_SAMPLES = 5
_LARGEST_FIT_ERROR = 0.05


@dataclass(frozen=True)
class Phase:
    """One polarity of a discharge. Voltages, the current and the charge carry its sign.

    Attributes:
        initial_v: The largest voltage of the first millisecond.
        tilt: The share of that voltage lost by the phase's end.
        time_constant_s: Of the exponential decay; NaN if the phase is not one.
    """

    start_s: float
    duration_s: float
    energy_j: float
    charge_c: float
    initial_v: float
    initial_a: float
    final_v: float
    tilt: float
    time_constant_s: float


@dataclass(frozen=True)
class Discharge:
    """A whole shock."""

    load_ohm: float
    phases: tuple[Phase, ...]

    @property
    def energy_j(self) -> float:
        return sum(phase.energy_j for phase in self.phases)

    @property
    def energy_j_per_ohm(self) -> float:
        """The impedance-normalised energy."""
        return self.energy_j / self.load_ohm

    @property
    def charge_c(self) -> float:
        """The charge moved, whichever way."""
        return sum(abs(phase.charge_c) for phase in self.phases)

    @property
    def duration_s(self) -> float:
        """From the start of the first phase to the end of the last."""
        return self.phases[-1].start_s + self.phases[-1].duration_s - self.phases[0].start_s

    @property
    def tilt(self) -> float:
        """The fall from the first phase's initial voltage to the second's, or to its own end."""
        if len(self.phases) == 1:
            return self.phases[0].tilt
        return 1 - abs(self.phases[1].initial_v / self.phases[0].initial_v)


@dataclass(frozen=True)
class Circuit:
    """A capacitor that discharges through the defibrillator's own resistance."""

    capacitance_f: float
    internal_resistance_ohm: float


def measure_discharge(voltage_v: ArrayLike, fs: float, load_ohm: float) -> Discharge:
    """Measure the voltage across a load of `load_ohm`, sampled at `fs` hertz and zero at rest."""
    voltage = np.asarray(voltage_v, float)
    for name, value in (("fs", fs), ("load_ohm", load_ohm)):
        if not (math.isfinite(value) and value > 0):
            raise InputError(f"{name} is {value}; give a number above zero")
    if voltage.ndim != 1 or not np.isfinite(voltage).all():
        raise InputError(
            "the discharge has gaps or several channels; give one whole series of volts"
        )

    level = _OPEN_SHARE * np.abs(voltage).max(initial=0)
    shortest = max(_SHORTEST_PHASE_S * fs, _FEWEST_SAMPLES)
    # Some defibrillators chop each phase into short pulses.
    polarities = [merged(runs(sign * voltage > level), shortest) for sign in (1, -1)]
    conducting = np.vstack(polarities).astype(int).tolist()
    bounds: list[list[int]] = []
    for first, stop in sorted(run for run in conducting if run[1] - run[0] >= shortest):
        # A noisy tail still belongs to its phase.
        if bounds and voltage[first] * voltage[bounds[-1][0]] > 0:
            bounds[-1][1] = stop
        else:
            bounds.append([first, stop])
    if not bounds:
        raise InputError(
            f"no discharge of {_FEWEST_SAMPLES} samples or more was found; "
            "give the voltage across the load, sampled at 10 kHz or more"
        )
    phases = (
        _measure_phase(voltage[first:stop], first / fs, fs, load_ohm) for first, stop in bounds
    )
    return Discharge(float(load_ohm), tuple(phases))


def fit_circuit(*discharges: Discharge) -> Circuit:
    """Solve τ = C (Ri + R) from the last phases of discharges into two or more loads."""
    loads_ohm = [discharge.load_ohm for discharge in discharges]
    if len(set(loads_ohm)) < 2:
        raise InputError(
            "one load cannot tell capacitance from resistance; give two different loads"
        )
    constants_s = [discharge.phases[-1].time_constant_s for discharge in discharges]
    if not np.isfinite(constants_s).all():
        raise InputError("a last phase is not an exponential decay; give capacitor discharges")
    capacitance_f, unloaded_s = np.polyfit(loads_ohm, constants_s, 1)
    if capacitance_f <= 0:
        raise InputError("the larger load decays faster; check which load each discharge had")
    return Circuit(float(capacitance_f), float(unloaded_s / capacitance_f))


def _measure_phase(voltage: Floats, start_s: float, fs: float, load_ohm: float) -> Phase:
    size = np.abs(voltage)
    top = int(size[: max(round(_LEADING_EDGE_S * fs), 1)].argmax())
    last = _before_trailing_edge(size, fs)
    return Phase(
        start_s=start_s,
        duration_s=len(voltage) / fs,
        energy_j=float(voltage @ voltage) / load_ohm / fs,
        charge_c=float(voltage.sum()) / load_ohm / fs,
        initial_v=float(voltage[top]),
        initial_a=float(voltage[top]) / load_ohm,
        final_v=float(voltage[last]),
        tilt=float(1 - size[last] / size[top]),
        time_constant_s=_time_constant_s(size[top : last + 1], fs),
    )


def _before_trailing_edge(size: Floats, fs: float) -> int:
    """The last sample before the switch opens, which takes a few samples on a real recorder."""
    edge = min(max(round(_SHORTEST_PHASE_S * fs), 2), len(size) // 2)
    falling = size[-edge:] < 0.9 * size[-edge - 1]
    return len(size) - 1 - (edge - int(falling.argmax()) if falling.any() else 0)


def _time_constant_s(size: Floats, fs: float) -> float:
    if len(size) < _FEWEST_SAMPLES or size.min() <= 0:
        return np.nan
    time_s = np.arange(len(size)) / fs
    # Weighted, because the logarithm magnifies the noise of the tail.
    slope, intercept = np.polyfit(time_s, np.log(size), 1, w=size)
    error = np.sqrt(np.mean((np.exp(intercept + slope * time_s) - size) ** 2))
    fall = size[0] * -np.expm1(slope * time_s[-1])
    decays = fall > _OPEN_SHARE * size[0] and error <= _LARGEST_FIT_ERROR * fall
    return float(-1 / slope) if decays else np.nan
