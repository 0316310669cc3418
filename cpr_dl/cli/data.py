"""`cpr-dl data`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._options import (
    Data,
    Ecg,
    Fs,
    Jobs,
    Manifest,
    Public,
    Recordings,
    Ref,
    Table,
    Units,
    exit_if,
    output_option,
)
from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar

command = typer.Typer(help="Fetch the public data; label, list or harvest from a cohort.")
Folder = Annotated[Path | None, typer.Argument(help="The data folder; CPR_DL_DATA by default.")]
NewManifest = Annotated[Path, output_option("The manifest to write. It must not exist yet.")]


@command.command()
def fetch(
    folder: Folder = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A dataset, such as vfdb or zoll_x; repeat for several."),
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A copy of a data folder to fetch from.")
    ] = None,
) -> None:
    """Download the public data (265 MB) from its publishers. Run it again to resume."""
    from cpr_dl.datasets import fetch as fetching
    from cpr_dl.datasets.downloads import credits_for, public_downloads

    downloads = public_downloads(only or (), mirror)
    if not (named := folder or os.environ.get("CPR_DL_DATA")):
        raise InputError("no folder to fetch into; name one, or set CPR_DL_DATA")
    with progress_bar("Fetching", sum(download.size for download in downloads)) as advance:
        fetched = fetching.fetch(downloads, Path(named), advance)
    print(f"{named}: {len(fetched)} fetched, {len(downloads) - len(fetched)} already in place.")
    print("If you use this data, cite:", *credits_for(downloads), sep="\n  ")
    if named != os.environ.get("CPR_DL_DATA"):
        print(f"Set CPR_DL_DATA to {Path(named).resolve()} for training and the benchmark.")


@command.command("list")
def list_recordings(
    folder: Folder = None,
    manifest: Manifest = None,
    public: Public = True,
    split: Annotated[list[str] | None, typer.Option(help="train, val or test.")] = None,
    rhythm: Annotated[
        list[str] | None, typer.Option(help="vf, vt, sinus, organised or asystole.")
    ] = None,
    compressions: Annotated[
        list[str] | None, typer.Option(help="none, manual or mechanical.")
    ] = None,
    channel: Annotated[str, typer.Option(help="Text in a channel's name.")] = "",
    match: Annotated[str, typer.Option(help="Text in a record's or a patient's name.")] = "",
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """List recordings with their channels, split and seconds of each rhythm."""
    from cpr_dl.datasets.catalogue import describe, listed_spans, print_entries, select_recordings

    spans, public_folder = listed_spans(folder, manifest, public)
    recordings = select_recordings(
        spans,
        public_folder,
        splits=split or (),
        rhythms=rhythm or (),
        compressions=compressions or (),
        match=match,
    )
    entries = []
    with progress_bar("Reading", len(recordings)) as advance:
        for recording in recordings:
            entries.append(describe(*recording))
            advance(1)
    for entry in entries:
        if entry.problem:
            print(f"cpr-dl: warning: {entry.problem}", file=sys.stderr)
    print_entries([e for e in entries if channel.lower() in "\n".join(e.channels).lower()], as_csv)


@command.command()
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
    from cpr_dl.cases import label_cases

    batch = label_cases(
        inputs,
        output,
        model=model,
        patient_per_folder=patient_per_folder,
        splits_from=splits_from,
        jobs=jobs,
        cases=cases,
        fs=fs,
        units=units,
        ecg=ecg,
        ref=ref,
    )
    exit_if(batch.failed)


@command.command()
def merge(
    manifests: Annotated[
        list[Path],
        typer.Argument(metavar="MANIFEST...", help="Manifests, or folders of corrections."),
    ],
    output: NewManifest,
) -> None:
    """Join manifests, such as a draft and the corrections saved from its reports."""
    from cpr_dl.cases.labelling import refuse_replacing
    from cpr_dl.datasets.manifest import read_labels, write_manifest

    refuse_replacing(output)
    labels = read_labels(*manifests)
    write_manifest(labels, output)
    by_people = sum(row.labelled_by == "person" for row in labels)
    print(f"{output}: {len(labels)} rows, of which {by_people} are a person's and prevail")


@command.command("harvest")
def harvest_artifacts(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The artifact bank to write.")
    ] = Path("harvest.npz"),
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="M", help="mcramp, kalman-alr or kalman-harmonic. Repeat it; all by default."
        ),
    ] = None,
    data: Data = None,
    manifest: Manifest = None,
    public: Public = True,
) -> None:
    """Estimate real artifacts with classical filters, as a bank to train on."""
    from cpr_dl.cases.planning import refuse_overwriting
    from cpr_dl.datasets.labelled import labelled_spans
    from cpr_dl.datasets.public_data import ALL_SOURCES
    from cpr_dl.synthesis.artifacts.harvest import SETTINGS, harvest, harvestable, summary_lines

    labelled = labelled_spans(
        data, manifest, public, skip_missing=True, sources=ALL_SOURCES
    ).resuscitation
    sources = {span.source for span in labelled}
    inputs = [path for source in sources for path in (source.path, *dict(source.refs).values())]
    refuse_overwriting([output], [*inputs, *([manifest] if manifest else [])])
    spans, where = harvestable(labelled), manifest or data or "the data folder"
    if not spans:
        raise InputError(
            f"{where}: has no train or val span with compressions "
            "over an organised rhythm; label some in a manifest, or run `cpr-dl data fetch`"
        )
    with progress_bar("Harvesting", sum(span.end_s - span.start_s for span in spans)) as advance:
        bank = harvest(spans, method or tuple(SETTINGS), advance)
    if not len(bank):
        raise InputError(
            f"{where}: no span gave an estimate free of heartbeats; "
            "each needs a reference channel that shows compressions, and 8 s or more"
        )
    bank.save(output)
    print(*summary_lines(bank, spans), f"The bank is {output}", sep="\n")
