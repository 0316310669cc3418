"""Real compression artifacts, each with its reference channels and its origin."""

import json
import os
import zipfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.datasets.spans import Span, by_recording
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps, runs
from cpr_dl.dsp.resample import resample
from cpr_dl.errors import InputError
from cpr_dl.files import whole_output
from cpr_dl.recording import Recording
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.bank import BAND_HZ

FORMAT_VERSION = 1
_SHORTEST_S = 4.0


@dataclass(frozen=True)
class Origin:
    """Where an artifact came from. `method` is "asystole", or the filter that estimated it."""

    recording: str
    patient: str
    split: str
    start_s: float
    end_s: float
    compressions: str
    method: str = "asystole"


@dataclass(frozen=True, eq=False)
class Artifact:
    """An artifact in millivolts at `RATE_HZ`, and gapless reference channels on its grid."""

    signal: Floats
    references: dict[str, Floats]
    origin: Origin


@dataclass(frozen=True)
class ArtifactBank:
    artifacts: Sequence[Artifact] = ()

    def __len__(self) -> int:
        return len(self.artifacts)

    def __iter__(self) -> Iterator[Artifact]:
        return iter(self.artifacts)

    @cached_property
    def shares_of_time(self) -> Floats:
        lengths = np.array([len(artifact.signal) for artifact in self])
        return np.asarray(lengths / lengths.sum())

    def select(self, split: str) -> "ArtifactBank":
        return ArtifactBank([a for a in self if a.origin.split == split])

    def moved_to_val(self, patients: Collection[str]) -> "ArtifactBank":
        """The same artifacts, with those patients' train ones counted as val."""
        moved = []
        for a in self:
            moves = a.origin.split == "train" and a.origin.patient in patients
            moved.append(replace(a, origin=replace(a.origin, split="val")) if moves else a)
        return ArtifactBank(moved)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.npz` of plain arrays and a JSON index."""
        entries = [{"origin": asdict(a.origin), "references": [*a.references]} for a in self]
        index = {"format_version": FORMAT_VERSION, "rate_hz": RATE_HZ, "artifacts": entries}
        arrays: dict[str, Any] = {
            f"channels_{i}": np.stack([a.signal, *a.references.values()]).astype(np.float32)
            for i, a in enumerate(self)
        }
        with whole_output(path) as draft, draft.open("wb") as file:
            np.savez_compressed(file, index=json.dumps(index), **arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "ArtifactBank":
        try:
            with np.load(path, allow_pickle=False) as stored:
                index = json.loads(str(stored["index"]))
                version = index["format_version"]
                artifacts = []
                for i, entry in enumerate(index["artifacts"] if version == FORMAT_VERSION else ()):
                    signal, *channels = stored[f"channels_{i}"]
                    references = dict(zip(entry["references"], channels, strict=True))
                    artifacts.append(Artifact(signal, references, Origin(**entry["origin"])))
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path}: is not an artifact bank ({error}); `cpr-dl data harvest` makes one"
            ) from error
        if version != FORMAT_VERSION:
            raise InputError(
                f"{path}: is an artifact bank of format {version}, and this release reads "
                f"format {FORMAT_VERSION}; upgrade cpr-dl"
            )
        return cls(artifacts)


def cut_span(recording: Recording, span: Span) -> Iterator[Artifact]:
    """The gapless stretches of a span at `RATE_HZ`, the ECG channel limited to `BAND_HZ`."""
    inside = recording.between(span.start_s, span.end_s)
    for start, stop in inside.start + runs(np.isfinite(recording.ecg[inside])):
        if stop - start < _SHORTEST_S * recording.fs:
            continue
        signal = resample(recording.ecg[start:stop], recording.fs, RATE_HZ)
        references = {
            name: resample(bridge_gaps(channel[start:stop]), recording.fs, RATE_HZ)
            for name, channel in recording.references.items()
            if name in REFERENCE_KINDS and np.isfinite(channel[start:stop]).mean() > 0.95
        }
        start_s, end_s = (recording.start_s + int(i) / recording.fs for i in (start, stop))
        origin = Origin(
            span.source.name, span.patient, span.split, start_s, end_s, span.compressions
        )
        yield Artifact(band_limit(signal, RATE_HZ, *BAND_HZ), references, origin)


def asystole_artifacts(spans: Iterable[Span]) -> ArtifactBank:
    """Compressions during asystole, where the ECG channel holds artifact alone."""
    pure = [s for s in spans if s.rhythm == "asystole" and s.compressions != "none"]
    artifacts: list[Artifact] = []
    for recording, members in by_recording(pure):
        for span in members:
            artifacts += cut_span(recording, span)
    return ArtifactBank(artifacts)
