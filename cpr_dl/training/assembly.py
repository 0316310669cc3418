"""From a resolved config to the objects that train."""

from typing import Any

import torch
from hydra.utils import instantiate

from cpr_dl.errors import InputError
from cpr_dl.export.rehearsal import rehearse
from cpr_dl.models import import_networks
from cpr_dl.models.weights import Weights, build_network, freeze_from, start_from
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings
from cpr_dl.synthesis.mixtures import Recipe
from cpr_dl.training.data import Loading, MixtureData
from cpr_dl.training.ingredients import Sources
from cpr_dl.training.module import Schedule, Separator
from cpr_dl.training.segments import SegmentSettings

Config = dict[str, Any]


def build_module(config: Config) -> Separator:
    model = config["model"]
    if own_file := model.get("file"):
        import_networks(own_file)
    torch.manual_seed(config["seed"])
    network = build_network(model["network"])
    if own_file:
        rehearse(network)
    if config["init_from"]:
        start_from(network, config["init_from"])
    if frozen_from := model.get("frozen_from"):
        freeze_from(network, frozen_from)
    return Separator(
        Weights(network, model["network"]),
        instantiate(model["loss"]),
        instantiate(model["optimizer"], _partial_=True),
        Schedule(**model["schedule"]),
        model["warm_share"],
        _segment_settings(config).weight,
    )


def build_data(config: Config, with_reference: bool) -> MixtureData:
    data, artifact = config["data"], config["artifact"]
    try:
        simulator = SimulatorSettings(**artifact["simulator"])
        return MixtureData(
            Sources(**data["sources"], harvested=artifact["harvested"]),
            Recipe(**data["recipe"], **artifact["recipe"], simulator=simulator),
            Loading(**data["loading"]),
            config["seed"],
            with_reference,
            artifact["prefilter"],
            _segment_settings(config),
        )
    except TypeError as error:
        raise InputError(f"a data or artifact setting is wrong: {error}") from error


def _segment_settings(config: Config) -> SegmentSettings:
    try:
        return SegmentSettings(**config["data"].get("segments", {}))
    except TypeError as error:
        raise InputError(f"a setting of data.segments is wrong: {error}") from error
