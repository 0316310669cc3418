"""What a fine-tuning tells its user: what it trained on, and whether the model got better."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from lightning import Callback, LightningModule, Trainer

from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.errors import InputError
from cpr_dl.evaluation.comparison import compare_methods
from cpr_dl.export.onnx_file import export
from cpr_dl.files import whole_output
from cpr_dl.models.weights import Weights
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.mixtures import Ingredients, Recipe
from cpr_dl.training.assembly import Config
from cpr_dl.training.callbacks import val_scores
from cpr_dl.training.data import MixtureData
from cpr_dl.training.record import NETWORK_CHOICES


class Summary(Callback):
    """Prints what a run has to say in words, and keeps it in a file."""

    def __init__(self, path: Path, data: MixtureData) -> None:
        self._path, self._data = path, data
        self._lines: list[str] = []

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero and (manifest := self._data.sources.manifest):
            cohort = {span.source.name for span in read_manifest(manifest)}
            self.say(*origin_lines(self._data.ingredients, cohort, self._data.recipe))

    def say_scores(self, rows: Sequence[dict[str, float]]) -> None:
        """The metrics table's first row, which is the starting model's, beside its last."""
        first, last = rows[0], rows[-1]
        self.say(f"Before: {val_scores(first)}.", f"After:  {val_scores(last)}.")

    def say(self, *lines: str) -> None:
        print(*lines, sep="\n")
        self._lines += lines
        with whole_output(self._path) as draft:
            draft.write_text("\n".join(self._lines) + "\n", "utf-8")


def origin_lines(
    ingredients: Mapping[str, Ingredients], cohort: Collection[str], recipe: Recipe
) -> Iterator[str]:
    """For each split, how much of each class of ECG and of real artifact is the cohort's.

    Args:
        ingredients: By split.
        cohort: The names of the cohort's recordings.
        recipe: Says which classes are drawn, and how much is made up beside what is real.
    """
    for split, own in ingredients.items():
        yield f"The {split} mixtures are made of:"
        segments = own.ecg.segments if own.ecg else []
        for name in (name for name, share in recipe.class_shares.items() if share):
            pieces = [(s.record, s.patient, s.length) for s in segments if s.aha_class == name]
            yield f"  {name + ' ECG':<20}{_origins(pieces, cohort) or 'synthetic only'}"
        for name, bank in (("real artifact", own.real), ("harvested artifact", own.harvested)):
            pieces = [(a.origin.recording, a.origin.patient, len(a.signal)) for a in bank]
            yield f"  {name:<20}{_origins(pieces, cohort) or 'none, so simulated'}"
    simulated = 1 - recipe.real_share - recipe.harvested_share
    yield (
        f"Even where there is real data, at least {recipe.synthetic_share:.0%} of the ECG is "
        f"synthetic and {simulated:.0%} of the artifacts are simulated."
    )


def _origins(pieces: list[tuple[str, str, int]], cohort: Collection[str]) -> str:
    """From each piece's recording, patient and number of samples."""
    parts = []
    for origin, is_cohort in (("the cohort", True), ("the public data", False)):
        if own := [piece for piece in pieces if (piece[0] in cohort) == is_cohort]:
            _, patients, lengths = zip(*own, strict=True)
            seconds = sum(lengths) / RATE_HZ
            parts.append(f"{seconds:.0f} s of {len(set(patients))} patient(s) from {origin}")
    return ", ".join(parts)


def with_network_of(start: Weights, config: Config) -> Config:
    """The config with the starting model's own network settings in place of the defaults.

    What the command overrides stays, and so does all of another kind of network, to which only
    the shared layers are copied.
    """
    asked, own = config["model"]["network"], start.arguments
    if any(asked[name] != own[name] for name in NETWORK_CHOICES if name in asked and name in own):
        return config
    overridden = {k: v for k, v in asked.items() if f"model.network.{k}" in config["overridden"]}
    return config | {"model": config["model"] | {"network": own | overridden}}


def check_compare(config: Config) -> None:
    if config.get("compare") not in (None, False, "quick", "full"):
        raise InputError(f"compare is {config['compare']!r}; choose quick, full or null")


def verdict_lines(config: Config, start: Weights, folder: Path) -> list[str]:
    """The benchmark's comparison of a run's model with the one that it started from.

    Its figures come first, and then one verdict for the cohort and one for the public data.
    """
    sources = config["data"]["sources"]
    old = folder / "start.onnx"
    export(start, old)
    compare = partial(
        compare_methods, folder / "model.onnx", old, quick=config["compare"] == "quick"
    )
    data_sets: dict[str, Config] = {"the public data": {"data": sources["folder"]}}
    if sources["manifest"]:
        data_sets = {"the cohort": {"manifest": sources["manifest"], "public": False}} | data_sets
    figures, verdicts = [], []
    for name, where in data_sets.items():
        print(f"comparing the new model with the old one on {name}", flush=True)
        try:
            comparison = compare(split="val", **where)
        except InputError as error:
            verdicts.append(f"On {name}, the models could not be compared: {error}.")
            continue
        figures += [f"New against old, on the val patients of {name}:"]
        figures += str(comparison).splitlines()[1:]
        verdicts.append(f"On {name}, {comparison.sentence()}")
    return figures + verdicts
