"""Cross-validation by patient: one run for each fold, and one report on all that they held out."""

from dataclasses import replace
from pathlib import Path

from cpr_dl.datasets.labelling.splits import deal_folds
from cpr_dl.datasets.labels import Label
from cpr_dl.datasets.manifest import read_labels, write_manifest
from cpr_dl.errors import InputError
from cpr_dl.evaluation.segment_advice import Judged, judge_segments
from cpr_dl.export.onnx_file import export
from cpr_dl.models.weights import load_weights
from cpr_dl.report.benchmark.segment_page import check_folder, write_judged
from cpr_dl.training.assembly import Config
from cpr_dl.training.folder import claimed
from cpr_dl.training.layout import Layout
from cpr_dl.training.run import train

# One to test on, one to validate on, and one to train on.
_FEWEST_FOLDS = 3


def train_folds(config: Config) -> Judged:
    """Train `config["folds"]` models, and judge each on the patients that it has not seen.

    The manifest's train and val patients are dealt into the folds. Its test patients stay unseen.

    Args:
        config: From `cpr_dl.training.launch.compose`.

    Returns:
        The pooled segments, of which a report is written too.
    """
    count, manifest = config["folds"], config["data"]["sources"]["manifest"]
    if not isinstance(count, int) or count < _FEWEST_FOLDS:
        raise InputError(f"folds is {count}; give {_FEWEST_FOLDS} or more")
    if not manifest:
        raise InputError("folds are of your own cohort; give data.sources.manifest")
    if config["time_limit_min"]:
        raise InputError("folds take no time_limit_min; stop them, and the same command goes on")
    if Layout.of(config["trainer"]).is_distributed:
        raise InputError("folds are trained on one device; use trainer=gpu or trainer=cpu")
    folder, rows = Path(config["output_dir"]), read_labels(manifest)
    check_folder(folder, manifest)
    each = fold_labels([row for row in rows if row.split != "test"], count)
    new, old = list[Judged](), list[Judged]()
    with claimed(folder):
        for number, labels in enumerate(each):
            run = folder / f"fold_{number}"
            print(f"fold {number} of 0 to {count - 1}", flush=True)
            write_manifest(labels, own := run / "manifest.csv")
            data = config["data"] | {"sources": config["data"]["sources"] | {"manifest": str(own)}}
            train(config | {"data": data, "output_dir": str(run), "compare": None})
            new.append(judge_segments(own, run / "model.onnx", split="test"))
            if config["init_from"] and config.get("compare"):
                if not old:
                    export(load_weights(run / "start.pt"), folder / "start.onnx")
                old.append(judge_segments(own, folder / "start.onnx", split="test"))
        pooled = Judged.pooled(new)
        print(write_judged(pooled, folder, Judged.pooled(old) if old else None))
    return pooled


def fold_labels(rows: list[Label], count: int) -> list[list[Label]]:
    """For each fold, the rows with that fold as test, the next as val, and the others as train."""
    rhythms: dict[str, set[str]] = {}
    for row in rows:
        rhythms.setdefault(row.patient, set()).add(row.rhythm)
    if len(rhythms) < count:
        raise InputError(f"folds is {count}, and train and val have {len(rhythms)} patient(s)")
    folds, splits = deal_folds(rhythms, count), ["test", "val", *["train"] * (count - 2)]
    return [
        [replace(row, split=splits[(folds[row.patient] - fold) % count]) for row in rows]
        for fold in range(count)
    ]
