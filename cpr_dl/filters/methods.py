"""The table of methods and the one call that runs them. Importing it compiles nothing."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, warn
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
        wants_several_references: Its settings were chosen for several, and one sells it short.
        module: The module whose `estimate(signals, options)` does the work, if that is not the
            one in this package with the method's name.
    """

    name: str
    options: type[Options]
    needs_reference: bool = False
    uses_reference: bool = False
    wants_several_references: bool = False
    module: str = ""

    def parse(self, options: Mapping[str, object]) -> Options:
        """Check options, which may be text, and fill in the defaults."""
        return parse_options(self.name, self.options, options)

    def delay_s(self, options: Options | Mapping[str, object] | None = None) -> float:
        """How far the method looks ahead, with these options or with its defaults."""
        return (options if isinstance(options, Options) else self.parse(options or {})).delay_s

    def check_references(self, names: Collection[str]) -> list[str]:
        """Those of the channels that it takes, in their order. Refuses if it needs one more."""
        from cpr_dl.dsp.compressions import by_directness

        taken = [name for name in names if self.uses_reference and name in by_directness(names)]
        if self.needs_reference and not taken:
            raise InputError(
                f"{self.name} needs a reference channel (impedance, acceleration, depth or "
                "pressure) and was given none; add one, or choose a method that needs none, such "
                "as tasnet or comb"
            )
        return taken

    def run(
        self,
        ecg: Floats,
        fs: float,
        references: Mapping[str, ArrayLike],
        settings: Options,
        stream_levels: dict[str, float] | None = None,
    ) -> tuple[Floats, list[str]]:
        """The artifact, and the references that were used.

        For an excerpt of a stream, `stream_levels` is that stream's `Signals.levels`.
        """
        from cpr_dl.filters.signals import Signals

        given = {name: references[name] for name in self.check_references(references)}
        usable = _varying_channels(given, len(ecg))
        channels, is_excerpt = usable, stream_levels is not None
        if is_excerpt and self.needs_reference:
            # Options such as `taps` count on every channel being there.
            channels = {name: usable.get(name, np.zeros(len(ecg))) for name in given}
        present = np.isfinite(ecg)

        artifact: Floats = np.zeros(len(ecg))
        if present.sum() > 1 and (usable or not given):
            module = import_module(self.module or f"cpr_dl.filters.{self.name.replace('-', '_')}")
            signals = replace(Signals.of(ecg, fs, channels), levels=stream_levels)
            artifact = module.estimate(signals, settings)
        elif present.sum() > 1 and not is_excerpt:
            warn(f"{self.name}: every reference channel is flat or missing, so nothing is removed")
        return np.where(present, artifact, np.nan), list(usable)


# A regression on the references cannot run without one.
_regression = partial(Method, needs_reference=True, uses_reference=True)
_ALL = (
    _regression("mcramp", choices.McRamp),
    _regression(
        "mcramp-thesis",
        choices.McRampThesis,
        wants_several_references=True,
        module="cpr_dl.filters.mcramp",
    ),
    _regression("wiener", choices.Wiener),
    _regression("ols", choices.Ols),
    _regression("kalman-alr", choices.KalmanAlr),
    Method("kalman-ats", choices.KalmanAts, uses_reference=True),
    _regression("kalman-ats-alr", choices.KalmanAtsAlr),
    Method("kalman-harmonic", choices.KalmanHarmonic, uses_reference=True),
    Method("lms", choices.Lms, uses_reference=True),
    Method("rls", choices.Rls, uses_reference=True),
    Method("comb", choices.Comb, uses_reference=True),
    Method("condition", choices.Condition),
    Method("highpass", choices.Highpass),
    Method("tv", choices.TotalVariation),
)
METHODS: Mapping[str, Method] = MappingProxyType({method.name: method for method in _ALL})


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
    """Estimate the compression artifact with a classical filter.

    Args:
        method: A name in `METHODS`.
        ecg: One channel, in any unit. A missing sample is NaN.
        fs: Its rate, 20 Hz or more.
        references: Channels on the ECG's grid, by kind.
        **options: The filter's settings, as values or as text.

    Returns:
        The artifact in the ECG's unit and at its rate; NaN where the ECG is.

    Example:
        >>> push = np.sin(2 * np.pi * 1.8 * np.arange(1250) / 125)
        >>> artifact = estimate_artifact("ols", push, 125, {"depth": 5 * push})
        >>> bool(np.std(push - artifact) < 0.1)
        True
    """
    chosen = find_method(method)
    settings = chosen.parse(options)
    samples = _as_signal("the ECG", ecg)
    if not (isinstance(fs, int | float | np.number) and _LOWEST_RATE_HZ <= float(fs) < math.inf):
        raise InputError(f"{method}: fs is {fs!r}; give a rate of {_LOWEST_RATE_HZ:g} Hz or more")
    return chosen.run(samples, float(fs), references or {}, settings)[0]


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
