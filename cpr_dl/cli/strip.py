"""`cpr-dl strip`"""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli import _options as options


def command(
    file: Annotated[Path, typer.Argument(readable=False, help="A recording.")],
    output: Annotated[
        Path | None,
        options.output_option("An .svg, .png or .pdf file [default: NAME_strip.svg, here]."),
    ] = None,
    start_s: Annotated[
        float | None,
        typer.Option("--from", metavar="SECONDS", help="On the file's clock [default: its start]."),
    ] = None,
    end_s: Annotated[
        float | None, typer.Option("--to", metavar="SECONDS", help="[default: 10 s later]")
    ] = None,
    fs: options.Fs = None,
    units: options.Units = None,
    ecg: options.Ecg = None,
    ref: options.Ref = None,
    method: Annotated[
        str, options.method_option("As for clean, or `none` for the recorded ECG alone.")
    ] = "auto",
    option: options.MethodOptions = None,
    shock: options.Shock = None,
    speed: Annotated[float, typer.Option(metavar="MM_PER_S", help="The paper's speed.")] = 25.0,
    gain: Annotated[float, typer.Option(metavar="MM_PER_MV", help="The height of 1 mV.")] = 10.0,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The heading [default: the file's name].")
    ] = None,
) -> None:
    """Draw a span of a recording on ECG paper, as recorded and as cleaned."""
    from cpr_dl.cases.jobs import CaseOptions, Job
    from cpr_dl.report.file_strip import write_strip

    job = Job(file, options=CaseOptions(fs, units, ecg, ref, shock))
    paper = {"mm_per_s": speed, "mm_per_mv": gain}
    settings = options.parse_options(option)
    print(write_strip(job, output, start_s, end_s, method, settings, title, **paper))
