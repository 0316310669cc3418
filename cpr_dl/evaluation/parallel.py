"""Running the benchmark's tasks in several processes, with the same figures as in one."""

from collections.abc import Callable
from pickle import PicklingError
from typing import Any

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar


def in_parallel(description: str, tasks: list[Any], jobs: int | None) -> list[Any]:
    """The results of joblib's delayed `tasks`, in their order, behind a progress bar."""
    results = []
    pool = Parallel(jobs or -1, return_as="generator", batch_size=1, max_nbytes=None)
    with progress_bar(description, len(tasks)) as advance:
        try:
            for result in pool(delayed(_on_one_thread)(task, *given) for task, given, _ in tasks):
                results.append(result)
                advance(1)
        except PicklingError as error:
            raise InputError("a method cannot be sent to another process; use --jobs 1") from error
    return results


def _on_one_thread(task: Callable[..., Any], *arguments: Any) -> Any:
    # Threads would change the order of sums, and with it the last digits of a fit.
    with threadpool_limits(1):
        return task(*arguments)
