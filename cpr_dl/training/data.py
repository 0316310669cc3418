"""The Lightning data module: seeded mixtures and segments, split among ranks and workers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule
from torch.utils.data import DataLoader, Dataset, Sampler, default_collate, default_convert

from cpr_dl.datasets.segments import too_few_patients
from cpr_dl.datasets.spans import SHOCKABLE_RHYTHMS
from cpr_dl.errors import InputError
from cpr_dl.filters import METHODS, estimate_artifact
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.bank import EcgBank
from cpr_dl.synthesis.episodes import EpisodeSampler
from cpr_dl.synthesis.mixtures import Draw, Ingredients, MixtureSampler, Recipe
from cpr_dl.training.ingredients import SPLITS, Sources
from cpr_dl.training.mixing import ON_THE_HOST, Mixtures, mix
from cpr_dl.training.segments import (
    Segments,
    SegmentSampler,
    SegmentSettings,
    WholeSegments,
    evenly_thinned,
    prepare_segment_bank,
)

# Val mixtures are the same in every run, so that runs compare.
_VAL_SEED = 0
# Parts the segments' random numbers from those of the mixture with the same key.
_OF_SEGMENTS = 1


@dataclass(frozen=True)
class Loading:
    """`batch_size` and `steps_per_epoch` are for each rank; `val_mixtures` is for all together."""

    batch_size: int
    steps_per_epoch: int
    val_mixtures: int
    workers: int = 0
    pin_memory: bool = False

    def __post_init__(self) -> None:
        for name in ("batch_size", "steps_per_epoch", "val_mixtures"):
            if not isinstance(getattr(self, name), int) or getattr(self, name) < 1:
                raise InputError(f"data.loading.{name} must be a whole number, 1 or more")


class Draws(Dataset[Draw]):
    def __init__(self, sampler: MixtureSampler, seed: int) -> None:
        self._sampler, self._seed = sampler, seed

    def __getitem__(self, key: tuple[int, int]) -> Draw:
        return self._sampler.draw(self._seed, *key)


class DrawsWithSegments(Draws):
    """Makes whole batches, each with `count` labelled segments under the key "segments"."""

    def __init__(
        self, sampler: MixtureSampler, seed: int, segments: SegmentSampler, count: int
    ) -> None:
        super().__init__(sampler, seed)
        self._segments, self._count = segments, count

    def __getitems__(self, keys: list[tuple[int, int]]) -> dict[str, Any]:
        rng = np.random.default_rng((self._seed, *keys[0], _OF_SEGMENTS))
        segments = default_collate([self._segments.draw(rng) for _ in range(self._count)])
        return {**default_collate([self[key] for key in keys]), "segments": segments}


class RankKeys(Sampler[tuple[int, int]]):
    """This rank's (epoch, index) pairs. Workers get keys, so they hold no random state."""

    def __init__(self, epoch: Callable[[], int], count: int, rank: int, ranks: int) -> None:
        self._epoch, self._indices = epoch, range(rank, count * ranks, ranks)

    def __len__(self) -> int:
        return len(self._indices)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        epoch = self._epoch()
        return ((epoch, index) for index in self._indices)


