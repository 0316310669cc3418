"""`cpr-dl outcome`"""

import math
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._batch import naming, refuse_overwriting
from cpr_dl.cli._inputs import Ecg, Fs, Units, read_input
from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar


def command(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            readable=False,
            help="A CSV of shocks: patient, success (1 or 0), and measures, or file and time_s.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="JSON", readable=False, help="Write ROC curves and fits too."
        ),
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Use this measure, not all. May be repeated."),
    ] = None,
    folds: Annotated[int, typer.Option(min=2, metavar="N", help="Folds of patients.")] = 5,
    method: Annotated[
        str, typer.Option(metavar="M", help="What cleans the recordings, or `none`.")
    ] = "tasnet",
    window: Annotated[
        float, typer.Option(min=1, metavar="SECONDS", help="How much ECG is measured.")
    ] = 6.0,
    before: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="From the window's end to the shock.")
    ] = 1.5,
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
) -> None:
    """Fit predictors of a shock's success to your own outcomes, and evaluate them by patient."""
    from cpr_dl.analysis.outcome import evaluate
    from cpr_dl.evaluation import shock_table
    from cpr_dl.report.outcome_results import outcome_lines, write_outcome

    if not math.isfinite(window + before):
        raise InputError("--window or --before is not a number; give seconds")
    shocks = shock_table.read_shock_table(table)
    refuse_overwriting([output] if output else [], [table, *shocks.files, Path(method)])
    measures = dict(shocks.measures)
    if shocks.files:
        read = partial(read_input, fs=fs, units=units, ecg=ecg, ref=None)
        with progress_bar("Measuring VF", len(shocks.files)) as advance:
            measured = shock_table.measure_before_shocks(
                shocks, read, method, window, before, advance
            )
        measures = measured | measures

    chosen = list(dict.fromkeys(name.casefold() for name in measure or measures))
    if unknown := [name for name in chosen if name not in measures]:
        raise InputError(
            f"{table}: has no measure {unknown[0]!r}; choose from {', '.join(measures)}"
        )
    has_spectral = not measure and set(shock_table.SPECTRAL_FEATURES) <= measures.keys()
    together = list(shock_table.SPECTRAL_FEATURES) if has_spectral else chosen
    groups = [[name] for name in chosen] + ([together] if len(together) > 1 else [])
    with naming(table):
        results = [
            evaluate(
                {name: measures[name] for name in group}, shocks.success, shocks.patients, folds
            )
            for group in groups
        ]
    if output:
        write_outcome(results, measures, output)
    print("\n".join(outcome_lines(results)))
