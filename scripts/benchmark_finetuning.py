"""What fine-tuning on labelled segments gains under an artifact that a model has never seen.

CPR_DL_DATA=... python scripts/benchmark_finetuning.py FOLDER [--split test] [Hydra overrides]

The ECG is real and the artifact simulated, from a family that no training draws. The public train
patients make the cohort's train and val splits. The public val patients make its test split, or
to publish, the public test patients. Both models get their thresholds on the same val segments, at
the same operating point.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from cpr_dl import clean
from cpr_dl.analysis.classical_advice import ClassicalAdvisor, describe_segments
from cpr_dl.arrays import Floats
from cpr_dl.datasets.importing import import_segments
from cpr_dl.datasets.labelling.splits import deal_folds
from cpr_dl.datasets.public_data import data_folder, public_spans
from cpr_dl.evaluation import judge_segments
from cpr_dl.report.benchmark.segment_page import write_judged
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.bank import EcgBank, prepare_ecg_bank
from cpr_dl.synthesis.randomness import log_uniform, unit_rms
from cpr_dl.training.launch import compose
from cpr_dl.training.recalibration import export_at
from cpr_dl.training.run import train

LENGTH = round(8.9 * RATE_HZ)
RHYTHMS = {"coarse_vf": "vf", "sinus": "sinus", "other": "organised"}
# For each split: VF and beating hearts under compressions, and beating hearts without.
# The last are many, since erasure is held to 0.5%.
COUNTS = {"train": (200, 200, 0), "val": (100, 100, 0), "test": (150, 150, 1200)}
CLASSICAL = "kalman-harmonic"
BUDGET = [
    "trainer.max_epochs=1",
    "data.loading.steps_per_epoch=200",
    "data.loading.batch_size=6",
    "data.loading.val_mixtures=12",
    "data.recipe.duration_s=8.96",
    "data.segments.per_mixture=1",
    "data.segments.most_in_val=24",
    "data.sources.synthetic_patients=40",
]


def crackle(rng: Generator) -> Floats:
    """A pad that loses contact: a slow wave, and sharp clicks that differ at each compression."""
    time_s, period_s = np.arange(LENGTH) / RATE_HZ, 60 / rng.uniform(95, 135)
    starts_s = np.cumsum(period_s * rng.normal(1, 0.04, 30)) - 2 * period_s
    wave = np.sin(2 * np.pi * np.interp(time_s, starts_s, np.arange(30)))
    clicks = np.zeros(LENGTH)
    for start_s in starts_s[rng.random(30) < 0.75]:
        x = (time_s - start_s - period_s * rng.uniform(0, 0.5)) / rng.uniform(0.012, 0.035)
        clicks += rng.lognormal(0, 0.35) * np.exp(-(x**2) / 2) * np.cos(x + rng.uniform(-1, 1))
    return rng.choice((-1, 1)) * unit_rms(unit_rms(clicks) + rng.uniform(0.2, 0.7) * wave)


def make_cohort(bank: EcgBank) -> tuple[Floats, pd.DataFrame]:
    usable = [s for s in bank.segments if s.length >= LENGTH and s.aha_class in RHYTHMS]
    shown: dict[str, set[str]] = {}
    for segment in usable:
        shown.setdefault(segment.patient, set()).add(RHYTHMS[segment.aha_class])
    folds, pools = deal_folds(shown, 4), {}
    for s in usable:
        split = "test" if s.split != "train" else "train" if folds[s.patient] else "val"
        pool = pools.setdefault((split, s.aha_class == "coarse_vf"), {})
        pool.setdefault(s.patient, []).append(s)
    rng, signals, rows = np.random.default_rng(0), [], []
    for split, counts in COUNTS.items():
        for count, is_vf, kind in zip(counts, (1, 0, 0), ("manual", "manual", "none"), strict=True):
            patients = list(pools[split, bool(is_vf)].values())
            for place in np.resize(rng.permutation(len(patients)), count):
                segment = patients[place][rng.integers(len(patients[place]))]
                ecg = bank.signal(segment, rng.integers(segment.length - LENGTH + 1), LENGTH)
                size_mv = log_uniform(rng, 0.15, 0.8) * (kind != "none")
                signals.append(ecg + size_mv * crackle(rng))
                rows.append((segment.patient, RHYTHMS[segment.aha_class], kind, split))
    columns = ["patient", "rhythm", "compressions", "split"]
    return np.array(signals), pd.DataFrame(rows, columns=columns)


def classical_line(method: str | None, signals: Floats, labels: pd.DataFrame) -> str:
    """Boosted trees after a filter or none, fitted on the same train segments."""
    chosen = ((labels.compressions != "none") & (labels.split != "val")).to_numpy()
    cleaned = [clean(x, RATE_HZ, method).ecg if method else x for x in signals[chosen]]
    # They judge 10 s.
    described = describe_segments(np.pad(cleaned, ((0, 0), (140, 0)), "reflect"), RATE_HZ)
    is_vf, is_test = (x[chosen].to_numpy() for x in (labels.rhythm == "vf", labels.split == "test"))
    advisor = ClassicalAdvisor.fit(described[~is_test], is_vf[~is_test])
    shocks, truth = advisor.advise(described[is_test])[0] >= 0.5, is_vf[is_test]
    figures = f"Se {shocks[truth].mean():.1%}, Sp {(~shocks[~truth]).mean():.1%}"
    return f"Trees after {method or 'no filter'}, forced choice: {figures}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--start", default="tasnet", help="A shipped model, or weights.")
    parser.add_argument("--split", choices=("val", "test"), default="val", help="To judge on.")
    given, overrides = parser.parse_known_args()
    folder = given.folder / given.split
    manifest = folder / "cohort.csv"
    spans = public_spans(data_folder(None), splits=("train", given.split))
    signals, labels = make_cohort(prepare_ecg_bank(spans))
    if not manifest.is_file():
        folder.mkdir(parents=True, exist_ok=True)
        np.save(folder / "array.npy", signals)
        labels.to_csv(folder / "labels.csv", index=False)
        import_segments(
            folder / "array.npy", folder / "labels.csv", manifest, fs=RATE_HZ, units="mV"
        )

    old = judge_segments(
        manifest, export_at(given.start, manifest, folder / "before"), split="test"
    )
    print("Before:", write_judged(old, folder / "before"), sep="\n", flush=True)
    where = [f"data.sources.manifest={manifest}", f"output_dir={folder / 'run'}"]
    tuning = ["experiment=finetune", f"init_from={given.start}", "data.sources.public=true"]
    train(compose([*tuning, "compare=null", *where, *BUDGET, *overrides]))
    new = judge_segments(manifest, folder / "run/model.onnx", split="test")
    print("After:", write_judged(new, folder / "after", old), sep="\n", flush=True)
    for method in (None, CLASSICAL):
        print(classical_line(method, signals, labels), flush=True)


if __name__ == "__main__":
    main()
