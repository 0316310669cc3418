"""One command on many files: where each result goes, and running them side by side."""

import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import typer

from cpr_dl.cli._inputs import reference_files
from cpr_dl.errors import InputError, InputWarning
from cpr_dl.progress import progress_bar

_STANDARD_OUTPUT = Path("/dev/stdout")
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_EARLIER_RESULT = re.compile(r"_(clean|advice)\.(csv|edf|hea)$")


class Job(NamedTuple):
    """One input and its output. Only a job that runs `alone` may draw its own progress bar."""

    source: Path
    target: Path
    alone: bool = True


class _Outcome(NamedTuple):
    summary: str | None
    warnings: list[str]
    error: str | None


Work = Callable[[Job], str | None]


def plan_jobs(
    inputs: Sequence[Path], output: Path | None, ending: str, ref: Sequence[str] | None = None
) -> list[Job]:
    """Name an output for each recording, none of which is an input or another's output.

    `output` is the file for one input, or else a folder; by default the current one. In a folder,
    `case.json.bz2` with the `ending` `_clean.csv` gives `case_clean.csv`.
    """
    from cpr_dl.recording.locating import recording_name

    if output == Path("-"):
        output = _STANDARD_OUTPUT
    sources = find_sources(inputs, ref)
    if output is None or output.is_dir() or _is_new_folder(output):
        names = _distinct([recording_name(source) for source in sources], sources, ending)
        targets = [(output or Path()) / name for name in names]
    elif len(sources) == 1:
        targets = [output]
    else:
        raise InputError(f"{output}: cannot hold {len(sources)} results; give -o a folder")
    refuse_overwriting(targets, [*sources, *reference_files(ref).values()])
    return [Job(*pair, alone=len(sources) == 1) for pair in zip(sources, targets, strict=True)]


def find_sources(inputs: Sequence[Path], ref: Sequence[str] | None) -> list[Path]:
    """The recordings, of which there may be only one if `ref` joins channels to it."""
    sources = expand_folders(inputs)
    if reference_files(ref) and len(sources) > 1:
        raise InputError("--ref belongs to one recording; run the command once for each")
    return sources


def expand_folders(inputs: Sequence[Path]) -> list[Path]:
    """The inputs with each folder replaced by its recordings, and each recording once."""
    from cpr_dl.recording.locating import main_file, recordings_in

    sources: dict[str, Path] = {}
    for path in inputs:
        try:
            inside = recordings_in(path) if path.is_dir() else []
            fresh = [p for p in inside if not _EARLIER_RESULT.search(p.name)]
            found = {main_file(p): p for p in fresh or [path]}
        except OSError:
            found = {path: path}  # reading it will say what is wrong
        for main, source in found.items():
            sources.setdefault(os.path.realpath(main), source)
    return list(sources.values())


def refuse_overwriting(targets: Sequence[Path], sources: Sequence[Path]) -> None:
    """Raise if writing a target would replace a file of a source, under any name or link."""
    from cpr_dl.recording.locating import files_of

    protected = {_identity(file) for source in sources for file in files_of(source)}
    for target in targets:
        written = [target, target.with_suffix(".dat")] if target.suffix == ".hea" else [target]
        for file in written:
            if _identity(file) in protected:
                raise InputError(f"{file}: is an input and would be overwritten; choose another -o")


def run_jobs(work: Work, jobs: Sequence[Job], workers: int | None = None) -> None:
    """Do each job and print the line that it returns.

    A bad file is reported and the rest go on; the command then exits 2. `work` must be a
    module-level function or a `partial` of one, since it is sent to other processes.
    """
    if len(jobs) == 1:
        _print_summary(work(jobs[0]), jobs[0])
        return
    failed = 0
    with progress_bar(f"{len(jobs)} recordings", len(jobs)) as advance:
        for job, outcome in zip(jobs, _outcomes(work, jobs, workers), strict=True):
            for message in outcome.warnings:
                warnings.warn(message, InputWarning, stacklevel=1)
            if outcome.error:
                failed += 1
                print(f"cpr-dl: {' '.join(outcome.error.splitlines())}", file=sys.stderr)
            _print_summary(outcome.summary, job)
            advance(1)
    if failed:
        print(f"cpr-dl: {failed} of {len(jobs)} recordings failed", file=sys.stderr)
        raise typer.Exit(2)


@contextmanager
def naming(source: Path) -> Iterator[None]:
    """Put the recording's name before an `InputError` that lacks it."""
    try:
        yield
    except InputError as error:
        raise InputError(_named(source, str(error))) from error


def _print_summary(summary: str | None, job: Job) -> None:
    if summary:
        # With `-o /dev/stdout`, the line must stay out of the data.
        is_stdout = _identity(job.target) == _identity(_STANDARD_OUTPUT)
        print(summary, file=sys.stderr if is_stdout else sys.stdout, flush=True)


def _is_new_folder(path: Path) -> bool:
    """`results` and `run.2` are folders; `out.csv` is a file."""
    return not path.suffix[1:].isalpha() and not path.exists()


def _identity(path: Path) -> tuple[int, int] | str:
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _distinct(names: list[str], sources: Sequence[Path], ending: str) -> list[str]:
    """Equal names get their folder's name before them, and then a number. Case is no difference."""
    from cpr_dl.recording.writers import wfdb_name

    counts = Counter(name.casefold() for name in names)
    taken: dict[str, str] = {}
    for name, source in zip(names, sources, strict=True):
        if counts[name.casefold()] > 1:
            name = f"{source.absolute().parent.name}_{name}"
        if ending.endswith(".hea"):
            name = wfdb_name(name)
        unique, number = name, 1
        while unique.casefold() in taken:
            number += 1
            unique = f"{name}_{number}"
        taken[unique.casefold()] = unique + ending
    return list(taken.values())


def _outcomes(work: Work, jobs: Sequence[Job], workers: int | None) -> Iterator[_Outcome]:
    from joblib import cpu_count
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    workers = min(workers or cpu_count(), len(jobs))
    if workers == 1:
        yield from map(partial(_attempt, work), jobs)
        return
    done = 0
    on_trial = False
    while done < len(jobs):
        # After a worker dies, the next job runs by itself, to show whether it was the cause.
        batch = jobs[done : done + 1] if on_trial else jobs[done:]
        pool = ProcessPoolExecutor(min(workers, len(batch)), env=_ONE_THREAD)
        on_trial = False
        try:
            for outcome in pool.map(partial(_attempt, work), batch):
                done += 1
                yield outcome
        except BrokenProcessPool:
            on_trial = len(batch) > 1
            if not on_trial:
                done += 1
                yield _Outcome(None, [], f"{batch[0].source}: its process died; is memory short?")
        finally:
            pool.shutdown(kill_workers=True)


def _attempt(work: Work, job: Job) -> _Outcome:
    summary = error = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            summary = work(job)
        except InputError as problem:
            error = _named(job.source, str(problem))
        except Exception as fault:
            error = f"{job.source}: failed ({fault!r}); run it alone to see where"
    return _Outcome(summary, [_named(job.source, str(w.message)) for w in caught], error)


def _named(source: Path, message: str) -> str:
    return message if message.startswith(f"{source}:") else f"{source}: {message}"
