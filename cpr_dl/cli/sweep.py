"""`cpr-dl sweep`"""

import typer

from cpr_dl.cli._extras import HYDRA_ARGUMENTS, train_extra

CONTEXT_SETTINGS = HYDRA_ARGUMENTS


def command(context: typer.Context) -> None:
    """Search training settings with Optuna.

    Takes the overrides of train, and sweep.trials=N, sweep.space_file=YAML or sweep.storage=URL.
    Processes given the same output_dir share one study, and go on with it. Put a URL that
    holds a password in CPR_DL_SWEEP_STORAGE, since others can see a command line.
    """
    with train_extra():
        from cpr_dl.training.sweep import sweep
    sweep(context.args)
