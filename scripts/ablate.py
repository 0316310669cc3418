"""Train variants on equal budgets and score them on val.

CPR_DL_DATA=... python scripts/ablate.py OUTPUT_DIR HARVESTED.npz [STEPS]

A variant that has finished is not trained again.
"""

import sys
from pathlib import Path

from cpr_dl.evaluation import run_benchmark
from cpr_dl.training.launch import compose
from cpr_dl.training.run import train

VARIANTS = {
    "default": [],
    # Scaled down until a step costs about what the default's does.
    "the paper's design, P = 128": ["model=verboom2020", "model.network.basis=128"],
    "look-ahead 0.25 s": ["model.network.delay_s=0.256"],
    "look-ahead 1 s": ["model.network.delay_s=1.024"],
    "no templates": ["model.network.templates=0"],
    "a second pass": ["model.network.revision_width=96"],
    "no harvested artifact": ["artifact.recipe.harvested_share=0"],
    "no real artifact at all": ["artifact=simulated"],
    "no rhythm head": ["model.network.head_width=0"],
}


def main(folder: str, harvested: str, steps: str = "250") -> None:
    budget = [
        f"artifact.harvested={harvested}",
        f"data.loading.steps_per_epoch={steps}",
        "data.loading.batch_size=8",
        "data.loading.val_mixtures=48",
        "trainer.max_epochs=1",
    ]
    models = {}
    for number, (name, overrides) in enumerate(VARIANTS.items()):
        models[name] = Path(folder, str(number), "model.onnx")
        if not models[name].is_file():
            train(compose([*overrides, *budget, f"output_dir={models[name].parent}"]))
    results = run_benchmark({name: str(path) for name, path in models.items()}, quick=True)
    print("| variant | simulated manual | simulated mechanical | real | pooled |")
    print("|---|---|---|---|---|")
    for name in models:
        kinds = ("manual", "mechanical", "real", "all")
        rows = [results.find(name, "mean_delta_snr_db", artifact=kind) for kind in kinds]
        print(f"| {name} | {' | '.join(f'{row.value:.1f}' for row in rows)} |")
    print(f"\nMean ΔSNR in dB at -3 dB: {rows[-1].patients} patients, {rows[-1].windows} windows.")


if __name__ == "__main__":
    main(*sys.argv[1:])
