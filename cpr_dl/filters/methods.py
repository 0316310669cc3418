"""The table of methods and the one call that runs them. Importing it compiles nothing."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, InputWarning
from cpr_dl.filters import options as choices
from cpr_dl.filters.option_parsing import Options, parse_options

_LOWEST_RATE_HZ = 20.0


@dataclass(frozen=True)
class Method:
    """One classical filter.

    Attributes:
        name: What `method=` calls it.
        options: The frozen dataclass of its options.
        needs_reference: It cannot run without a reference channel.
        uses_reference: It does better, or differently, with one.
    """

    name: str
    options: type[Options]
    needs_reference: bool = False
    uses_reference: bool = False

    def parse(self, options: Mapping[str, object]) -> Options:
        """Check options, which may be text, and fill in the defaults."""
        return parse_options(self.name, self.options, options)

    def delay_s(self, options: Options | Mapping[str, object] | None = None) -> float:
        """How far the method looks ahead, with these options or with its defaults."""
        return (options if isinstance(options, Options) else self.parse(options or {})).delay_s


METHODS: Mapping[str, Method] = MappingProxyType(
    {
        method.name: method
        for method in (
            Method("mcramp", choices.McRamp, needs_reference=True, uses_reference=True),
            Method("wiener", choices.Wiener, needs_reference=True, uses_reference=True),
            Method("ols", choices.Ols, needs_reference=True, uses_reference=True),
            Method("kalman-alr", choices.KalmanAlr, needs_reference=True, uses_reference=True),
            Method("kalman-ats", choices.KalmanAts, uses_reference=True),
            Method("kalman-harmonic", choices.KalmanHarmonic, uses_reference=True),
            Method("lms", choices.Lms, uses_reference=True),
            Method("rls", choices.Rls, uses_reference=True),
            Method("comb", choices.Comb, uses_reference=True),
            Method("condition", choices.Condition),
            Method("highpass", choices.Highpass),
            Method("tv", choices.TotalVariation),
        )
    }
)


def find_method(name: str) -> Method:
    """The method of that name."""
    if name not in METHODS:
        raise InputError(
            f"no classical filter is called {name!r}; choose from {', '.join(METHODS)}"
        )
    return METHODS[name]


def estimate_artifact(
    method: str,
    ecg: ArrayLike,
    fs: float,
    references: Mapping[str, ArrayLike] | None = None,
    **options: Any,
) -> Floats:
    """The compression artifact in an ECG, in its unit and at its rate; NaN where the ECG is."""
    from cpr_dl.dsp.compressions import by_directness
    from cpr_dl.filters.signals import Signals

    chosen = find_method(method)
    settings = chosen.parse(options)
    samples = _as_signal("the ECG", ecg)
    if not (isinstance(fs, int | float | np.number) and _LOWEST_RATE_HZ <= float(fs) < math.inf):
        raise InputError(f"{method}: fs is {fs!r}; give a rate of {_LOWEST_RATE_HZ:g} Hz or more")
    offered = (references or {}) if chosen.uses_reference else {}
    given = {name: channel for name, channel in offered.items() if name in by_directness(offered)}
    if chosen.needs_reference and not given:
        raise InputError(
            f"{method} needs a reference channel (impedance, acceleration, depth or pressure) and "
            "was given none; add one, or choose a method that needs none, such as tasnet or comb"
        )
    usable = _varying_channels(given, len(samples))
    present = np.isfinite(samples)

    artifact: Floats = np.zeros(len(samples))
    if present.sum() > 1:
        if given and not usable:
            warnings.warn(
                f"{method}: every reference channel is flat or missing, so nothing is removed",
                InputWarning,
                stacklevel=2,
            )
        else:
            module = import_module(f"cpr_dl.filters.{method.replace('-', '_')}")
            artifact = module.estimate(Signals.of(samples, float(fs), usable), settings)
    return np.where(present, artifact, np.nan)


def _as_signal(what: str, values: ArrayLike) -> Floats:
    try:
        signal = np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} is not numbers ({error}); pass an array of samples") from error
    if signal.ndim != 1:
        raise InputError(f"{what} has shape {signal.shape}; pass one channel as a flat array")
    return signal


def _varying_channels(references: Mapping[str, ArrayLike], length: int) -> dict[str, Floats]:
    varying = {}
    for name, values in references.items():
        channel = _as_signal(f"reference {name!r}", values)
        if len(channel) != length:
            raise InputError(
                f"reference {name!r} has {len(channel)} samples and the ECG has {length}; "
                "put both on one time grid"
            )
        finite = channel[np.isfinite(channel)]
        if len(finite) and np.ptp(finite) > 0:
            varying[name] = channel
    return varying
