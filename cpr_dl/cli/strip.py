"""`cpr-dl strip`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cases.batch import naming
from cpr_dl.cases.jobs import CaseOptions, Job, printable
from cpr_dl.cases.planning import model_files, refuse_overwriting
from cpr_dl.cases.provenance import Provenance
from cpr_dl.cli._inputs import Ecg, Fs, Ref, Units, output_option
from cpr_dl.cli._methods import MethodOptions, method_option, parse_options
from cpr_dl.cli._options import Shock
from cpr_dl.progress import progress_bar

_USUAL_SPAN_S = 10.0


def command(
    file: Annotated[Path, typer.Argument(readable=False, help="A recording.")],
    output: Annotated[
        Path | None, output_option("An .svg, .png or .pdf file [default: NAME_strip.svg, here].")
    ] = None,
    start_s: Annotated[
        float | None,
        typer.Option("--from", metavar="SECONDS", help="On the file's clock [default: its start]."),
    ] = None,
    end_s: Annotated[
        float | None, typer.Option("--to", metavar="SECONDS", help="[default: 10 s later]")
    ] = None,
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
    method: Annotated[
        str, method_option("As for clean, or `none` for the recorded ECG alone.")
    ] = "auto",
    option: MethodOptions = None,
    shock: Shock = None,
    speed: Annotated[float, typer.Option(metavar="MM_PER_S", help="The paper's speed.")] = 25.0,
    gain: Annotated[float, typer.Option(metavar="MM_PER_MV", help="The height of 1 mV.")] = 10.0,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The heading [default: the file's name].")
    ] = None,
) -> None:
    """Draw a span of a recording on ECG paper, as recorded and as cleaned."""
    import numpy as np

    from cpr_dl.recording.locating import recording_name
    from cpr_dl.report.strip import check_span, format_of, save_strip

    options = parse_options(option)
    job = Job(file, options=CaseOptions(fs, units, ecg, ref))
    output = output or Path(f"{recording_name(file)}_strip.svg")
    format_of(output)
    refuse_overwriting([output], [*job.inputs, *model_files(method)])
    recording = job.read()
    if shock:
        recording = replace(recording, shocks_s=np.array(shock))
    if start_s is None:
        start_s = recording.start_s
    if end_s is None:
        end_s = min(start_s + _USUAL_SPAN_S, recording.start_s + recording.duration_s)

    with naming(file):
        check_span(recording, start_s, end_s)
        signals, by = {}, ""
        if method != "none":
            from cpr_dl.runtime import clean

            # All of it, so that the strip shows exactly what `clean` writes.
            with progress_bar("Cleaning", recording.duration_s) as advance:
                parts = clean(
                    recording, method=method, progress=advance, with_advice=False, **options
                )
            by = f" by {Provenance.of(recording, parts, options)}"
            signals[f"Cleaned{by}"] = parts.ecg
        title = recording.name if title is None else title
        save_strip(
            output, recording, start_s, end_s, signals, title=title, mm_per_s=speed, mm_per_mv=gain
        )
    print(printable(f"{output}: {start_s:g} to {end_s:g} s{by and ','}{by}"))
