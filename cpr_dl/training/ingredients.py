"""From the `data` and `artifact` configs to the ingredients of train and val mixtures."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.datasets.public_data import (
    data_folder,
    ecg_spans,
    noise_records,
    resuscitation_spans,
)
from cpr_dl.datasets.spans import Span
from cpr_dl.errors import InputError
from cpr_dl.synthesis.artifact_bank import ArtifactBank, asystole_artifacts
from cpr_dl.synthesis.ecg_bank import fingerprint, prepare_ecg_bank
from cpr_dl.synthesis.mixtures import Ingredients
from cpr_dl.synthesis.synthetic_ecg import synthetic_bank

SPLITS = ("train", "val")


@dataclass(frozen=True)
class Sources:
    """Where a run's data comes from. Test files are never opened.

    Attributes:
        public: Whether to use the public data in `folder`.
        manifest: A user's own cohort, used beside the public data or in its place.
        harvested: An artifact bank from `cpr-dl data harvest`.
    """

    public: bool = True
    folder: str | None = None
    manifest: str | None = None
    harvested: str | None = None
    synthetic_patients: int = 400

    def spans(self) -> list[Span]:
        """The train and val spans."""
        return [span for span in self._all_spans if span.split in SPLITS]

    def fingerprint(self) -> str:
        digest = hashlib.sha256(f"{fingerprint(self.spans())} {self.synthetic_patients}".encode())
        for artifact in self._harvested():
            digest.update(artifact.signal.tobytes())
        return digest.hexdigest()[:16]

    def load(self) -> dict[str, Ingredients]:
        """The ingredients of each of `SPLITS`."""
        spans = self.spans()
        ecg, real, harvested = prepare_ecg_bank(spans), asystole_artifacts(spans), self._harvested()
        noise = noise_records(data_folder(self.folder)) if self.public else None
        patients = {"train": self.synthetic_patients, "val": max(self.synthetic_patients // 10, 1)}
        return {
            split: Ingredients(
                split,
                synthetic_bank(split, patients[split]),
                ecg.select(split),
                real.select(split),
                harvested.select(split),
                noise,
            )
            for split in SPLITS
        }

    @cached_property
    def _all_spans(self) -> list[Span]:
        spans = read_manifest(Path(self.manifest)) if self.manifest else []
        if self.public:
            folder = data_folder(self.folder)
            spans += ecg_spans(folder, SPLITS) + resuscitation_spans(folder)
        return spans

    def _harvested(self) -> ArtifactBank:
        if not self.harvested:
            return ArtifactBank()
        bank = ArtifactBank.load(self.harvested)
        # A bank's own word on its split is not enough: the splits may have changed since.
        held_out = [span for span in self._all_spans if span.split == "test"]
        for origin in (artifact.origin for artifact in bank if artifact.origin.split in SPLITS):
            for span in held_out:
                overlaps = origin.start_s < span.end_s and span.start_s < origin.end_s
                if origin.recording == span.source.name and overlaps:
                    raise InputError(
                        f"{self.harvested}: holds {origin.recording} at {origin.start_s:.0f} s, "
                        "which is a test span; harvest again"
                    )
        return bank
