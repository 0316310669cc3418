"""Running the benchmark's tasks in several processes, with the same figures as in one."""

import os
from collections.abc import Callable
from pickle import PicklingError
from typing import Any

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar
from cpr_dl.workers import end_with_parent


def in_parallel(description: str, tasks: list[Any], jobs: int | None) -> list[Any]:
    """The results of joblib's delayed `tasks`, in their order, behind a progress bar."""
    results = []
    pool = Parallel(jobs or -1, return_as="generator", batch_size=1, max_nbytes=None)
    with progress_bar(description, len(tasks)) as advance:
        try:
            run = delayed(_on_one_thread)
            for result in pool(run(os.getpid(), task, *given) for task, given, _ in tasks):
                results.append(result)
                advance(1)
        except PicklingError as error:
            raise InputError("a method cannot be sent to another process; use --jobs 1") from error
    return results


def _on_one_thread(caller_id: int, task: Callable[..., Any], *arguments: Any) -> Any:
    if os.getppid() == caller_id:
        end_with_parent(caller_id)
    # Threads would change the order of sums, and with it the last digits of a fit.
    with threadpool_limits(1):
        return task(*arguments)
