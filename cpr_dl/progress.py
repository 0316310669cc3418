"""Showing the progress of long work, on standard error."""

import itertools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LINES_IN_A_LOG = 10


@contextmanager
def progress_bar(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances the bar by the amount given. Only a terminal shows it."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        # Older releases of rich end even a disabled bar with an empty line.
        yield lambda amount: None
        return
    # Lines printed to the same terminal must pass above the bar; a pipe must get them untouched.
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(escape(description), total=total)
        yield lambda amount: bar.advance(task, amount)


@contextmanager
def counting(things: str, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call as each thing is done. A log gets a line for every tenth."""
    is_log = not sys.stderr.isatty() and total >= _LINES_IN_A_LOG
    numbers = itertools.count(1)
    with progress_bar(f"{total} {things}", total) as advance:

        def count_one() -> None:
            done = next(numbers)
            advance(1)
            if is_log and done * _LINES_IN_A_LOG % total < _LINES_IN_A_LOG:
                print(f"cpr-dl: {done} of {total} {things} done", file=sys.stderr, flush=True)

        yield count_one
