"""Saying how a result was made: by which method, and from which channels."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cpr_dl import __version__
from cpr_dl.files import sidecar_of, whole_output

if TYPE_CHECKING:
    from cpr_dl import Advice, Recording, Separation

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Provenance:
    """The content of a CSV file's sidecar. `reference` is the kind of `reference_channel`."""

    method: str
    options: Mapping[str, object]
    ecg_channel: str
    reference: str | None
    reference_channel: str | None

    @staticmethod
    def of(
        recording: "Recording", result: "Separation | Advice", options: Mapping[str, object]
    ) -> "Provenance":
        # Some filters take several references at once.
        kinds = result.reference.split("+") if result.reference else []
        channels = "+".join(recording.reference_channels.get(kind, kind) for kind in kinds)
        method, lead = str(result.method), recording.ecg_channel
        return Provenance(method, options, lead, result.reference, channels or None)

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
        """Write the sidecar, if the target is a file that has one."""
        content = {"format_version": FORMAT_VERSION, "cpr_dl_version": __version__, **asdict(self)}
        if sidecar := sidecar_of(target):
            with whole_output(sidecar) as draft:
                draft.write_text(json.dumps(content, indent=2) + "\n")
