"""From a command's inputs to its jobs: each case's name, and where its result goes."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from cpr_dl.cases.case_table import read_case_table
from cpr_dl.cases.jobs import CaseOptions, Job
from cpr_dl.cases.sources import find_recordings
from cpr_dl.errors import InputError
from cpr_dl.files import PathName, written_with
from cpr_dl.recording.locating import files_of, recording_name
from cpr_dl.recording.writers import wfdb_name

Paths = PathName | Iterable[PathName] | None

STANDARD_OUTPUT = Path("/dev/stdout")
_UNSAFE_IN_A_NAME = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.')
_LONGEST_NAME_BYTES = 150


@dataclass(frozen=True)
class Plan:
    """The jobs of one run.

    Attributes:
        passed_over: The reason for each file in the inputs' folders that has no job.
        tables: The table of cases and the manifests that the jobs were made from.
        folder: Where a batch's results go. None for one recording, or if nothing is written.
        is_named_by_user: The names come from a table, and may be none that a file can have.
        table_format: That of the cohort's tables.
    """

    jobs: list[Job]
    passed_over: dict[Path, str]
    tables: Sequence[Path] = ()
    folder: Path | None = None
    is_named_by_user: bool = False
    table_format: str = "csv"

    @property
    def inputs(self) -> list[Path]:
        """Everything that is read, and so may not be overwritten."""
        return [*(path for job in self.jobs for path in job.inputs), *self.tables]


def plan_cases(
    inputs: Paths = None,
    *,
    cases: PathName | None = None,
    recursive: bool = False,
    corrections: Paths = None,
    tables: str = "csv",
    **options: Any,
) -> Plan:
    """Find the recordings of a batch. Each function that works on a batch takes these arguments.

    Args:
        inputs: A recording or a folder of them, or a list of those.
        cases: A table with a row for each case, in place of `inputs`. See docs/cohorts.md.
        recursive: Go into subfolders too.
        corrections: Files of corrections that a report saved, or folders with some.
        tables: The format of the cohort's tables, "csv" or "parquet".
        **options: `fs`, `units` and `ecg` as for `cpr_dl.read`; `ref`, a list of "KIND=CHANNEL" or
            "KIND=FILE"; `keep_clock`, and for a single recording `shocks_s` and `circulation_s`,
            as for `review`.

    Returns:
        The plan, with a job for each case.
    """
    if tables.lower() not in ("csv", "parquet"):
        raise InputError(f"--tables {tables!r} is unknown; choose csv or parquet")
    table = Path(cases) if cases else None
    jobs, passed_over = _named_jobs(_listed(inputs), table, CaseOptions(**options), recursive)
    plan = Plan(
        jobs, passed_over, _listed(table), is_named_by_user=bool(table), table_format=tables.lower()
    )
    if not corrections:
        return plan
    from cpr_dl.cases.saved_corrections import with_corrections

    return with_corrections(plan, _listed(corrections))


def _listed(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths or ()))


def _named_jobs(
    inputs: list[Path], table: Path | None, options: CaseOptions, recursive: bool
) -> tuple[list[Job], dict[Path, str]]:
    """The jobs, each with a name of its own but no target yet, and the files passed over."""
    if bool(inputs) == bool(table):
        raise InputError("give either recordings and folders, or a table of them with --cases")
    has_joined_files = bool(options.reference_files)
    if table:
        jobs, passed_over = read_case_table(table, options), dict[Path, str]()
    else:
        jobs, passed_over = find_recordings(inputs, recursive)
        jobs = [job._replace(options=options) for job in jobs]
    if len(jobs) > 1 and has_joined_files:
        raise InputError("--ref KIND=FILE belongs to one recording; give each its own with --cases")
    if len(jobs) > 1 and (options.shocks_s or options.circulation_s):
        raise InputError(
            "--shock and --circulation belong to one recording; give each its own with --cases"
        )

    # Equal names get their folder's name before them, unless the user chose them.
    names = [job.name or recording_name(job.source) for job in jobs]
    counts = Counter(name.casefold() for name in names)
    for n, job in enumerate(jobs):
        if counts[names[n].casefold()] > 1 and "/" not in names[n] and not (table and job.name):
            names[n] = f"{job.source.absolute().parent.name}_{names[n]}"
    alone = len(jobs) == 1 and not (table or recursive)
    named = zip(jobs, _numbered(names), strict=True)
    return [job._replace(name=name, alone=alone) for job, name in named], passed_over


def with_targets(plan: Plan, output: PathName | None, ending: str) -> Plan:
    """Name an output for each job, none of which is an input or another's output.

    `output` is the file for one input, or else a folder; by default the current one. In a folder,
    `case.json.bz2` with the `ending` `_clean.csv` gives `case_clean.csv`, in the same subfolder.
    """
    if output is not None:
        output = STANDARD_OUTPUT if str(output) == "-" else Path(output)
    jobs, folder = plan.jobs, None
    if output is None or output.is_dir() or _is_new_folder(output):
        stems = [PurePosixPath(_safe(j.name) if plan.is_named_by_user else j.name) for j in jobs]
        if ending.endswith(".hea"):
            stems = [stem.parent / wfdb_name(stem.name) for stem in stems]
        place = output or Path()
        targets = [place / (stem + ending) for stem in _numbered(list(map(str, stems)))]
        folder = None if jobs[0].alone else place
    elif len(jobs) == 1:
        targets = [output]
    else:
        raise InputError(f"{output}: cannot hold {len(jobs)} results; give -o a folder")
    refuse_overwriting(targets, plan.inputs)
    placed = zip(jobs, targets, strict=True)
    jobs = [job._replace(target=target, alone=folder is None) for job, target in placed]
    return replace(plan, jobs=jobs, folder=folder)


def refuse_overwriting(targets: Sequence[Path], sources: Sequence[Path]) -> None:
    """Raise if writing a target would replace a file of a source, under any name or link."""
    protected = {identity(file) for source in sources for file in files_of(source)}
    for target in targets:
        for file in written_with(target):
            if identity(file) in protected:
                raise InputError(f"{file}: is an input and would be overwritten; choose another -o")


def identity(path: Path) -> tuple[int, int] | str:
    """The same for every name of one file."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _is_new_folder(path: Path) -> bool:
    """`results` and `run.2` are folders; `out.csv` is a file."""
    return not path.suffix[1:].isalpha() and not path.exists()


