"""`cpr-dl clean`"""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from cpr_dl.cases.batch import naming, run_jobs
from cpr_dl.cases.jobs import CaseOptions, Job
from cpr_dl.cases.ledger import Ledger
from cpr_dl.cases.planning import check_method, find_cases, model_files, with_targets
from cpr_dl.cases.provenance import Provenance
from cpr_dl.cli._inputs import Ecg, Fs, Jobs, Ref, Units, output_option
from cpr_dl.cli._methods import MethodOptions, method_option, parse_options
from cpr_dl.cli._options import Force, Recordings, Recursive, Table
from cpr_dl.progress import progress_bar


def command(
    inputs: Recordings = None,
    output: Annotated[
        Path | None,
        output_option("A .csv, .edf or .hea file, or a folder [default: NAME_clean.csv, here]."),
    ] = None,
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
    method: Annotated[
        str,
        method_option(
            "auto (the best network for the channels at hand), tasnet, tasnet-offline, tasnet-ref, "
            "tasnet-lite, an ONNX file, a classical filter such as mcramp, or FILTER+NETWORK."
        ),
    ] = "auto",
    option: MethodOptions = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="csv, wfdb or edf [default: by OUT]."),
    ] = None,
    jobs: Jobs = None,
    cases: Table = None,
    recursive: Recursive = False,
    force: Force = False,
) -> None:
    """Write the ECG, the cleaned ECG and the artifact of each recording."""
    from cpr_dl.recording.writers import ENDINGS, format_of

    options = parse_options(option)
    format_name = format_name and format_name.lower()
    plan = find_cases(inputs, CaseOptions(fs, units, ecg, ref), cases, recursive)
    plan = with_targets(plan, output, "_clean" + ENDINGS.get(format_name or "", ".csv"))
    format_name = format_of(plan.jobs[0].target, format_name)
    check_method(method, options, plan)
    work = partial(_clean_one, method, options, format_name)
    ledger = Ledger.of(plan.folder, work.args, model_files(method), force)
    run_jobs(work, plan.jobs, jobs, ledger=ledger, passed_over=plan.passed_over)


def _clean_one(method: str, options: dict[str, Any], format_name: str, job: Job) -> str:
    from cpr_dl.recording.writers import write

    recording = job.read()
    from cpr_dl.runtime import clean  # after reading, so that a bad file is refused at once

    bar = progress_bar("Cleaning", recording.duration_s) if job.alone else nullcontext()
    with bar as advance, naming(job.source):
        parts = clean(recording, method=method, progress=advance, with_advice=False, **options)
    made = Provenance.of(recording, parts, options)
    signals = {"clean": parts.ecg, "artifact": parts.artifact}
    write(job.target, recording, signals, format_name, notes=[f"Cleaned by {made}"])
    made.write_beside(job.target)
    return f"{job.target}: {recording.duration_s / 60:.1f} min at {recording.fs:g} Hz, by {made}"
