"""Trainable weights on disk: plain values and tensors, which load with `weights_only=True`."""

import os
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch

from cpr_dl import __version__
from cpr_dl.errors import InputError
from cpr_dl.files import bundled, whole_output
from cpr_dl.models.base import Network
from cpr_dl.models.lite import LiteTasNet
from cpr_dl.models.tasnet import TasNet
from cpr_dl.models.verboom import VerboomTasNet

FORMAT_VERSION = 1
# By name from this table: a file never says what to import.
ARCHITECTURES: dict[str, type[Network]] = {
    "tasnet": TasNet,
    "lite": LiteTasNet,
    "verboom2020": VerboomTasNet,
}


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
    """A network, and the `arguments` from which `build_network` makes it again."""

    network: Network
    arguments: dict[str, Any]
    calibration: Calibration = field(default_factory=Calibration)

    def header(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "arguments": self.arguments,
            "calibration": asdict(self.calibration),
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


def build_network(arguments: dict[str, Any]) -> Network:
    settings = dict(arguments)
    name = settings.pop("architecture", None)
    if name not in ARCHITECTURES:
        raise InputError(f"no architecture {name!r}; choose {', '.join(ARCHITECTURES)}")
    try:
        return ARCHITECTURES[name](**settings)
    except TypeError as error:
        raise InputError(f"the settings of {name} are wrong: {error}") from error


def load_weights(source: str | os.PathLike[str]) -> Weights:
    """From a shipped model's name, a weights file, a checkpoint or a run's folder."""
    shipped = bundled("exported_models", f"{Path(source).name}.pt")
    path = shipped if Path(source).name == str(source) and shipped.is_file() else Path(source)
    if path.is_dir():
        path = (
            path / "model.pt" if (path / "model.pt").is_file() else path / "checkpoints/last.ckpt"
        )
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
    network = build_network(header["arguments"])
    tensors = {name.removeprefix("network."): x for name, x in stored["state_dict"].items()}
    network.load_state_dict(tensors)
    return Weights(network, header["arguments"], Calibration(**header["calibration"]))


def start_from(network: Network, source: str) -> None:
    """Copy the layers that `network` shares with `source`; any others keep their fresh start."""
    own, given = network.state_dict(), load_weights(source).network.state_dict()
    shared = {name: tensor for name, tensor in given.items() if name in own}
    if not shared or any(own[name].shape != tensor.shape for name, tensor in shared.items()):
        raise InputError(
            f"init_from={source}: its layers do not fit this model; use the model config and "
            "sizes that it was trained with"
        )
    network.load_state_dict(shared, strict=False)
