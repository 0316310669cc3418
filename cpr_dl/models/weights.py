"""Trainable weights on disk: plain values and tensors, which load with `weights_only=True`."""

import os
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch

from cpr_dl import __version__
from cpr_dl.errors import InputError, naming
from cpr_dl.files import bundled, whole_output
from cpr_dl.models.base import Network
from cpr_dl.models.registry import ARCHITECTURES as ARCHITECTURES
from cpr_dl.models.registry import build_network as build_network

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Calibration:
    """From the rhythm head's logits to calibrated ones; `thresholds` go to the advisor."""

    temperature: float = 1.0
    shockable_bias: float = 0.0
    thresholds: dict[str, float] = field(default_factory=dict)

    def apply(self, logits: torch.Tensor) -> torch.Tensor:
        return logits / self.temperature + torch.tensor([self.shockable_bias, 0.0, 0.0])


@dataclass(frozen=True)
class Weights:
    """A network, with all that is stored beside its parameters.

    Attributes:
        arguments: From which `build_network` makes the network again.
        provenance: How it was trained, such as the recipe and the data's fingerprint, in values
            that JSON can hold. Empty if that is not known.
    """

    network: Network
    arguments: dict[str, Any]
    calibration: Calibration = field(default_factory=Calibration)
    provenance: dict[str, Any] = field(default_factory=dict)

    def header(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "arguments": self.arguments,
            "calibration": asdict(self.calibration),
            "provenance": self.provenance,
            "versions": versions(),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """In the layout of a training checkpoint, less the optimiser."""
        tensors = {name: x.cpu() for name, x in self.network.state_dict(prefix="network.").items()}
        with whole_output(path) as draft:
            torch.save({"cpr_dl": self.header(), "state_dict": tensors}, draft)


def versions() -> dict[str, str]:
    libraries = ("torch", "torchaudio", "lightning", "numpy", "onnx", "onnxruntime")
    return {"cpr-dl": __version__, **{name: version(name) for name in libraries}}


def load_weights(source: str | os.PathLike[str]) -> Weights:
    """Read weights. Nothing in the file is run, and nothing that it names is imported.

    Args:
        source: A shipped model's name, a weights file, a checkpoint or a run's folder.

    Returns:
        The network, with its arguments, calibration and provenance.

    Example:
        >>> load_weights("tasnet-lite").arguments["architecture"]
        'lite'
    """
    shipped = bundled("exported_models", f"{Path(source).name}.pt")
    path = shipped if Path(source).name == str(source) and shipped.is_file() else Path(source)
    if path.is_dir():
        finished = path / "model.pt"
        path = finished if finished.is_file() else path / "checkpoints/last.ckpt"
    if not path.is_file():
        raise InputError(f"{path}: no such weights; give a shipped model, a run or a checkpoint")
    try:
        stored = torch.load(path, map_location="cpu", weights_only=True)
        header = stored["cpr_dl"]
        found = header["format_version"]
    except Exception as error:  # torch raises a different type for each way a file can be bad
        raise InputError(f"{path}: is not a cpr-dl checkpoint, or is damaged") from error
    if found != FORMAT_VERSION:
        raise InputError(
            f"{path}: holds weights of format version {found}, and this release reads version "
            f"{FORMAT_VERSION}; upgrade cpr-dl"
        )
    with naming(path):
        network = build_network(header["arguments"])
    tensors = {name.removeprefix("network."): x for name, x in stored["state_dict"].items()}
    try:
        network.load_state_dict(tensors)
    except RuntimeError as error:
        raise InputError(
            f"{path}: its layers do not fit {type(network).__name__} as that is defined now; use "
            "the code that it was trained with"
        ) from error
    calibration = Calibration(**header["calibration"])
    return Weights(network, header["arguments"], calibration, header.get("provenance", {}))


def start_from(network: Network, source: str) -> None:
    """Copy the layers that `network` shares with `source`; any others keep their fresh start."""
    _copy_shared(network, source, "init_from")


def freeze_from(network: Network, source: str) -> None:
    """As `start_from`, and the copied layers are no longer trained."""
    copied = _copy_shared(network, source, "model.frozen_from")
    for name, parameter in network.named_parameters():
        parameter.requires_grad_(name not in copied)
    if not any(parameter.requires_grad for parameter in network.parameters()):
        raise InputError(
            f"model.frozen_from={source}: it has every layer of this model, so nothing would be "
            "trained; name a network with fewer layers, such as tasnet for tasnet-ref"
        )


def _copy_shared(network: Network, source: str, setting: str) -> set[str]:
    own, given = network.state_dict(), load_weights(source).network.state_dict()
    shared = {name: tensor for name, tensor in given.items() if name in own}
    if not shared or any(own[name].shape != tensor.shape for name, tensor in shared.items()):
        raise InputError(
            f"{setting}={source}: its layers do not fit this model; use the model config and "
            "sizes that it was trained with"
        )
    network.load_state_dict(shared, strict=False)
    return set(shared)
