"""Saying how a result was made: by which version, method and weights, and from which channels."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cpr_dl import __version__
from cpr_dl.files import sidecar_of, whole_output

if TYPE_CHECKING:
    from cpr_dl import Advice, Recording, Separation
    from cpr_dl.runtime.model import ModelChoice

FORMAT_VERSION = 1


def weights_of(method: "ModelChoice", ran: str | None = None) -> tuple[str, ...]:
    """The weights behind a method of `clean`. For "auto": those that `ran`, or all it may take."""
    from cpr_dl.runtime import load_model, resolve_method
    from cpr_dl.runtime.model import DEFAULT_MODEL, REFERENCE_MODEL

    resolved = resolve_method(method)
    if not resolved.is_auto:
        return (resolved.model.weights,) if resolved.model else ()
    names = [ran.rpartition("+")[2]] if ran else [DEFAULT_MODEL, REFERENCE_MODEL]
    return tuple(load_model(name).weights for name in names)


def made_by(weights: Iterable[str]) -> str:
    """Like "cpr-dl 0.3.0, tasnet@3f2a9c01b7de", for a page or a picture."""
    return ", ".join([f"cpr-dl {__version__}", *weights])


def write_sidecar(target: Path, **facts: object) -> None:
    """Write the version and those facts beside the target, if it is a file that has a sidecar."""
    content = {"format_version": FORMAT_VERSION, "cpr_dl_version": __version__, **facts}
    if sidecar := sidecar_of(target):
        with whole_output(sidecar) as draft:
            draft.write_text(json.dumps(content, indent=2) + "\n")


@dataclass(frozen=True)
class Provenance:
    """The content of a CSV file's sidecar. `reference` is the kind of `reference_channel`."""

    method: str
    options: Mapping[str, object]
    ecg_channel: str
    reference: str | None
    reference_channel: str | None
    weights: tuple[str, ...]

    @staticmethod
    def of(
        recording: "Recording",
        result: "Separation | Advice",
        options: Mapping[str, object],
        weights: tuple[str, ...],
    ) -> "Provenance":
        # Some filters take several references at once.
        kinds = result.reference.split("+") if result.reference else []
        channels = "+".join(recording.reference_channels.get(kind, kind) for kind in kinds)
        method, lead = str(result.method), recording.ecg_channel
        return Provenance(method, options, lead, result.reference, channels or None, weights)

    def __str__(self) -> str:
        """Like "tasnet-ref on II with impedance (RESP)". A name that adds nothing is left out."""
        words = [self.method, *(f"{name}={value}" for name, value in self.options.items())]
        if self.ecg_channel.casefold() not in ("", "ecg", "ecg_mv"):
            words.append(f"on {self.ecg_channel}")
        if self.reference:
            words.append(f"with {self.reference}")
        if self.reference_channel != self.reference:
            words.append(f"({self.reference_channel})")
        return " ".join(words)

    def write_beside(self, target: Path) -> None:
        write_sidecar(target, **asdict(self))
