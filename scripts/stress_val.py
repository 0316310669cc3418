"""Compare networks on val mixtures of the kinds in which they do harm.

    CPR_DL_DATA=... python scripts/stress_val.py MODEL [MODEL ...]

A model is a shipped network's name, a run folder, or a file of weights. The benchmark's val split
is too easy to choose between good networks: it has few hard hearts, and most have one lead. This
takes every lead of the val patients, and draws each hard kind of mixture many times. The mixtures
come from the generator that training uses, so they flatter a network that was trained on that kind.
No test file is opened.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
import torch
from torch.utils.data import default_collate

from cpr_dl.datasets.labelled import gather_spans
from cpr_dl.datasets.public_data import ALL_SOURCES, data_folder, noise_records
from cpr_dl.datasets.sources import challenge2015
from cpr_dl.datasets.spans import Span
from cpr_dl.models.weights import Weights, load_weights
from cpr_dl.synthesis.artifacts.bank import asystole_artifacts
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings
from cpr_dl.synthesis.ecg.bank import prepare_ecg_bank
from cpr_dl.synthesis.ecg.sampler import SHOCKABLE
from cpr_dl.synthesis.ecg.synthetic import synthetic_bank
from cpr_dl.synthesis.mixtures import Ingredients, MixtureSampler, Recipe
from cpr_dl.training.losses import power
from cpr_dl.training.mixing import Mixtures, mix
from cpr_dl.training.module import run_aligned

MIXTURES, BATCH = 480, 24
LEADS = {"mitdb": 2, "vfdb": 2, "ludb": 12}

MIXED = Recipe(
    synthetic_share=0.0,
    rhythm_change_share=0.0,
    no_artifact_share=0.0,
    real_share=0.3,
    harvested_share=0.0,
    ending_share=0.0,
    useless_reference_share=0.0,
    snr_db=(-3.0, 0.0),
    simulator=SimulatorSettings(pause_share=0.0, onset_share=0.0),
)
HEARTS = replace(MIXED, class_shares={"sinus": 0.2, "other": 0.8})
VF = replace(MIXED, class_shares={"coarse_vf": 1.0})
VT = replace(MIXED, class_shares={"rapid_vt": 1.0})
ASYSTOLE = replace(MIXED, class_shares={"asystole": 1.0}, synthetic_share=0.5)
FAST_REAL = replace(ASYSTOLE, real_share=1.0, fast_share=1.0)
FAST_SIMULATOR = replace(MIXED.simulator, rate_per_min=(150, 170), unusual_rate_share=1.0)


def alone(recipe: Recipe, **changes: float) -> Recipe:
    return replace(recipe, no_artifact_share=1.0, **changes)  # type: ignore[arg-type]


#: Each kind of mixture, and whether it has a reference.
KINDS = {
    "hearts alone": (alone(HEARTS), False),
    "hearts alone, blended leads": (alone(HEARTS, blended_share=1.0), False),
    "hearts alone, electrode motion": (alone(HEARTS, movement_share=1.0), False),
    "hearts alone, like VF": (alone(HEARTS, lookalike_share=1.0), False),
    "hearts alone, like compressions": (alone(HEARTS, wide_share=1.0), False),
    "hearts under compressions": (HEARTS, False),
    "asystole under fast real compressions": (FAST_REAL, False),
    "the same, with a reference": (FAST_REAL, True),
    "asystole under fast simulated ones": (
        replace(ASYSTOLE, real_share=0.0, mechanical_share=0.0, simulator=FAST_SIMULATOR),
        False,
    ),
    "VF alone": (alone(VF), False),
    "VF under compressions": (VF, False),
    "fast VF under a machine": (
        replace(VF, real_share=0.0, mechanical_share=1.0, fast_vf_share=1.0),
        False,
    ),
    "rapid VT alone": (alone(VT), False),
    "rapid VT under compressions": (VT, False),
}


def in_every_lead(spans: list[Span]) -> Iterator[Span]:
    for span in spans:
        leads = LEADS.get(span.source.name.partition("/")[0])
        for lead in range(leads) if leads else [span.source.lead]:
            yield replace(span, source=replace(span.source, lead=lead))


def val_ingredients() -> Ingredients:
    folder = data_folder(None)
    spans, _ = gather_spans(folder, None, ["val"], ALL_SOURCES)
    second_leads = [s for s in challenge2015.beating_hearts(folder, ["val"]) if s.source.lead]
    ecg = prepare_ecg_bank([*in_every_lead(spans), *second_leads])
    real, noise = asystole_artifacts(spans), noise_records(folder)
    return Ingredients("val", synthetic_bank("val", 40), ecg, real, noise=noise)


def mixtures(sampler: MixtureSampler) -> Iterator[Mixtures]:
    for first in range(0, MIXTURES, BATCH):
        yield mix(default_collate([sampler.draw(0, 0, first + i) for i in range(BATCH)]))


@torch.no_grad()
def harms(weights: Weights, batches: list[Mixtures]) -> dict[str, float]:
    """Percent of wrong forced advice at a mixture's end and, with no artifact, of erased ECG."""
    wrong, erased = [], []
    for batch in batches:
        output, truth = run_aligned(weights.network.eval(), batch, {})
        if output.rhythm_logits is None:
            sys.exit("a network that gives no advice cannot be compared")
        rhythms = weights.calibration.apply(output.rhythm_logits[:, -1]).softmax(-1)
        wrong.append((rhythms[:, SHOCKABLE] >= 0.5) != (truth.rhythm[:, -1] == SHOCKABLE))
        erased.append(power(truth.mixture - output.artifact) < power(truth.ecg) / 2)
    found = {"wrong advice": wrong}
    if not any(batch.active.any() for batch in batches):
        found["erased"] = erased
    return {harm: 100 * torch.cat(flags).float().mean().item() for harm, flags in found.items()}


def main(models: list[str]) -> None:
    loaded, ingredients = {name: load_weights(name) for name in models}, val_ingredients()
    columns: dict[str, dict[str, float]] = {name: {} for name in loaded}
    for kind, (recipe, with_reference) in KINDS.items():
        batches = list(mixtures(MixtureSampler(ingredients, recipe, with_reference)))
        for name, weights in loaded.items():
            for harm, percent in harms(weights, batches).items():
                columns[name][f"{kind}: {harm}, %"] = percent
    print(pd.DataFrame(columns).round(1).to_string())


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
