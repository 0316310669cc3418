"""Train variants of `tasnet` from scratch on equal budgets, and score them on val.

    CPR_DL_DATA=... python scripts/ablate.py OUTPUT_DIR HARVESTED.npz [STEPS [OVERRIDE...]]

Each override applies to every variant. A variant that has finished is not trained again.
"""

import sys
from pathlib import Path

from cpr_dl.evaluation import Question, score_methods
from cpr_dl.training.launch import compose
from cpr_dl.training.run import train

RESIDUAL = "trained on what `mcramp` leaves"
VARIANTS = {
    "default": [],
    "default, another seed": ["seed=1"],
    "no harvested artifact": ["artifact.recipe.harvested_share=0"],
    RESIDUAL: ["artifact=residual"],
    "no real artifact at all": ["artifact=simulated"],
    "no guard against erasure": [
        "model.loss.erasure_weight=0",
        "data.recipe.wide_share=0",
        "data.recipe.leave_undecidable=false",
    ],
    "no second pass": ["model.network.revision_width=0"],
    "no templates, nor second pass": [
        "model.network.templates=0",
        "model.network.revision_width=0",
    ],
    "look-ahead 0.25 s": ["model.network.delay_s=0.256"],
    "look-ahead 1 s": ["model.network.delay_s=1.024"],
}
COLUMNS = {
    "hearts erased, %": Question("erased_pct", "hearts", "challenge2015"),
    "Se, %": Question("forced_correct_pct", rhythm="shockable"),
    "organised Sp, %": Question("forced_correct_pct", rhythm="organised"),
    "ΔSNR real, dB": Question("mean_delta_snr_db", artifact="real"),
    "pooled, dB": Question("mean_delta_snr_db"),
    "pooled with a reference, dB": Question("mean_delta_snr_db", reference="given"),
}


def main(folder: str, harvested: str, steps: str = "1000", *overrides: str) -> None:
    budget = [
        f"artifact.harvested={harvested}",
        f"data.loading.steps_per_epoch={steps}",
        "trainer.max_epochs=1",
        "model.optimizer.lr=0.004",
        *overrides,
    ]
    methods = {}
    for number, (name, changes) in enumerate(VARIANTS.items()):
        model = Path(folder, str(number), "model.onnx")
        if not model.is_file():
            train(compose([*budget, *changes, f"output_dir={model.parent}"]))
        methods[name] = str(model)
    for name in ("default", RESIDUAL):
        methods[f"{name}, after `mcramp`"] = f"mcramp+{methods[name]}"

    results = score_methods(methods, parts=["hearts", "mixtures"])
    print(f"| variant | {' | '.join(COLUMNS)} |\n|---|{'--:|' * len(COLUMNS)}")
    for name in methods:
        figures = [results.answer(name, question) for question in COLUMNS.values()]
        print(f"| {name} | {' | '.join(f'{one.value:.1f}' if one else '–' for one in figures)} |")
    patients = [results.answer("default", question).patients for question in COLUMNS.values()]
    print(f"| *patients* | {' | '.join(map(str, patients))} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
