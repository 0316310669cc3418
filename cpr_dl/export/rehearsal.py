"""Finds out before training, not after, whether a network can be exported."""

from pathlib import Path
from tempfile import TemporaryDirectory

from cpr_dl.export.onnx_file import export
from cpr_dl.models import Network, check_network
from cpr_dl.models.weights import Weights


def rehearse(network: Network) -> None:
    """Check an untrained network and export it to a scratch folder. A fault raises `InputError`."""
    check_network(network)
    with TemporaryDirectory() as scratch:
        export(Weights(network, {}), Path(scratch, f"{type(network).__name__}.onnx"))
