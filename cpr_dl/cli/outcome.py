"""`cpr-dl outcome`"""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli import _options as options
from cpr_dl.errors import InputError


def command(
    table: Annotated[
        Path | None,
        typer.Argument(
            metavar="INPUT",
            readable=False,
            help="A folder of recordings, or a CSV of shocks: patient, success (1 or 0), and "
            "measures, or file and time_s.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        options.output_option("A JSON file for the fits and ROC curves; with --apply, a CSV file."),
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Use this measure, not all. May be repeated."),
    ] = None,
    folds: Annotated[int, typer.Option(min=2, metavar="N", help="Folds of patients.")] = 5,
    method: Annotated[
        str | None, options.method_option("What cleans the recordings, or `none` [default: auto].")
    ] = None,
    window: Annotated[
        float | None,
        typer.Option(min=1, metavar="SECONDS", help="How much ECG is measured [default: 6]."),
    ] = None,
    before: Annotated[
        float | None,
        typer.Option(min=0, metavar="SECONDS", help="From its end to the shock [default: 1.5]."),
    ] = None,
    fs: options.Fs = None,
    units: options.Units = None,
    ecg: options.Ecg = None,
    ref: options.Ref = None,
    cases: options.Table = None,
    recursive: options.Recursive = False,
    corrections: options.CorrectionFiles = None,
    save_shocks: Annotated[
        Path | None,
        typer.Option(metavar="CSV", readable=False, help="Write the shocks and their measures."),
    ] = None,
    apply: Annotated[
        Path | None,
        typer.Option(metavar="JSON", readable=False, help="Fit nothing: apply what -o has saved."),
    ] = None,
    jobs: options.Jobs = None,
) -> None:
    """Fit predictors of a shock's success and evaluate them by patient, or apply them."""
    from cpr_dl.cases.planning import identity
    from cpr_dl.errors import naming
    from cpr_dl.outcome import fit_outcome, measure_shocks, predict_outcome
    from cpr_dl.outcome.results import amsa_lines
    from cpr_dl.outcome.study import PREDICTION_COLUMNS
    from cpr_dl.terminal import aligned

    if output and save_shocks and identity(output) == identity(save_shocks):
        raise InputError(f"{output}: cannot hold two results; choose another --save-shocks")
    shocks = measure_shocks(
        table,
        method=method,
        window_s=window,
        before_s=before,
        for_fit=apply,
        outputs=[path for path in (output, save_shocks) if path],
        jobs=jobs,
        corrections=corrections,
        cases=cases,
        recursive=recursive,
        fs=fs,
        units=units,
        ecg=ecg,
        ref=ref,
    )
    if save_shocks:
        shocks.write(save_shocks)
    with naming(shocks.inputs[0]):
        if apply:
            rows = predict_outcome(shocks, apply, output, measures=measure)
            cells = [[str(row.get(column, "")) for column in PREDICTION_COLUMNS] for row in rows]
            count = len({row["predictor"] for row in rows})
            done = f"{output}: shocks {len(shocks.rows)}, predictors {count}"
            print(done if output else "\n".join(aligned([PREDICTION_COLUMNS, *cells])))
        else:
            for line in amsa_lines(shocks.measures):
                print(line)
            print(fit_outcome(shocks, output, measures=measure, folds=folds))
    options.exit_if(shocks.failed)
