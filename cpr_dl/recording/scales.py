"""What a file says about the size of its counts."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats

_FACTORS = (
    *("conversion", "channel conversion", "scale factor", "adc gain", "gain", "gains", "scale"),
    *("scaling", "scaling factor", "scalefactor", "conversion factor", "calibration factor"),
    *("multiplier", "lsb", "bit volts", "amplitude resolution", "sensitivity", "factor", "slope"),
    "calibration",
)
_OFFSETS = ("offset", "offsets", "add offset", "baseline", "adc zero", "adc offset", "intercept")
NEUTRAL = dict.fromkeys(_FACTORS, 1.0) | dict.fromkeys(_OFFSETS, 0.0)
"""The names of the terms of a scale, each with the value at which it changes nothing."""


class Scale(NamedTuple):
    """A sample is `count * factor + offset`, unless terms whose meaning varies are `unclear`."""

    factor: float = 1.0
    offset: float = 0.0
    unclear: str = ""


UNSCALED = Scale()


def scale_of(terms: Mapping[str, float], samples: Floats) -> Scale:
    """The scale of the samples, where the terms' names are those of one convention.

    Others cannot be used: a `gain` divides in WFDB and multiplies elsewhere, and an `offset` may
    be added or taken away, before or after.

    Example:
        >>> counts = np.array([30.0, 42.0])
        >>> scale_of({"conversion": 4.0, "offset": -100.0}, counts)
        Scale(factor=4.0, offset=-100.0, unclear='')
        >>> scale_of({"gain": 200.0, "offset": 0.0}, counts).unclear
        'gain of 200'
    """
    acting = {name: v for name, v in terms.items() if v != NEUTRAL.get(name, "offset" not in name)}
    given = NEUTRAL | acting
    names = acting.keys()
    is_sound = all(np.isfinite(v) and (v or name in _OFFSETS) for name, v in acting.items())
    is_nwb = "conversion" in terms and names <= {"conversion", "channel conversion", "offset"}
    if is_sound and is_nwb:
        return Scale(given["conversion"] * given["channel conversion"], given["offset"])
    is_sound = is_sound and (not acting or are_counts(samples))  # NWB alone scales fractions
    if is_sound and names <= {"scale factor", "add offset"}:  # netCDF's CF conventions
        return Scale(given["scale factor"], given["add offset"])
    if is_sound and "adc gain" in terms and names <= {"adc gain", "baseline"}:  # WFDB
        return Scale(1 / given["adc gain"], -given["baseline"] / given["adc gain"])
    said = (
        f"{name} of {value:g}" if np.isfinite(value) else name for name, value in acting.items()
    )
    return Scale(unclear=" and ".join(said))


def are_counts(samples: Floats) -> bool:
    """Whether the samples are whole numbers, and so cannot have been scaled already."""
    examined = samples[:: 1 + len(samples) // 100_000]
    return not (examined[np.isfinite(examined)] % 1).any()
