"""How weights were made, in a form that can be published with them."""

from typing import Any

from cpr_dl.models.weights import Weights, load_weights
from cpr_dl.runtime import shipped_models
from cpr_dl.training.assembly import Config

_RECIPE = ("model", "data", "artifact", "trainer", "undecided_share", "operating_point")
# Even a bare file name can name a hospital or a patient.
_FILES = ("file", "folder", "manifest", "harvested", "hard_for", "init_from", "frozen_from")
_WITHHELD = "(a file)"


def provenance(config: Config, data_fingerprint: str, start: Weights | None) -> Config:
    """The recipe, the data's fingerprint, and the same of the weights that the run started from.

    It holds no path, and nothing of the logger or the sweep.
    """
    facts = {
        "seed": config["seed"],
        "data_fingerprint": data_fingerprint,
        "recipe": _without_paths({name: config[name] for name in _RECIPE if name in config}),
    }
    if start is not None:
        name = _without_paths(config["init_from"], "init_from")
        facts["started_from"] = {"name": name, **start.provenance}
    if frozen_from := config["model"].get("frozen_from"):
        name = _without_paths(frozen_from, "frozen_from")
        facts["frozen_from"] = {"name": name, **load_weights(frozen_from).provenance}
    return facts


def _without_paths(value: Any, name: str = "") -> Any:
    if isinstance(value, dict):
        return {key: _without_paths(inner, key) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_paths(inner, name) for inner in value]
    is_path = isinstance(value, str) and (name in _FILES or "/" in value or "\\" in value)
    return _WITHHELD if is_path and value not in shipped_models() else value
