"""`cpr-dl data`."""

from pathlib import Path
from typing import Annotated

import typer

import cpr_dl.cases
from cpr_dl.cli import _options as options
from cpr_dl.terminal import parse_pairs

command = typer.Typer(help="Fetch the public data; import, label, list or harvest from a cohort.")
Folder = Annotated[Path | None, typer.Argument(help="The data folder; CPR_DL_DATA by default.")]
NewManifest = Annotated[
    Path, options.output_option("The manifest to write. It must not exist yet.")
]
NewBank = Annotated[Path, options.output_option("The artifact bank to write.")]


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
    from cpr_dl.datasets.fetch import fetch_public

    print(*fetch_public(folder, only or (), mirror), sep="\n")


@command.command("list")
def list_recordings(
    folder: Folder = None,
    manifest: options.Manifest = None,
    public: options.Public = True,
    split: Annotated[list[str] | None, typer.Option(help="train, val or test.")] = None,
    rhythm: Annotated[list[str] | None, typer.Option(help="Such as vf or asystole.")] = None,
    compressions: Annotated[list[str] | None, typer.Option(help="Such as none or manual.")] = None,
    channel: Annotated[str, typer.Option(help="Text in a channel's name.")] = "",
    match: Annotated[str, typer.Option(help="Text in a record's or a patient's name.")] = "",
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """List recordings with their channels, split and seconds of each rhythm."""
    from cpr_dl.datasets import catalogue

    filters = {"splits": split or (), "rhythms": rhythm or (), "compressions": compressions or ()}
    entries = catalogue.list_recordings(folder, manifest, public, channel, match=match, **filters)
    catalogue.print_entries(entries, as_csv)


@command.command("import")
def import_array(
    array: Annotated[Path, typer.Argument(help=".npy, .npz, HDF5 or Parquet: a segment a row.")],
    labels: Annotated[Path, typer.Option(help="A table with each segment's patient and rhythm.")],
    fs: Annotated[float, typer.Option(metavar="HZ", help="The sampling rate.")],
    units: Annotated[str, typer.Option(metavar="UNIT", help="The ECG's unit, such as mV or uV.")],
    output: NewManifest = Path("cohort.csv"),
    ecg: Annotated[str | None, typer.Option(help="The ECG's name or number in ARRAY.")] = None,
    ref: Annotated[list[str] | None, typer.Option(help="KIND=CHANNEL or KIND=FILE.")] = None,
) -> None:
    """Make a manifest from one array of segments and a table of their labels."""
    from cpr_dl.datasets.importing import import_lines, import_segments

    named = parse_pairs("--ref", ref, "KIND=CHANNEL")
    rows = import_segments(array, labels, output, fs=fs, units=units, ecg=ecg, references=named)
    print(*import_lines(rows), f"The manifest is {output}", sep="\n")


@command.command()
def label(
    inputs: options.Recordings = None,
    output: NewManifest = Path("cohort.csv"),
    units: options.Units = None,
    fs: options.Fs = None,
    ecg: options.Ecg = None,
    ref: options.Ref = None,
    cases: options.Table = None,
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
    model: options.Model = "auto",
    jobs: options.Jobs = None,
) -> None:
    """Draft a model-labelled manifest from folders of recordings, subfolders too."""
    options.exit_if(cpr_dl.cases.label_cases(**locals()).failed)


@command.command()
def merge(
    manifests: Annotated[
        list[Path],
        typer.Argument(metavar="MANIFEST...", help="Manifests, or folders of corrections."),
    ],
    output: NewManifest,
) -> None:
    """Join manifests, such as a draft and the corrections saved from its reports."""
    from cpr_dl.datasets.manifest import merge_manifests

    labels = merge_manifests(manifests, output)
    by_people = sum(row.labelled_by == "person" for row in labels)
    print(f"{output}: {len(labels)} rows, of which {by_people} are a person's and prevail")


@command.command("harvest")
def harvest_artifacts(
    output: NewBank = Path("harvest.npz"),
    method: Annotated[
        list[str] | None,
        typer.Option(help="mcramp, kalman-alr or kalman-harmonic; all if none."),
    ] = None,
    data: options.Data = None,
    manifest: options.Manifest = None,
    public: options.Public = True,
) -> None:
    """Estimate real artifacts with classical filters, as a bank to train on."""
    from cpr_dl.cases.harvesting import harvest_bank

    print(*harvest_bank(output, method or (), data, manifest, public), sep="\n")
