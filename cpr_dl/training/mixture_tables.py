"""Turns the weighted tables of configs/mixture.yaml into the shares of a `Recipe`."""

from typing import Any

import yaml

from cpr_dl.errors import InputError
from cpr_dl.files import bundled
from cpr_dl.synthesis.ecg.sampler import CLASSES
from cpr_dl.synthesis.interference import KINDS
from cpr_dl.synthesis.randomness import check_weights

_HEARTS = ("alone", "heart_like_compressions", "heart_like_vf")
_SIMULATED = ("simulated_manual", "simulated_mechanical")
_ATTACHED = ("working", "misleading")
_ENTRIES = {
    "rhythms": CLASSES,
    "scenes": ("under_compressions", *_HEARTS),
    "artifacts": (*_SIMULATED, "real", "harvested"),
    "sizes": ("in_mv", "by_snr"),
    "interference": KINDS,
    "references": ("none", "detached", *_ATTACHED),
}


def fill_in_shares(config: dict[str, Any]) -> dict[str, list[str]]:
    """Take `mixture` out of a config, and give each share that is null its value from there.

    Returns:
        For each table, the dotted keys that it stands for.
    """
    # A stored config, or a user's own, may have no tables.
    tables, keys = config.pop("mixture", None) or _default_tables(), {}
    if unknown := tables.keys() - _ENTRIES.keys():
        raise InputError(f"mixture has no table {min(unknown)!r}; it has {', '.join(_ENTRIES)}")
    for table, entries in _ENTRIES.items():
        if not isinstance(given := tables.get(table), dict):
            raise InputError(
                f"mixture.{table} is {given}; give a weight for each of {', '.join(entries)}"
            )
        weights = dict.fromkeys(entries, 0.0) | given
        check_weights(f"mixture.{table}", weights, entries)
        group, shares = "artifact" if table == "artifacts" else "data", _shares(table, weights)
        _fill(config[group]["recipe"], shares)
        keys[f"mixture.{table}"] = [f"{group}.recipe.{name}" for name in shares]
    return keys


def _default_tables() -> Any:
    return yaml.safe_load(bundled("configs", "mixture.yaml").read_text("utf-8"))["mixture"]


def _shares(table: str, weights: dict[str, float]) -> dict[str, Any]:
    """A recipe decides in steps, so some shares are of what an earlier step left."""

    def share(*names: str, of: tuple[str, ...] = tuple(weights)) -> float:
        total = sum(weights[name] for name in of)
        return round(sum(weights[name] for name in names) / total, 6) if total else 0.0

    match table:
        case "scenes":
            return {
                "no_artifact_share": share(*_HEARTS),
                "wide_share": share("heart_like_compressions", of=_HEARTS),
                "lookalike_share": share("heart_like_vf", of=("heart_like_vf", "alone")),
            }
        case "artifacts":
            return {
                "real_share": share("real"),
                "harvested_share": share("harvested"),
                "mechanical_share": share("simulated_mechanical", of=_SIMULATED),
            }
        case "references":
            return {
                "absent_reference_share": share("none"),
                "detached_share": share("detached", of=("detached", *_ATTACHED)),
                "useless_reference_share": share("misleading", of=_ATTACHED),
            }
        case "sizes":
            return {"sized_share": share("in_mv")}
    return {"class_shares" if table == "rhythms" else table: weights}


def _fill(settings: dict[str, Any], values: dict[str, Any]) -> None:
    """A setting that the user has taken out stays out."""
    for name, own in settings.items():
        if name in values and isinstance(own, dict):
            _fill(own, values[name])
        elif name in values and own is None:
            settings[name] = values[name]
