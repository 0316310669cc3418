"""Running one command on many files, side by side, so that a bad one costs only itself."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cpr_dl.cases.jobs import Job
from cpr_dl.cases.ledger import Ledger
from cpr_dl.cases.planning import STANDARD_OUTPUT, Plan, identity
from cpr_dl.errors import InputError, InputWarning, named, warn
from cpr_dl.progress import counting
from cpr_dl.terminal import printable
from cpr_dl.workers import end_with_parent

if TYPE_CHECKING:
    from pandas import DataFrame

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Outcome(NamedTuple):
    """How a job went. The work fills in `summary` and `facts`, and the batch the rest.

    Attributes:
        summary: What to print.
        facts: Whatever the command gathers across cases, in a form that JSON can hold.
    """

    summary: str | None = None
    facts: Any = None
    warnings: Sequence[str] = ()
    error: str | None = None


Work = Callable[[Job], Outcome]
Gather = Callable[[Job, Outcome], None]


@dataclass(frozen=True)
class Batch:
    """A finished run over one recording or many.

    Attributes:
        written: The result of each case, by the case's name.
        failed: The reason for each case that has no result, by its name.
        passed_over: The reason for each file in the folders that was not taken for a recording.
        folder: Where the results are. None for a single recording, or if nothing was written.
        table_format: That of the cohort's tables.
    """

    written: dict[str, Path]
    failed: dict[str, str]
    passed_over: dict[Path, str]
    folder: Path | None
    table_format: str = "csv"

    def table(self, name: str = "cases") -> "DataFrame":
        """One of the cohort's tables, such as "cases", "shocks" or "minutes"."""
        from cpr_dl.cases.cohort_tables import read_table

        if self.folder is None:
            raise InputError("this run has no tables; give an output folder, and recursive=True")
        return read_table(self.folder, name, self.table_format)


def run_jobs(
    work: Work,
    plan: Plan,
    workers: int | None = None,
    *,
    ledger: Ledger | None = None,
    gathering: AbstractContextManager[Gather] | None = None,
) -> Batch:
    """Do each job and print its summary. In a batch, a bad file costs only its own job.

    Args:
        work: A module-level function or a `partial` of one, since it is sent to other processes.
        plan: What to do.
        workers: How many at a time; by default one a core.
        ledger: Lets jobs that are up to date be skipped.
        gathering: Yields a function that is given every job's outcome, in the order of the jobs.
    """
    jobs, failed = plan.jobs, {}
    with gathering or nullcontext(lambda job, outcome: None) as gather:
        if len(jobs) == 1 and jobs[0].alone:
            outcome = work(jobs[0])
            _print_outcome(jobs[0], outcome)
            gather(jobs[0], outcome)
        else:
            outcomes = _outcomes(partial(_attempt, work, ledger), jobs, workers)
            with counting("recordings", len(jobs)) as count_one:
                for job, outcome in zip(jobs, outcomes, strict=True):
                    if outcome.error:
                        failed[job.name] = outcome.error
                    _print_outcome(job, outcome)
                    gather(job, outcome)
                    count_one()
    for path, reason in plan.passed_over.items():
        _tell(f"passed over {path}: {reason}")
    if failed:
        _tell(f"{len(failed)} of {len(jobs)} recordings failed")
    written = {j.name: j.target for j in jobs if j.target != Path() and j.name not in failed}
    return Batch(written, failed, plan.passed_over, plan.folder, plan.table_format)


def _print_outcome(job: Job, outcome: Outcome) -> None:
    for message in outcome.warnings:
        warn(named(job.source, message))
    if outcome.error:
        _tell(named(job.source, outcome.error))
    if outcome.summary:
        # With `-o /dev/stdout`, the line must stay out of the data.
        is_stdout = identity(job.target) == identity(STANDARD_OUTPUT)
        print(printable(outcome.summary), file=sys.stderr if is_stdout else sys.stdout, flush=True)


def _tell(message: str) -> None:
    print(f"cpr-dl: {printable(' '.join(message.splitlines()))}", file=sys.stderr)


def _outcomes(
    attempt: Callable[[Job], Outcome], jobs: Sequence[Job], workers: int | None
) -> Iterator[Outcome]:
    from joblib import cpu_count
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    workers = min(workers or cpu_count(), len(jobs))
    if workers == 1:
        yield from map(attempt, jobs)
        return
    done = 0
    on_trial = False
    while done < len(jobs):
        # After a worker dies, the next job runs by itself, to show whether it was the cause.
        batch = jobs[done : done + 1] if on_trial else jobs[done:]
        pool = ProcessPoolExecutor(
            min(workers, len(batch)),
            env=_ONE_THREAD,
            initializer=end_with_parent,
            initargs=(os.getpid(),),
        )
        on_trial = False
        try:
            for outcome in pool.map(attempt, batch):
                done += 1
                yield outcome
        except BrokenProcessPool:
            on_trial = len(batch) > 1
            if not on_trial:
                done += 1
                yield Outcome(error="its process died; is memory short?")
        finally:
            pool.shutdown(kill_workers=True)


def _attempt(work: Work, ledger: Ledger | None, job: Job) -> Outcome:
    """Do one job of a batch, unless it is up to date. It neither raises nor warns."""
    key = ledger.key(job) if ledger else None
    if ledger and key and (noted := ledger.recall(job, key)):
        return Outcome(f"{job.target}: up to date", *noted)

    def unnamed(message: object) -> str:
        return str(message).removeprefix(f"{job.source}: ")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            outcome = work(job)
            if ledger and key:
                ledger.note(job, key, [outcome.facts, [unnamed(w.message) for w in caught]])
        except InputError as problem:
            outcome = Outcome(error=unnamed(problem))
        except Exception as fault:
            outcome = Outcome(error=f"failed ({fault!r}); run it alone to see where")
    return outcome._replace(warnings=[unnamed(w.message) for w in caught])
