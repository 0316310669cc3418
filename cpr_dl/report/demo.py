"""A first look: a picture and the report of one recording, or of a simulated arrest."""

from pathlib import Path

from cpr_dl.cases.jobs import CaseOptions, Job
from cpr_dl.cases.planning import Plan, refuse_overwriting
from cpr_dl.cases.reviewer import Reviewer
from cpr_dl.cases.saved_corrections import with_saved_corrections
from cpr_dl.cases.summary import summary_lines
from cpr_dl.recording import write
from cpr_dl.recording.locating import recording_name
from cpr_dl.report.case_page import write_page
from cpr_dl.report.overview import save_overview
from cpr_dl.report.page_corrections import with_page_corrections
from cpr_dl.synthesis.synthetic_case import synthetic_case


def write_demo(folder: Path, file: Path | None, options: CaseOptions) -> None:
    """Without a file, the simulated arrest is saved as one, so that corrections can name it."""
    picture, page, truth = folder / "strips.png", folder / "case.html", None
    refuse_overwriting([picture, page], [file] if file else [])
    title = recording_name(file) if file else "A simulated arrest"
    if not file:
        recording, truth = synthetic_case()
        file, options = folder / "simulated.edf", CaseOptions()
        write(file, recording, recording.references)
    (job,) = with_saved_corrections(Plan([Job(file, page, name=title, options=options)], {})).jobs
    case = Reviewer().review(with_page_corrections(job))
    write_page(case, page, source=job.as_source())
    save_overview(picture, case.recording, case.clean, truth)
    print("\n".join([title, *summary_lines(case), f"wrote {picture}", f"open {page} in a browser"]))
