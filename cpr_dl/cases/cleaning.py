"""The cleaned ECG of each case of a batch, as files."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from cpr_dl.cases.batch import Batch, Outcome, run_jobs
from cpr_dl.cases.jobs import Job
from cpr_dl.cases.ledger import Ledger
from cpr_dl.cases.planning import Paths, check_method, model_files, plan_cases, with_targets
from cpr_dl.cases.provenance import Provenance, made_by, weights_of
from cpr_dl.errors import naming
from cpr_dl.files import PathName
from cpr_dl.recording import Recording
from cpr_dl.recording.writers import ENDINGS, format_of, write

if TYPE_CHECKING:
    from cpr_dl.runtime import Separation


def clean_cases(
    inputs: Paths = None,
    output: PathName | None = None,
    *,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    file_format: str | None = None,
    jobs: int | None = None,
    force: bool = False,
    **reading: Any,
) -> Batch:
    """Write the ECG, the cleaned ECG and the artifact of each recording, as `cpr-dl clean` does.

    Args:
        output: A .csv, .edf or .hea file, or a folder; by default the current one.
        method: Any method of `cpr_dl.clean`.
        options: That method's settings.
        file_format: "csv", "wfdb" or "edf", where `output` does not say.

    The other arguments and the result are those of `advise_cases`.
    """
    options, ending = dict(options or {}), "_clean" + ENDINGS.get(file_format or "", ".csv")
    plan = with_targets(plan_cases(inputs, **reading), output, ending)
    file_format = format_of(plan.jobs[0].target, file_format)
    check_method(method, options, plan)
    work = partial(_clean_one, method, options, file_format)
    ledger = Ledger.of(plan.folder, work.args, model_files(method), force)
    return run_jobs(work, plan, jobs, ledger=ledger)


def clean_job(
    job: Job, recording: Recording, method: str, options: Mapping[str, Any]
) -> tuple["Separation", Provenance]:
    """Clean the job's recording, and say how that was done."""
    from cpr_dl.runtime import clean  # after reading, so that a bad file is refused at once

    with job.progress("Cleaning", recording.duration_s) as advance, naming(job.source):
        parts = clean(recording, method=method, progress=advance, with_advice=False, **options)
    return parts, Provenance.of(recording, parts, options, weights_of(method, parts.method))


def _clean_one(method: str, options: dict[str, Any], format_name: str, job: Job) -> Outcome:
    recording = job.read()
    parts, made = clean_job(job, recording, method, options)
    notes = [f"Cleaned by {made}", made_by(made.weights)]
    write(job.target, recording, parts.signals_mv, format_name, notes)
    made.write_beside(job.target)
    length = f"{recording.duration_s / 60:.1f} min at {recording.fs:g} Hz"
    return Outcome(f"{job.target}: {length}, by {made}")
