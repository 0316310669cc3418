"""`cpr-dl outcome`"""

import math
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpr_dl.cases.batch import naming
from cpr_dl.cases.jobs import CaseOptions
from cpr_dl.cases.planning import find_cases, identity, model_files, refuse_overwriting
from cpr_dl.cases.reading import reference_files
from cpr_dl.cases.reviewer import with_corrections
from cpr_dl.cli._inputs import Ecg, Fs, Jobs, Ref, Units, output_option
from cpr_dl.cli._methods import method_option
from cpr_dl.cli._options import CorrectionFiles, Recursive, Table
from cpr_dl.errors import InputError, InputWarning

if TYPE_CHECKING:
    from cpr_dl.outcome.results import Measuring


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
        output_option("A JSON file for the fits and ROC curves; with --apply, a CSV file."),
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Use this measure, not all. May be repeated."),
    ] = None,
    folds: Annotated[int, typer.Option(min=2, metavar="N", help="Folds of patients.")] = 5,
    method: Annotated[
        str | None, method_option("What cleans the recordings, or `none` [default: auto].")
    ] = None,
    window: Annotated[
        float | None,
        typer.Option(min=1, metavar="SECONDS", help="How much ECG is measured [default: 6]."),
    ] = None,
    before: Annotated[
        float | None,
        typer.Option(min=0, metavar="SECONDS", help="From its end to the shock [default: 1.5]."),
    ] = None,
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
    cases: Table = None,
    recursive: Recursive = False,
    corrections: CorrectionFiles = None,
    save_shocks: Annotated[
        Path | None,
        typer.Option(metavar="CSV", readable=False, help="Write the shocks and their measures."),
    ] = None,
    apply: Annotated[
        Path | None,
        typer.Option(metavar="JSON", readable=False, help="Fit nothing: apply what -o has saved."),
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Fit predictors of a shock's success and evaluate them by patient, or apply them."""
    from cpr_dl.outcome import results
    from cpr_dl.outcome.shock_table import read_shock_table
    from cpr_dl.outcome.shocks import shocks_of_cases, shocks_of_table
    from cpr_dl.outcome.study import apply_predictors, fit_predictors

    named = cases or table
    if not named or (table and cases):
        raise InputError("give a folder of recordings, a table of shocks, or --cases")
    if output and save_shocks and identity(output) == identity(save_shocks):
        raise InputError(f"{output}: cannot hold two results; choose another --save-shocks")
    predictors, fitted_with = results.read_predictors(apply) if apply else ({}, None)
    how = _measuring(fitted_with, method=method, window_s=window, before_s=before)
    outputs = [path for path in (output, save_shocks) if path]
    also_read = [*filter(None, (named, apply)), *reference_files(ref).values()]
    also_read += model_files(how.method)
    options = CaseOptions(fs, units, ecg, ref)

    if cases or named.is_dir():
        plan = find_cases([table] if table else None, options, cases, recursive)
        plan = with_corrections(plan, corrections)
        refuse_overwriting(outputs, [*plan.inputs, *also_read])
        shocks, was_measured = shocks_of_cases(plan, how, jobs), True
        success = [row["success"] for row in shocks.rows]
        print(
            f"Shocks: {len(success)}. By the rhythm after them, {success.count(True)} succeeded, "
            f"{success.count(False)} failed and {success.count(None)} cannot be judged.\n"
        )
    else:
        if corrections:
            raise InputError(f"{named}: is a table of shocks; --corrections is for recordings")
        listed = read_shock_table(named, needs_success=not apply)
        refuse_overwriting(outputs, [*listed.files, *also_read])
        if reference_files(ref) and len(set(listed.files)) > 1:
            raise InputError("--ref KIND=FILE belongs to one recording; use --cases")
        shocks, was_measured = shocks_of_table(listed, options, how), bool(listed.files)
        if apply:
            shocks = replace(shocks, rows=[{**row, "success": None} for row in shocks.rows])
    if save_shocks:
        shocks.write(save_shocks)

    with naming(named):
        if apply:
            if was_measured and not fitted_with:
                message = f"{apply}: does not say how its measures were taken; these are by {how}"
                warnings.warn(message, InputWarning, stacklevel=1)
            apply_predictors(shocks, predictors, measure, output)
        else:
            for line in results.amsa_lines(shocks.measures):
                print(line)
            fits = fit_predictors(shocks, measure, folds)
            if output:
                results.write_outcome(fits, shocks.measures, output, how if was_measured else None)
            print("\n".join(results.outcome_lines(fits)))
    if not shocks.is_whole:
        raise typer.Exit(2)


def _measuring(fitted_with: "Measuring | None", **options: Any) -> "Measuring":
    """The options that were given, and for the rest those of the fit or the defaults."""
    from cpr_dl.outcome.results import Measuring

    given = {name: value for name, value in options.items() if value is not None}
    how = Measuring(**asdict(fitted_with or Measuring()) | given)
    if not (1 <= how.window_s < math.inf and 0 <= how.before_s < math.inf):
        raise InputError("--window or --before is not a number; give seconds")
    if fitted_with and how != fitted_with:
        raise InputError(
            f"the predictors hold for measures by {fitted_with}; leave those options out"
        )
    return how
