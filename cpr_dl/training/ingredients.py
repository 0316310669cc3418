"""From the `data` and `artifact` configs to the ingredients of train and val mixtures."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from cpr_dl.datasets.labelled import gather_spans
from cpr_dl.datasets.public_data import FIRST_SOURCES, data_folder, noise_records
from cpr_dl.datasets.sources.nstdb import noise_of_split
from cpr_dl.datasets.spans import Span
from cpr_dl.errors import InputError
from cpr_dl.synthesis.artifacts.bank import ArtifactBank, asystole_artifacts
from cpr_dl.synthesis.ecg.bank import fingerprint, prepare_ecg_bank
from cpr_dl.synthesis.ecg.hard_cases import hard_cases
from cpr_dl.synthesis.ecg.synthetic import synthetic_bank
from cpr_dl.synthesis.mixtures import Ingredients

SPLITS = ("train", "val")
# The public sources that artifacts can be harvested from. Listing their spans opens no file.
_WITH_COMPRESSIONS = ("defibrillators", "challenge2015")


@dataclass(frozen=True)
class Sources:
    """Where a run's data comes from. Test files are never opened.

    Attributes:
        public: Whether to use the public data in `folder`.
        manifest: A user's own cohort, used beside the public data or in its place.
        harvested: An artifact bank from `cpr-dl data harvest`.
        public_sources: Which of the public sources to use.
        hard_for: A model whose mistakes on clean train ECG make the recipe's `hard_share`.
        held_out: Train patients whose real artifacts go to val, where they stand for unseen ones.
    """

    public: bool = True
    folder: str | None = None
    manifest: str | None = None
    harvested: str | None = None
    synthetic_patients: int = 400
    public_sources: Sequence[str] = FIRST_SOURCES
    hard_for: str | None = None
    held_out: Sequence[str] = ()

    def spans(self) -> list[Span]:
        """The train and val spans."""
        return [*self._gathered[1], *self._gathered[0]]

    def cohort(self) -> list[Span]:
        """Those of them that are the manifest's."""
        return self._gathered[1]

    def fingerprint(self, with_references: bool = True) -> str:
        of_spans = fingerprint(self.spans(), with_references)
        digest = hashlib.sha256(f"{of_spans} {self.synthetic_patients}".encode())
        for artifact in self._harvested():
            digest.update(artifact.signal.tobytes())
        return digest.hexdigest()[:16]

    def load(self) -> dict[str, Ingredients]:
        """The ingredients of each of `SPLITS`."""
        spans = self.spans()
        ecg, real, harvested = prepare_ecg_bank(spans), asystole_artifacts(spans), self._harvested()
        real, harvested = (bank.moved_to_val(self.held_out) for bank in (real, harvested))
        noise = noise_records(data_folder(self.folder)) if self.public else None
        hard = hard_cases(ecg.select("train"), self.hard_for) if self.hard_for else None
        patients = {"train": self.synthetic_patients, "val": max(self.synthetic_patients // 10, 1)}
        return {
            split: Ingredients(
                split,
                synthetic_bank(split, patients[split]),
                ecg.select(split),
                real.select(split),
                harvested.select(split),
                None if noise is None else noise_of_split(noise, split),
                hard if split == "train" else None,
            )
            for split in SPLITS
        }

    @cached_property
    def _gathered(self) -> tuple[list[Span], list[Span]]:
        folder = data_folder(self.folder) if self.public else None
        return gather_spans(folder, self.manifest, SPLITS, self.public_sources)

    def _harvested(self) -> ArtifactBank:
        if not self.harvested:
            return ArtifactBank()
        bank = ArtifactBank.load(self.harvested)
        # A bank's own word on its split is not enough: the splits may have changed since.
        folder = data_folder(self.folder) if self.public else None
        public, cohort = gather_spans(folder, self.manifest, ["test"], _WITH_COMPRESSIONS, True)
        held_out = public + cohort
        for origin in (artifact.origin for artifact in bank if artifact.origin.split in SPLITS):
            for span in held_out:
                overlaps = origin.start_s < span.end_s and span.start_s < origin.end_s
                if origin.recording == span.source.name and overlaps:
                    raise InputError(
                        f"{self.harvested}: holds {origin.recording} at {origin.start_s:.0f} s, "
                        "which is a test span; harvest again"
                    )
        return bank
