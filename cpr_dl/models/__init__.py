"""The only definition of each network, and the list of them. See docs/extending.md to add one."""

from cpr_dl.models.base import Network, Output, Recurrent, State, with_history
from cpr_dl.models.checks import check_network
from cpr_dl.models.registry import ARCHITECTURES, build_network, import_networks, register_model
from cpr_dl.models.weights import load_weights

__all__ = [
    "ARCHITECTURES",
    "Network",
    "Output",
    "Recurrent",
    "State",
    "build_network",
    "check_network",
    "import_networks",
    "load_weights",
    "register_model",
    "with_history",
]
