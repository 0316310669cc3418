"""What `advise` and `report` write across the cases of a batch."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cpr_dl import __version__
from cpr_dl.cases.batch import Gather, Outcome
from cpr_dl.cases.case_files import write_summaries
from cpr_dl.cases.cohort_tables import cohort_tables, table_paths
from cpr_dl.cases.facts import Facts
from cpr_dl.cases.jobs import Job, printable
from cpr_dl.cases.planning import Plan, identity, refuse_overwriting
from cpr_dl.errors import InputError
from cpr_dl.report.cohort_index import index_path, write_index


@contextmanager
def cohort_outputs(
    plan: Plan, *, summary: Path | None = None, has_pages: bool = False, note: str = ""
) -> Iterator[Gather]:
    """Yield the function that takes each job's outcome, whose facts are what `case_rows` gives.

    A batch gets the cohort's tables, and an index with the `note` if its results are pages.
    """
    tables = list(table_paths(plan.folder).values()) if plan.folder else []
    refuse_overwriting([*tables, summary] if summary else tables, plan.inputs)
    results = [*tables, *(job.target for job in plan.jobs)]
    if summary and identity(summary) in map(identity, results):
        raise InputError(f"{summary}: would replace the advice; choose another --summary")

    summaries: list[Facts] = []
    listed: list[Facts] = []
    with ExitStack() as stack:
        add_to_tables = stack.enter_context(cohort_tables(plan.folder)) if plan.folder else None

        def gather(job: Job, outcome: Outcome) -> None:
            rows = outcome.facts or {"summary": {}, "warnings": outcome.warnings}
            figures = {**rows["summary"], "recording": printable(job.source)}
            case = {
                **figures,
                "case": printable(job.name),
                "patient": job.patient or printable(job.name),
                "error": outcome.error,
                "warnings": rows["warnings"],
                "cpr_dl_version": __version__,
            }
            if add_to_tables:
                add_to_tables(case, rows)
            if summary and not outcome.error:
                summaries.append(figures)
            if has_pages:
                listed.append({**case, "page": job.target})

        yield gather
    if summary and summaries:
        write_summaries(summaries, summary)
    if tables:
        print(f"wrote {', '.join(map(printable, tables))}")
    if plan.folder and has_pages:
        index = index_path(plan.folder)
        write_index(index, listed, plan.passed_over, note)
        print(f"open {printable(index)} in a browser")
