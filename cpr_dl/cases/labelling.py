"""A model-labelled manifest for a cohort that has no labels."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cpr_dl.cases.batch import Batch, Gather, Outcome, run_jobs
from cpr_dl.cases.jobs import Job
from cpr_dl.cases.planning import Paths, plan_cases
from cpr_dl.datasets.labelling import draft_labels, judge_of_pauses
from cpr_dl.datasets.labelling.splits import with_splits
from cpr_dl.datasets.manifest import Label, read_labels, refuse_replacing, write_manifest
from cpr_dl.datasets.spans import SPLITS
from cpr_dl.errors import InputError, naming, warn
from cpr_dl.files import PathName, sha256
from cpr_dl.terminal import printable


def label_cases(
    inputs: Paths = None,
    output: PathName = "cohort.csv",
    *,
    model: str = "auto",
    patient_per_folder: bool = False,
    splits_from: PathName | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> Batch:
    """Draft a model-labelled manifest, subfolders included, as `cpr-dl data label` does.

    Args:
        output: The manifest to write. It must not exist yet.
        patient_per_folder: Each folder right under an input is one patient, not each recording.
        splits_from: An earlier manifest, whose patients keep their splits.

    The other arguments and the result are those of `advise_cases`.
    """
    refuse_replacing(Path(output))
    judge_of_pauses(model)
    earlier = read_labels(splits_from) if splits_from else []
    reading.setdefault("recursive", True)
    plan = plan_cases(inputs, **reading)
    for n, job in enumerate(plan.jobs):
        patient = job.name.partition("/")[0] if patient_per_folder else job.name
        plan.jobs[n] = job._replace(patient=job.patient or patient)
    return run_jobs(partial(_draft, model), plan, jobs, gathering=_drafting(Path(output), earlier))


def _draft(model: str, job: Job) -> Outcome:
    recording = job.read()
    if job.options.shocks_s:
        recording = replace(recording, shocks_s=np.array(job.options.shocks_s))
    with naming(job.source):
        draft = draft_labels(recording, model)
    for message in draft.warnings:
        warn(message)
    summary = (
        f"{job.name}: labelled {draft.labelled_s(compressed=True):.0f} of "
        f"{draft.compressions_s:.0f} s of compressions, and "
        f"{draft.labelled_s(compressed=False):.0f} s of clean ECG"
    )
    return Outcome(summary, (sha256(recording.ecg.tobytes()), draft.stretches))


@contextmanager
def _drafting(output: Path, earlier: Sequence[Label]) -> Iterator[Gather]:
    """Gathers each recording's stretches, and in the end writes them with their splits."""
    labels: list[Label] = []
    first_with_signal: dict[str, Job] = {}

    def gather(job: Job, outcome: Outcome) -> None:
        if outcome.error:
            return
        digest, stretches = outcome.facts
        # A copy under another name could land in test, with its original in train.
        if (first := first_with_signal.setdefault(digest, job)) is not job:
            warn(f"{job.source}: has the same ECG as {first.source}, and is left out")
            return
        source = job.as_source()
        labels.extend(
            Label(source, printable(job.patient), "", **stretch._asdict(), labelled_by="model")
            for stretch in stretches
        )

    yield gather
    if not labels:
        raise InputError(
            f"{output}: is not written, since no rhythm was beyond doubt; check the unit and the "
            "lead with `cpr-dl info`, and that the recordings have pauses of 5 s or more"
        )
    labels = with_splits(labels, earlier)
    write_manifest(labels, output)
    print(*_closing_lines(labels, output), sep="\n")


def _closing_lines(labels: Sequence[Label], output: Path) -> Iterator[str]:
    for split in SPLITS:
        rows = [row for row in labels if row.split == split]
        compressed_s = sum(row.end_s - row.start_s for row in rows if row.compressions != "none")
        clean_s = sum(row.end_s - row.start_s for row in rows) - compressed_s
        yield (
            f"{split}: {len({row.patient for row in rows})} patient(s), "
            f"{compressed_s:.0f} s of compressions, {clean_s:.0f} s of clean ECG"
        )
    yield (
        f"{output} is model-labelled: no person has checked it. To check it, add "
        f"--corrections {output} to `cpr-dl report`."
    )
