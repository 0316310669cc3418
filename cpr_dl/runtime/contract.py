"""What an exported model says about itself. docs/onnx.md is the prose of this file."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields

from cpr_dl.analysis.advice import RHYTHMS
from cpr_dl.errors import InputError

FORMAT_VERSION = 1
OPSET = 17
STATE_IN, STATE_OUT = "state_", "next_state_"


@dataclass(frozen=True)
class Metadata:
    """Stored in the ONNX file's properties, each value as JSON.

    Attributes:
        hop: Every call takes a whole number of hops of this many samples.
        lag: The samples by which the artifact trails the input.
        causal: False if each call must be given its own context, past and future.
        classes: The order of the rhythm probabilities; empty without a rhythm head.
        thresholds: Settings of the advisor that were calibrated with these weights.
        in_place: States whose input and output may share memory in a call of one hop.
    """

    rate_hz: float
    hop: int
    lag: int
    causal: bool
    classes: list[str]
    thresholds: dict[str, float] = field(default_factory=dict)
    basis_signals: list[list[float]] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    in_place: list[str] = field(default_factory=list)

    def properties(self) -> dict[str, str]:
        delay_s = (self.hop + self.lag) / self.rate_hz if self.causal else None
        values = {"format_version": FORMAT_VERSION, "delay_s": delay_s, **asdict(self)}
        return {key: json.dumps(value) for key, value in values.items()}

    @classmethod
    def parse(cls, properties: Mapping[str, str]) -> "Metadata":
        version = properties.get("format_version")
        if version is None:
            raise InputError("is not a cpr-dl model; make one with `cpr-dl export`")
        if version != str(FORMAT_VERSION):
            raise InputError(
                f"is a model of format version {version[:20]}, and this release reads version "
                f"{FORMAT_VERSION}; upgrade cpr-dl"
            )
        try:
            known = {entry.name for entry in fields(cls)} & properties.keys()
            parsed = cls(**{name: json.loads(properties[name]) for name in known})
            is_sound = (
                isinstance(parsed.hop, int)
                and isinstance(parsed.lag, int)
                and 10 <= parsed.rate_hz <= 10_000
                and 0 < parsed.hop <= 60 * parsed.rate_hz
                and 0 <= parsed.lag <= 60 * parsed.rate_hz
                and tuple(parsed.classes) in ((), RHYTHMS)
                and isinstance(parsed.in_place, list)
            )
        except (TypeError, ValueError):
            is_sound = False
        if not is_sound:
            raise InputError("has damaged metadata; export it again")
        return parsed
