"""Breaths and end-tidal CO2, from the capnogram."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from cpr_dl.analysis import intervals
from cpr_dl.arrays import Floats, no_intervals, no_values
from cpr_dl.dsp.gaps import bridge_gaps, runs
from cpr_dl.errors import InputError
from cpr_dl.recording.device_log import Readings
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.units import mmhg_per

# Leaves a tenth of a ripple at 80 compressions a minute, and over half of a breath at 40.
_SMOOTH_S = 0.25
_LEAST_FALL_MMHG, _LEAST_FALL_SHARE = 2.0, 0.45
# In kPa or per cent, exhaled CO2 stays below this range. A converter's counts lie above it.
_SURELY_MMHG = (15.0, 150.0)
_SHORTEST_COUNT_S = 20.0


def find_breaths(co2: ArrayLike, fs: float) -> Floats:
    """Find the breaths in a capnogram, also while chest compressions ripple it.

    The ripple is smoothed away. A breath is then a fall of CO2 by at least 2 mmHg and 45%.

    Args:
        co2: The capnogram in mmHg, with gaps as NaN.
        fs: Its rate in hertz.

    Returns:
        The start of each inspiration, where CO2 falls fastest, in seconds from the first sample.

    Example:
        >>> time_s = np.arange(0, 20, 1 / 50)
        >>> plateau = 30 + 8 * np.sin(2 * np.pi * 2 * time_s)
        >>> find_breaths(np.where(time_s % 6 < 4.5, plateau, 0), 50).round().tolist()
        [4.0, 10.0, 16.0]
    """
    samples = np.asarray(co2, float)
    if samples.ndim != 1 or not 0 < fs < np.inf:
        raise InputError("give the capnogram as one row of samples, and its rate in hertz")
    if not len(samples):
        return np.empty(0)
    reach = round(4 * _SMOOTH_S * fs)
    bell = signal.windows.gaussian(2 * reach + 1, _SMOOTH_S * fs)
    padded = np.pad(bridge_gaps(samples), reach, "edge")
    smooth = signal.oaconvolve(padded, bell / bell.sum(), "valid")
    # With a zero in front, an exhalation that is under way at the start has a top too.
    smooth = np.r_[0, smooth.clip(0)]
    # Two ripples of exactly one height would each count as the top of their plateau.
    smooth += 1e-9 * np.arange(len(smooth))
    tops, found = signal.find_peaks(smooth, prominence=_LEAST_FALL_MMHG)
    tops = tops[found["prominences"] >= _LEAST_FALL_SHARE * smooth[tops]]
    falls = tops + np.array([after.argmin() for after in np.split(np.diff(smooth), tops)[1:]], int)
    return np.asarray(falls[np.isfinite(samples[falls])] / fs)


@dataclass(frozen=True, eq=False)
class Ventilation:
    """Breathing on the file's own clock.

    Attributes:
        breaths_s: The breaths in the capnogram.
        etco2_mmhg: The highest CO2 before each breath. Without a capnogram, the device's trend.
        observed_s: The intervals with a capnogram, from the first breath to the last.
        source: "capnogram", "device log", or empty if there is no CO2.
    """

    breaths_s: Floats = field(default_factory=no_values)
    etco2_mmhg: Readings = field(default_factory=Readings)
    observed_s: Floats = field(default_factory=no_intervals)
    source: str = ""
    warnings: tuple[str, ...] = ()

    def rate_per_min(self, within_s: ArrayLike) -> float:
        """The breaths in each minute of capnogram within some intervals; NaN under 20 s of it."""
        seen_s = intervals.overlap(self.observed_s, within_s)
        if (length_s := intervals.total_s(seen_s)) < _SHORTEST_COUNT_S:
            return np.nan
        return 60 * int(intervals.contains(seen_s, self.breaths_s).sum()) / length_s

    def median_etco2_mmhg(self, within_s: ArrayLike) -> float:
        """The median within some intervals; NaN if they hold no reading."""
        values = self.etco2_mmhg.values[intervals.contains(within_s, self.etco2_mmhg.time_s)]
        return float(np.median(values)) if len(values) else np.nan


def measure_ventilation(recording: Recording) -> Ventilation:
    """From the recording's capnogram, or else from the device's trend."""
    co2 = recording.references.get("co2", np.empty(0))
    warnings = []
    if np.isfinite(co2).any():
        unit = recording.reference_units.get("co2")
        if not unit and _SURELY_MMHG[0] < np.nanpercentile(co2, 99) < _SURELY_MMHG[1]:
            unit = "mmHg"
            warnings.append("the CO2 has no unit; by its size it is taken to be in mmHg")
        if not (scale := mmhg_per(unit or "")):
            warnings.append("the CO2 is not in mmHg or kPa, so no breaths are counted in it")
        elif len(times_s := find_breaths(scale * co2, recording.fs)):
            exhalations = np.split(scale * co2, np.rint(times_s * recording.fs).astype(int) + 1)
            breaths_s = recording.start_s + times_s
            present_s = recording.start_s + runs(np.isfinite(co2)) / recording.fs
            return Ventilation(
                breaths_s,
                Readings(breaths_s, np.array([np.nanmax(one) for one in exhalations[:-1]])),
                intervals.overlap(present_s, breaths_s[[0, -1]]),
                "capnogram",
                tuple(warnings),
            )
    trend = recording.log.etco2_mmhg
    source = "device log" if len(trend.time_s) else ""
    return Ventilation(etco2_mmhg=trend, source=source, warnings=tuple(warnings))
