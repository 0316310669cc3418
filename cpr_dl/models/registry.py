"""The list of networks, by name. Users join it from a file of their own."""

import inspect
import os
import runpy
import sys
import traceback
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from cpr_dl.errors import InputError
from cpr_dl.models.base import Network
from cpr_dl.models.detector import Detector
from cpr_dl.models.lite import LiteTasNet
from cpr_dl.models.tasnet import TasNet
from cpr_dl.models.verboom import VerboomTasNet

# Weights name their network by a key of this table, so a file never says what to import.
ARCHITECTURES: dict[str, type[Network]] = {
    "tasnet": TasNet,
    "lite": LiteTasNet,
    "verboom2020": VerboomTasNet,
    "detector": Detector,
}
_BUILT_IN = frozenset(ARCHITECTURES)
NetworkClass = TypeVar("NetworkClass", bound=type[Network])


def register_model(name: str) -> Callable[[NetworkClass], NetworkClass]:
    """List a network, so that it can be trained, loaded and exported.

    Args:
        name: What configs and weights call it, as their `architecture`.

    Returns:
        A decorator for a subclass of `Network`.

    Example:
        >>> from cpr_dl.models import Network, Output
        >>> @register_model("halving")
        ... class Halving(Network):
        ...     hop, lag = 16, 0
        ...     def forward(self, ecg, reference, state):
        ...         return Output(artifact=ecg / 2)
        >>> build_network({"architecture": "halving"})
        Halving()
        >>> del ARCHITECTURES["halving"]
    """
    if not isinstance(name, str):
        raise InputError('register_model needs a name; write @register_model("my-network")')
    if name in _BUILT_IN:
        raise InputError(f"{name!r} is one of cpr-dl's own networks; choose another name")

    def register(network_class: NetworkClass) -> NetworkClass:
        if not (inspect.isclass(network_class) and issubclass(network_class, Network)):
            raise InputError(f"{name} is not a network; derive it from cpr_dl.models.Network")
        if network_class.forward is Network.forward:
            raise InputError(f"{name} has no method forward(self, ecg, reference, state); add it")
        ARCHITECTURES[name] = network_class
        return network_class

    return register


def import_networks(source: str | os.PathLike[str]) -> None:
    """Run a user's code, so that the networks that it registers are listed.

    Call it only on what the user names, never on a name found in weights or in a run's folder.

    Args:
        source: A Python file, or the dotted name of an installed module.
    """
    name = os.fspath(source)
    is_file = name.endswith(".py")
    if is_file and not Path(name).is_file():
        raise InputError(f"{name}: no such file; give the Python file that calls register_model")
    try:
        if is_file:
            # As for a script, the modules beside it can be imported.
            sys.path.append(str(Path(name).resolve().parent))
            runpy.run_path(name)
        else:
            import_module(name)
    except Exception as error:  # the user's code may raise anything
        frames = [x for x in traceback.extract_tb(error.__traceback__) if x.filename == name]
        place = f"{name}, line {frames[-1].lineno}" if frames else name
        kind = "" if isinstance(error, InputError) else f"cannot be run: {type(error).__name__}: "
        raise InputError(f"{place}: {kind}{error}") from error


def build_network(arguments: dict[str, Any]) -> Network:
    """Make an untrained network.

    Args:
        arguments: Its listed name under "architecture", and the arguments of its class.

    Returns:
        The network, with random weights.

    Example:
        >>> network = build_network({"architecture": "verboom2020", "basis": 8})
        >>> network.hop, network.lag
        (31, 0)
    """
    settings = dict(arguments)
    name = settings.pop("architecture", None)
    if name not in ARCHITECTURES:
        raise InputError(
            f"no architecture {name!r}; choose {', '.join(ARCHITECTURES)}, or name the file that "
            "registers it (model.file=FILE to train, --network-file FILE to export)"
        )
    try:
        return ARCHITECTURES[name](**settings)
    except TypeError as error:
        raise InputError(f"the settings of {name} are wrong: {error}") from error
