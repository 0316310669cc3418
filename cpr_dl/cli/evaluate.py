"""`cpr-dl evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._extras import train_extra
from cpr_dl.cli._options import Jobs, Model, Split, output_option


def command(
    manifest: Annotated[Path, typer.Argument(help="Your cohort's labelled segments or spans.")],
    output: Annotated[Path, output_option("The folder for the report.")],
    model: Model = "auto",
    against: Annotated[str | None, typer.Option(metavar="M", help="A model to beat.")] = None,
    split: Split = "val",
    specificity: Annotated[
        float | None, typer.Option(metavar="PCT", help="Set on val, and write OUT/model.onnx.")
    ] = None,
    missed: Annotated[
        float | None, typer.Option(metavar="PCT", help="Likewise: shockable, but told no shock.")
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Judge shock advice on your labelled segments: ROC, Se and Sp, worst errors and methods."""
    from cpr_dl.report.benchmark import write_evaluation

    if (specificity, missed) != (None, None):
        with train_extra():
            from cpr_dl.training.recalibration import export_at
        model = str(export_at(model, manifest, output, specificity, missed))
    print(write_evaluation(manifest, output, model, against=against, split=split, jobs=jobs))
