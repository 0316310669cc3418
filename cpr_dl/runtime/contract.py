"""What an exported model says about itself. docs/onnx.md is the prose of this file."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields

from cpr_dl.analysis.advice import RHYTHMS
from cpr_dl.errors import InputError

FORMAT_VERSION = 1
OPSET = 17
STATE_IN, STATE_OUT = "state_", "next_state_"
#: A state that the caller sets and the graph hands on: the reference's kind, one-hot.
KIND_STATE = STATE_IN + "reference_kind"
#: The output of a network that decodes an ECG of its own.
DECODED_ECG = "clean_ecg"
#: The outputs of a network that appraises its own work: its expected error, and likely faults.
APPRAISAL = ("error_mv", "faults")
#: The property that holds a second graph, for one hop of many streams, and that graph's first axis.
STREAMS_GRAPH, STREAMS = "streams_graph", "streams"
#: `baseline_s` for a network that does not remove the baseline itself. It shifts the phase of the
#: compressions by under 3 degrees.
BASELINE_S = 2.0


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
        baseline_s: Above zero, the network expects input with no offset, as in training. The
            caller subtracts a running mean with this time constant.
        aligned_hops: At a multiple of `rate_hz`, its hops end where hops of the input end, as in
            a file exported for that rate. Earlier files lack this, and keep their output.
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
    baseline_s: float = 0.0
    aligned_hops: bool = False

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
            values = {name: json.loads(properties[name]) for name in known}
            # Of the networks exported before this key, only Verboom's has no lag, and needs it.
            values.setdefault("baseline_s", BASELINE_S if values.get("lag") == 0 else 0.0)
            parsed = cls(**values)
            is_sound = (
                isinstance(parsed.hop, int)
                and isinstance(parsed.lag, int)
                and 10 <= parsed.rate_hz <= 10_000
                and 0 < parsed.hop <= 60 * parsed.rate_hz
                and 0 <= parsed.lag <= 60 * parsed.rate_hz
                and tuple(parsed.classes) in ((), RHYTHMS)
                and isinstance(parsed.in_place, list)
                and 0 <= parsed.baseline_s <= 600
            )
        except (TypeError, ValueError):
            is_sound = False
        if not is_sound:
            raise InputError("has damaged metadata; export it again")
        return parsed
