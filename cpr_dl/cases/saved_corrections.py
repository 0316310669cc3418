"""Giving each case of a run its corrections, so that running again loses none."""

import glob
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cpr_dl.cases.corrections import Corrections, corrections_for
from cpr_dl.cases.jobs import Job
from cpr_dl.datasets.manifest import CORRECTIONS_ENDING, read_labels, refuse_copies
from cpr_dl.errors import InputError, warn

if TYPE_CHECKING:
    from cpr_dl.cases.planning import Plan


def corrections_path(result: Path) -> Path:
    """Where the corrections of a page or of a file of advice are kept."""
    stem = result.stem.removesuffix("_report").removesuffix("_advice")
    return result.parent / (stem + CORRECTIONS_ENDING)


def with_corrections(plan: "Plan", paths: list[Path]) -> "Plan":
    """Give each job its own rows of the manifests."""
    labels = read_labels(*paths)
    jobs = [corrected(job, corrections_for(labels, job.source)) for job in plan.jobs]
    if labels and not any(job.corrections for job in jobs):
        warn(f"{paths[0]}: corrects none of these recordings; it names {labels[0].source.path}")
    manifests = [file for path in paths for file in (path, *path.rglob(f"*{CORRECTIONS_ENDING}"))]
    return replace(plan, jobs=jobs, tables=[*plan.tables, *filter(Path.is_file, manifests)])


def with_saved_corrections(plan: "Plan") -> "Plan":
    """Give each job that has no corrections those that lie beside its result."""
    given = {table.resolve() for table in plan.tables}
    return replace(plan, jobs=[_with_saved(job, given) for job in plan.jobs])


def corrected(job: Job, corrections: Corrections) -> Job:
    """The job with those rows, and with their patient unless a table of cases names one."""
    if not corrections.labels:
        return job
    patient = job.patient or corrections.labels[0].patient
    return job._replace(corrections=corrections, patient=patient)


def _with_saved(job: Job, given: set[Path]) -> Job:
    path = corrections_path(job.target)
    if job.problem or not path.is_file() or path.resolve() in given:
        return job
    if job.corrections:
        warn(f"{path}: is not used, since other corrections were given; name it too")
        return job
    try:
        refuse_copies(path.parent.glob(f"{glob.escape(path.stem)}*(*).csv"))
        labels = read_labels(path)
    except InputError as error:
        return job._replace(problem=str(error))
    job = corrected(job, corrections_for(labels, job.source))
    if job.corrections:
        print(f"using the corrections in {path}")
    elif labels:
        warn(f"{path}: is not used, since it corrects {labels[0].source.path}")
    return job
