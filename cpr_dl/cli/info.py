"""`cpr-dl info`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._options import Ecg, Fs, Ref, Units
from cpr_dl.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="A recording.")],
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every gap.")] = False,
) -> None:
    """Show a recording's channels, rates, units, gaps and events."""
    from cpr_dl.cases.jobs import CaseOptions
    from cpr_dl.recording.choosing import choose_ecg
    from cpr_dl.recording.reading import assemble, read_contents
    from cpr_dl.recording.summary import summarise, summary_lines

    refs, ref_channels = CaseOptions(ref=ref).references
    contents = read_contents(file, fs)
    lead = recording = needs = None
    try:
        lead = choose_ecg(contents, ecg)
        recording = assemble(file, contents, fs, units, ecg, refs, ref_channels)
    except InputError as problem:
        # The list of channels is what one needs in order to choose the missing option.
        needs = str(problem).removeprefix(f"{file}: ")
    summary = summarise(contents, lead, recording) | {"needs": needs}
    if as_json:
        print(json.dumps(summary))
        return
    print(f"{file}: {contents.format}\n", *summary_lines(summary), sep="\n")
    if needs:
        print(f"{'Not ready:':<14}{needs}")