def _safe(name: str) -> str:
    """A name from a table as a file's name, which cannot lead out of its folder."""
    encoded = _UNSAFE_IN_A_NAME.sub("_", name).encode(errors="replace")
    return encoded[:_LONGEST_NAME_BYTES].decode(errors="ignore")


def _numbered(names: list[str]) -> list[str]:
    """A name that is taken gets a number. Case is no difference, as on many disks."""
    taken: dict[str, str] = {}
    for name in names:
        unique, number = name, 1
        while unique.casefold() in taken:
            number += 1
            unique = f"{name}_{number}"
        taken[unique.casefold()] = unique
    return list(taken.values())


def model_files(*methods: str | None) -> list[Path]:
    """The user's own ONNX files among the methods, be they alone or after a filter and a `+`."""
    names = [name for method in methods if method for name in (method, method.partition("+")[2])]
    return [Path(name) for name in names if Path(name).is_file()]


def check_method(method: str, options: Mapping[str, Any], plan: Plan) -> None:
    """Keep a model's file from being overwritten, and refuse a mistyped method once for a batch."""
    refuse_overwriting([job.target for job in plan.jobs], model_files(method))
    # A single file is read first, so that a bad one is refused without waiting for the imports.
    if not plan.jobs[0].alone:
        from cpr_dl.runtime.methods import resolve_method

        resolve_method(method, **options)
