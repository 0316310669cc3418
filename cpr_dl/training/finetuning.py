"""What a fine-tuning tells its user: what it trained on, and whether the model got better."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from lightning import Callback, LightningModule, Trainer

from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.datasets.spans import ArrayRow, Span
from cpr_dl.errors import InputError
from cpr_dl.evaluation.comparison import Comparison, compare_methods
from cpr_dl.evaluation.segment_advice import judge_segments
from cpr_dl.evaluation.segment_scores import compare_segments
from cpr_dl.export.onnx_file import export
from cpr_dl.files import whole_output
from cpr_dl.models.weights import Weights
from cpr_dl.training.accounting import account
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
        if trainer.is_global_zero and self._data.sources.manifest:
            self.say(*account(self._data, self._path.with_name("left_out.csv")))

    def say_scores(self, rows: Sequence[dict[str, float]]) -> None:
        """The metrics table's first row, which is the starting model's, beside its last."""
        first, last = rows[0], rows[-1]
        self.say(f"Before: {val_scores(first)}.", f"After:  {val_scores(last)}.")

    def say(self, *lines: str) -> None:
        print(*lines, sep="\n")
        self._lines += lines
        with whole_output(self._path) as draft:
            draft.write_text("\n".join(self._lines) + "\n", "utf-8")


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


def verdict_lines(
    config: Config, start: Weights, folder: Path, cohort: Sequence[Span] | None = None
) -> list[str]:
    """A run's model against the one that it started from, on the val patients.

    The figures come first. Then come the verdicts: of `evaluate` on the cohort's segments, and of
    the benchmark on the cohort's recordings and on the public data.
    """
    sources, new, old = config["data"]["sources"], folder / "model.onnx", folder / "start.onnx"
    if cohort is None:
        cohort = read_manifest(sources["manifest"]) if sources["manifest"] else []
    export(start, old)
    benchmark = partial(compare_methods, new, old, quick=config["compare"] == "quick")

    def on_segments() -> Comparison:
        return compare_segments(*(judge_segments(sources["manifest"], m).table for m in (new, old)))

    comparisons: dict[str, Callable[[], Comparison]] = {}
    if any(isinstance(span.source, ArrayRow) or not span.is_clean_ecg for span in cohort):
        comparisons["the labelled segments"] = on_segments
    # The benchmark's windows are longer than most imported segments.
    if any(not isinstance(span.source, ArrayRow) for span in cohort):
        comparisons["the cohort"] = partial(benchmark, manifest=sources["manifest"], public=False)
    comparisons["the public data"] = partial(benchmark, data=sources["folder"])
    figures, verdicts = [], []
    for name, compare in comparisons.items():
        print(f"comparing the new model with the old one on {name}", flush=True)
        try:
            comparison = compare()
        except InputError as error:
            verdicts.append(f"On {name}, the models could not be compared: {error}.")
            continue
        figures += [f"New against old, on the val patients of {name}:"]
        figures += str(comparison).splitlines()[1:]
        verdicts.append(f"On {name}, {comparison.sentence()}")
    return figures + verdicts
