"""What a method's name stands for: a classical filter, a network, or one after the other."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpr_dl.errors import InputError
from cpr_dl.filters import METHODS, Method
from cpr_dl.filters.option_parsing import Options, parse_options
from cpr_dl.filters.streaming import FilterStream
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.runtime.model import AUTO, Model, ModelChoice, load_model, shipped_models


@dataclass(frozen=True)
class _NetworkOptions(Options):
    decoded_ecg: bool = False


@dataclass(frozen=True)
class ResolvedMethod:
    """A method with its model loaded and its options checked.

    Attributes:
        filter: The classical filter, if there is one. It runs first.
        settings: That filter's options.
        model: The network, if there is one. For "auto", it is the one that needs no reference.
        is_auto: Whether the network is chosen by the channels at hand.
        reference: The kind of reference that the network was told to use, if it was.
    """

    filter: Method | None = None
    settings: Options | None = None
    model: Model | None = None
    is_auto: bool = False
    reference: str | None = None

    @property
    def name(self) -> str:
        """Such as "auto", "mcramp" or "mcramp+tasnet"."""
        names = [self.filter.name] if self.filter else []
        if self.model:
            names.append(AUTO if self.is_auto else self.model.name)
        return "+".join(names)

    @property
    def uses_reference(self) -> bool:
        """Whether reference channels change its result."""
        return self.is_auto or any(
            part.uses_reference for part in (self.filter, self.model) if part
        )

    @property
    def advises(self) -> bool:
        """Whether it gives shock advice."""
        return bool(self.model and self.model.advises)

    def delay_s(self, fs: float) -> float:
        """How far it looks ahead in a whole recording. A filter in a `Stream` waits longer."""
        filter_s = self.settings.delay_s if self.settings else 0.0
        return filter_s + (self.model.delay_s(fs) if self.model else 0.0)

    def filter_stream(self, fs: float) -> FilterStream | None:
        """A new stream through its filter, if it has one."""
        if self.filter is None or self.settings is None:
            return None
        return FilterStream(self.filter, self.settings, fs)


def resolve_method(method: ModelChoice = AUTO, /, **options: Any) -> ResolvedMethod:
    """Find what a method's name stands for, and check its options.

    Args:
        method: "auto", a shipped model, an ONNX file, a loaded `Model`, a classical filter, or
            a filter and a network joined by "+".
        **options: The filter's settings, and the network's `reference` and `decoded_ecg`.

    Returns:
        The filter and the network, either of which may be None.

    Example:
        >>> chain = resolve_method("mcramp+tasnet", ahead_s=1)
        >>> chain.filter.name, chain.model.name, round(chain.delay_s(125), 2)
        ('mcramp', 'tasnet', 1.67)
    """
    classical = None
    if isinstance(method, str):
        first, plus, rest = method.partition("+")
        if first in METHODS and not plus:
            return ResolvedMethod(METHODS[first], METHODS[first].parse(options))
        if first in METHODS:
            classical, method = METHODS[first], rest
        _check_network_name(method, follows_filter=classical is not None)

    is_auto = method is None or method == AUTO
    model = load_model(method)
    if model.only_detects:
        raise InputError(f"{model.name} only finds compressions; clean with {AUTO} or a separator")
    name = AUTO if is_auto else model.name
    reference = options.pop("reference", None) if is_auto or model.uses_reference else None
    if reference and reference not in REFERENCE_KINDS:
        raise InputError(
            f"there is no reference {reference!r}; name one of {', '.join(REFERENCE_KINDS)}"
        )
    if "decoded_ecg" in options:
        given = {"decoded_ecg": options.pop("decoded_ecg")}
        if parse_options(name, _NetworkOptions, given) == _NetworkOptions(decoded_ecg=True):
            model = model.with_decoded_ecg()
    if options and not classical:
        raise InputError(f"{name} has no option {min(options)!r}; leave it out")
    settings = classical.parse(options) if classical else None
    return ResolvedMethod(classical, settings, model, is_auto, reference or None)


def either_name(method: ModelChoice, model: ModelChoice) -> ModelChoice:
    """`method=` and `model=` are two names for one argument."""
    given = [choice for choice in (method, model) if choice not in (None, AUTO)]
    if len(given) == 2 and method != model:
        raise InputError("method and model are two names for one argument; give only one")
    return given[0] if given else AUTO


def _check_network_name(name: str, follows_filter: bool) -> None:
    networks = [AUTO, *shipped_models()]
    if name in networks or Path(name).suffix or Path(name).is_file():
        return
    if follows_filter:
        raise InputError(
            f"there is no network {name!r} to follow the filter; give an ONNX file or one of "
            + ", ".join(networks)
        )
    raise InputError(
        f"there is no method {name!r}; give an ONNX file, FILTER+NETWORK, or one of "
        + ", ".join([*networks, *METHODS])
    )
