"""`cpr-dl train`"""

import typer

from cpr_dl.cli._extras import HYDRA_ARGUMENTS, train_extra

CONTEXT_SETTINGS = HYDRA_ARGUMENTS


def command(context: typer.Context) -> None:
    """Train a model and export it.

    Takes Hydra overrides, such as: experiment=quick output_dir=DIR. Add -m for a grid, or
    --cfg job to see every setting. The same command goes on with a run that was stopped.
    """
    with train_extra():
        from cpr_dl.training.launch import launch
    launch(context.args)
