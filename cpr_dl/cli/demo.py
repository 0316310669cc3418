"""`cpr-dl demo`"""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cases.jobs import CaseOptions, Job
from cpr_dl.cases.planning import refuse_overwriting
from cpr_dl.cli._options import Ecg, Fs, Ref, Units
from cpr_dl.progress import progress_bar


def command(
    file: Annotated[
        Path | None,
        typer.Argument(readable=False, help="A recording [default: a simulated arrest]."),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write.")
    ] = Path("demo"),
    fs: Fs = None,
    units: Units = None,
    ecg: Ecg = None,
    ref: Ref = None,
) -> None:
    """Clean a simulated arrest, or a recording, and save a picture and the case report."""
    from cpr_dl.cases.summary import summary_lines
    from cpr_dl.report.case_page import write_case_report
    from cpr_dl.report.overview import save_overview
    from cpr_dl.synthesis.synthetic_case import synthetic_case

    picture, page = output / "strips.png", output / "case.html"
    refuse_overwriting([picture, page], [file] if file else [])
    job = Job(file, options=CaseOptions(fs, units, ecg, ref)) if file else None
    recording, truth = (job.read(), None) if job else synthetic_case()
    title = recording.name if file else "A simulated arrest"
    source = job._replace(name=title).as_source() if job else None
    with progress_bar("Cleaning", recording.duration_s) as advance:
        case = write_case_report(recording, page, title=title, source=source, progress=advance)
    save_overview(picture, recording, case.clean, truth)
    print("\n".join([title, *summary_lines(case), f"wrote {picture}", f"open {page} in a browser"]))
