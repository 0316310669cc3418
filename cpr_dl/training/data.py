"""The Lightning data module: endless seeded mixtures, split among ranks and workers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import torch
from lightning import LightningDataModule
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, Sampler

from cpr_dl.errors import InputError
from cpr_dl.filters import METHODS, estimate_artifact
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.episodes import EpisodeSampler
from cpr_dl.synthesis.mixtures import Draw, Ingredients, MixtureSampler, Recipe
from cpr_dl.training.ingredients import Sources
from cpr_dl.training.mixing import Mixtures, mix

# Val mixtures are the same in every run, so that runs compare.
_VAL_SEED = 0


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
    """`prefilter` names the classical filter behind the recipe's `filtered_share`."""

    def __init__(
        self,
        sources: Sources,
        recipe: Recipe,
        loading: Loading,
        seed: int,
        with_reference: bool,
        prefilter: str | None = None,
    ) -> None:
        super().__init__()
        if recipe.filtered_share and prefilter not in METHODS:
            raise InputError(
                f"artifact.prefilter is {prefilter!r}; choose from {', '.join(METHODS)}"
            )
        self.sources, self.recipe, self.loading, self.seed = sources, recipe, loading, seed
        self._prefilter = prefilter if recipe.filtered_share else None
        self._with_reference = with_reference or bool(
            self._prefilter and METHODS[self._prefilter].uses_reference
        )
        self.ingredients: dict[str, Ingredients] = {}
        self._samplers: dict[str, MixtureSampler] = {}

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

    def train_dataloader(self) -> DataLoader[Draw]:
        count = self.loading.steps_per_epoch * self.loading.batch_size
        keys = RankKeys(self._epoch, count, *self._rank())
        return self._loader(Draws(self._samplers["train"], self.seed), keys)

    def val_dataloader(self) -> DataLoader[Draw]:
        rank, ranks = self._rank()
        keys = RankKeys(lambda: 0, -(-self.loading.val_mixtures // ranks), rank, ranks)
        return self._loader(Draws(self._samplers["val"], _VAL_SEED), keys)

    def val_mixtures(self) -> Iterator[Mixtures]:
        """Every val mixture, on the CPU, whatever the rank."""
        keys = RankKeys(lambda: 0, self.loading.val_mixtures, 0, 1)
        return map(self.mixed, self._loader(Draws(self._samplers["val"], _VAL_SEED), keys))

    def on_after_batch_transfer(self, batch: Any, dataloader_idx: int) -> Mixtures:
        return self.mixed(batch)

    def mixed(self, draws: dict[str, Tensor]) -> Mixtures:
        with torch.autocast(draws["ecg"].device.type, enabled=False):
            batch = mix(draws)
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

    def _epoch(self) -> int:
        # On resuming, workers start drawing while `current_epoch` is still the finished one.
        trainer: Any = self.trainer
        return trainer.fit_loop.epoch_progress.current.processed if trainer else 0

    def _rank(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)

    def _loader(self, draws: Draws, keys: RankKeys) -> DataLoader[Draw]:
        return DataLoader(
            draws,
            self.loading.batch_size,
            sampler=keys,
            num_workers=self.loading.workers,
            pin_memory=self.loading.pin_memory,
        )