class MixtureData(LightningDataModule):
    """`prefilter` names the classical filter behind the recipe's `filtered_share`.

    Attributes:
        segments: The cohort's labelled segments, for each split that uses some.
        without_segments: For the other splits, why they do not.
    """

    def __init__(
        self,
        sources: Sources,
        recipe: Recipe,
        loading: Loading,
        seed: int,
        with_reference: bool,
        prefilter: str | None = None,
        segment_settings: SegmentSettings | None = None,
    ) -> None:
        super().__init__()
        if recipe.filtered_share and prefilter not in METHODS:
            raise InputError(
                f"artifact.prefilter is {prefilter!r}; choose from {', '.join(METHODS)}"
            )
        self.sources, self.recipe, self.loading, self.seed = sources, recipe, loading, seed
        self._prefilter = prefilter if recipe.filtered_share else None
        for_filter = bool(self._prefilter and METHODS[self._prefilter].uses_reference)
        self._with_reference = with_reference or for_filter
        self.ingredients: dict[str, Ingredients] = {}
        self._samplers: dict[str, MixtureSampler] = {}
        self.segment_settings = segment_settings or SegmentSettings()
        self.segments: dict[str, EcgBank] = {}
        self.without_segments: dict[str, str] = {}

    def leave_out_segments(self, why: str) -> None:
        self.without_segments = dict.fromkeys(SPLITS, why)

    def prepare_data(self) -> None:
        # Lightning runs this on one rank of each machine first, so the bank is built only once.
        self.setup("fit")

    def setup(self, stage: str) -> None:
        self.ingredients = self.ingredients or self.sources.load()
        sampler = EpisodeSampler if self.recipe.episodes else MixtureSampler
        self._samplers = self._samplers or {
            split: sampler(ingredients, self.recipe, self._with_reference)
            for split, ingredients in self.ingredients.items()
        }
        if not self.segment_settings.per_mixture:
            self.leave_out_segments("data.segments.per_mixture is 0")
        if not (self.segments or self.without_segments):
            self._load_segments()

    def train_dataloader(self) -> DataLoader[Any]:
        size, draws = self.loading.batch_size, Draws(self._samplers["train"], self.seed)
        if bank := self.segments.get("train"):
            segments = SegmentSampler(bank, self.recipe.duration_s, self._with_reference)
            count = max(round(self.segment_settings.per_mixture * size), 1)
            draws = DrawsWithSegments(self._samplers["train"], self.seed, segments, count)
        keys = RankKeys(self._epoch, self.loading.steps_per_epoch * size, *self._rank())
        return self._loader(draws, keys)

    def val_dataloader(self) -> DataLoader[Any] | list[DataLoader[Any]]:
        """The mixtures and, where val has enough, the labelled segments."""
        rank, ranks = self._rank()
        keys = RankKeys(lambda: 0, -(-self.loading.val_mixtures // ranks), rank, ranks)
        mixtures = self._loader(Draws(self._samplers["val"], _VAL_SEED), keys)
        if not (bank := self.segments.get("val")):
            return mixtures
        whole = WholeSegments(evenly_thinned(bank, self.segment_settings.most_in_val))
        # Each rank must get some, even if a few are then scored twice.
        own = range(rank, max(len(whole), ranks), ranks)
        places = [place % len(whole) for place in own]
        return [mixtures, DataLoader(whole, self.loading.batch_size, sampler=places)]

    def val_segments(self) -> Iterator[Segments]:
        """Every labelled val segment, on the CPU, whatever the rank."""
        return iter(DataLoader(WholeSegments(self.segments["val"]), self.loading.batch_size))

    def val_mixtures(self) -> Iterator[Mixtures]:
        """Every val mixture, on the CPU, whatever the rank."""
        keys = RankKeys(lambda: 0, self.loading.val_mixtures, 0, 1)
        return map(self.mixed, self._loader(Draws(self._samplers["val"], _VAL_SEED), keys))

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        moving = {name: x for name, x in batch.items() if name not in ON_THE_HOST}
        return batch | super().transfer_batch_to_device(moving, device, dataloader_idx)

    def on_after_batch_transfer(self, batch: Any, dataloader_idx: int) -> Mixtures | Segments:
        return batch if dataloader_idx else self.mixed(batch)

    def mixed(self, draws: dict[str, Any]) -> Mixtures:
        with torch.autocast(draws["ecg"].device.type, enabled=False):
            batch = mix(draws)
        batch.segments = draws.get("segments")
        for row in draws["filtered"].nonzero().flatten().tolist() if self._prefilter else ():
            mixture, reference = (
                x[row].double().cpu().numpy() for x in (batch.mixture, batch.reference)
            )
            if reference.std() > 0 or not METHODS[str(self._prefilter)].needs_reference:
                kind = REFERENCE_KINDS[int(draws["reference_kind"][row])]
                references = {kind: reference} if reference.std() > 0 else None
                removed = estimate_artifact(str(self._prefilter), mixture, RATE_HZ, references)
                batch.mixture[row] -= torch.from_numpy(removed).to(batch.mixture)
        return batch

    def _load_segments(self) -> None:
        bank = prepare_segment_bank(s for s in self.sources.cohort() if not s.is_clean_ecg)
        for split in SPLITS:
            own = bank.select(split)
            labels = [(segment.patient, segment.aha_class) for segment in own.segments]
            if not labels:
                why: str | None = "the cohort has no readable ones under compressions"
            elif split == "val":
                why = too_few_patients(labels)
            else:
                # The network would learn the look of the cohort's devices, and not the rhythm.
                is_one_sided = len({rhythm in SHOCKABLE_RHYTHMS for _, rhythm in labels}) == 1
                why = "both shockable and non-shockable ones are needed" if is_one_sided else None
            if why:
                self.without_segments[split] = why
            else:
                self.segments[split] = own

    def _epoch(self) -> int:
        # On resuming, workers start drawing while `current_epoch` is still the finished one.
        trainer: Any = self.trainer
        return trainer.fit_loop.epoch_progress.current.processed if trainer else 0

    def _rank(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)

    def _loader(self, draws: Draws, keys: RankKeys) -> DataLoader[Any]:
        return DataLoader(
            draws,
            self.loading.batch_size,
            sampler=keys,
            num_workers=self.loading.workers,
            pin_memory=self.loading.pin_memory,
            persistent_workers=self.loading.workers > 0,
            collate_fn=default_convert if isinstance(draws, DrawsWithSegments) else None,
        )
