"""A page for each case of a batch, and their index."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cpr_dl.cases.batch import Batch, Outcome, run_jobs
from cpr_dl.cases.cohort import cohort_outputs, outcome_of
from cpr_dl.cases.facts import Facts
from cpr_dl.cases.jobs import Job
from cpr_dl.cases.ledger import Ledger
from cpr_dl.cases.planning import Paths, model_files, plan_cases, with_targets
from cpr_dl.cases.reviewer import Reviewer
from cpr_dl.cases.saved_corrections import with_saved_corrections
from cpr_dl.errors import InputError
from cpr_dl.files import PathName
from cpr_dl.report.case_page import write_page
from cpr_dl.report.cohort_index import index_path, write_index
from cpr_dl.report.page_corrections import with_page_corrections
from cpr_dl.terminal import printable


def report_cases(
    inputs: Paths = None,
    output: PathName | None = None,
    *,
    model: str = "auto",
    strips: str | None = None,
    verify: bool = False,
    postpone: bool = True,
    title: str | None = None,
    note: str = "",
    jobs: int | None = None,
    force: bool = False,
    **reading: Any,
) -> Batch:
    """Write each case's page, the cohort's tables and an index, as `cpr-dl report` does.

    Args:
        output: An .html file, or a folder; by default the current one.
        strips: Another method for the strips and the measures of VF, such as "tasnet-offline".
        title: The heading, in place of the case's name.
        note: A text under the heading.

    The other arguments and the result are those of `cpr_dl.cases.advise_cases`.
    """
    plan = with_targets(plan_cases(inputs, **reading), output, "_report.html")
    if plan.jobs[0].target.suffix.lower() not in (".html", ".htm", ""):
        raise InputError(f"{output}: the report is a web page; end its name in .html")
    reviewer = Reviewer(model, strips, verify, postpone)
    reviewer.check(plan)
    plan = with_saved_corrections(plan)
    keep = not reading.get("corrections")
    plan = replace(plan, jobs=[with_page_corrections(job, keep=keep) for job in plan.jobs])
    index = plan.folder and index_path(plan.folder)
    work = partial(_report_one, reviewer, title, note, index)
    options = reviewer, title, note, index and index.name
    ledger = Ledger.of(plan.folder, options, model_files(model, strips), force)
    listed: list[Facts] = []
    batch = run_jobs(work, plan, jobs, ledger=ledger, gathering=cohort_outputs(plan, listed=listed))
    if index:
        write_index(index, listed, plan.passed_over, note, plan.table_format)
        print(f"open {printable(index)} in a browser")
    return batch


def _report_one(
    reviewer: Reviewer, title: str | None, note: str, index: Path | None, job: Job
) -> Outcome:
    case = reviewer.review(job)
    source = job.as_source()
    write_page(case, job.target, title or case.name, note, source, patient=job.patient, index=index)
    return outcome_of(case, job.target)
