"""`cpr-dl data label` and `cpr-dl data merge`."""

import hashlib
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpr_dl.cases.batch import Gather, Outcome, naming, run_jobs
from cpr_dl.cases.jobs import CaseOptions, Job, printable
from cpr_dl.cases.planning import find_cases
from cpr_dl.cases.reading import reference_files
from cpr_dl.cli._inputs import Ecg, Fs, Jobs, Ref, Units, output_option
from cpr_dl.cli._options import Recordings, Table
from cpr_dl.errors import InputError, InputWarning

if TYPE_CHECKING:
    from cpr_dl.datasets.manifest import Label

NewManifest = Annotated[Path, output_option("The manifest to write. It must not exist yet.")]


def label(
    inputs: Recordings = None,
    output: NewManifest = Path("cohort.csv"),
    units: Units = None,
    fs: Fs = None,
    ecg: Ecg = None,
    ref: Ref = None,
    cases: Table = None,
    patient_per_folder: Annotated[
        bool,
        typer.Option(
            "--patient-per-folder",
            help="Each folder right under INPUT is one patient. By default each recording is.",
        ),
    ] = False,
    splits_from: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="An earlier manifest, whose patients keep their splits."),
    ] = None,
    model: Annotated[
        str, typer.Option("--model", "--method", metavar="M", help="A model or an ONNX file.")
    ] = "auto",
    jobs: Jobs = None,
) -> None:
    """Draft a model-labelled manifest from folders of recordings, subfolders too."""
    from cpr_dl.datasets.labelling import judge_of_pauses
    from cpr_dl.datasets.manifest import read_labels

    _refuse_replacing(output)
    judge_of_pauses(model)
    earlier = read_labels(splits_from) if splits_from else []
    plan = find_cases(inputs, CaseOptions(fs, units, ecg, ref), cases, recursive=True)
    named = [
        job._replace(patient=job.patient or _patient(job, patient_per_folder)) for job in plan.jobs
    ]
    gathering = _drafting(output, earlier)
    run_jobs(partial(_draft, model), named, jobs, gathering=gathering, passed_over=plan.passed_over)


def merge(
    manifests: Annotated[
        list[Path],
        typer.Argument(metavar="MANIFEST...", help="Manifests, or folders of corrections."),
    ],
    output: NewManifest,
) -> None:
    """Join manifests, such as a draft and the corrections saved from its reports."""
    from cpr_dl.datasets.manifest import read_labels, write_manifest

    _refuse_replacing(output)
    labels = read_labels(*manifests)
    write_manifest(labels, output)
    by_people = sum(row.labelled_by == "person" for row in labels)
    print(f"{output}: {len(labels)} rows, of which {by_people} are a person's and prevail")


def _refuse_replacing(output: Path) -> None:
    if os.path.isfile(output):  # noqa: PTH113 - Path's raises where permission is lacking
        raise InputError(
            f"{output}: exists, and may hold a person's corrections; remove it or choose another -o"
        )


def _patient(job: Job, per_folder: bool) -> str:
    return job.name.partition("/")[0] if per_folder else job.name


def _draft(model: str, job: Job) -> Outcome:
    import numpy as np

    from cpr_dl.datasets.labelling import draft_labels

    recording = job.read()
    if job.options.shocks_s:
        recording = replace(recording, shocks_s=np.array(job.options.shocks_s))
    with naming(job.source):
        draft = draft_labels(recording, model)
    for message in draft.warnings:
        warnings.warn(message, InputWarning, stacklevel=1)
    summary = (
        f"{job.name}: labelled {draft.labelled_s(compressed=True):.0f} of "
        f"{draft.compressions_s:.0f} s of compressions, and "
        f"{draft.labelled_s(compressed=False):.0f} s of clean ECG"
    )
    return Outcome(summary, (hashlib.sha256(recording.ecg.tobytes()).hexdigest(), draft.stretches))


@contextmanager
def _drafting(output: Path, earlier: Sequence["Label"]) -> Iterator[Gather]:
    """Gathers each recording's stretches, and in the end writes them with their splits."""
    from cpr_dl.datasets.labelling.splits import with_splits
    from cpr_dl.datasets.manifest import Label, write_manifest
    from cpr_dl.datasets.spans import Source

    labels: list[Label] = []
    first_with_signal: dict[str, Job] = {}

    def gather(job: Job, outcome: Outcome) -> None:
        if outcome.error:
            return
        digest, stretches = outcome.facts
        # A copy under another name could land in test, with its original in train.
        if (first := first_with_signal.setdefault(digest, job)) is not job:
            message = f"{job.source}: has the same ECG as {first.source}, and is left out"
            warnings.warn(message, InputWarning, stacklevel=1)
            return
        given = job.options
        refs = tuple(reference_files(given.ref).items())
        source = Source(job.name, job.source, given.fs, given.units, given.ecg, refs)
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


def _closing_lines(labels: Sequence["Label"], output: Path) -> Iterator[str]:
    from cpr_dl.datasets.spans import SPLITS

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
