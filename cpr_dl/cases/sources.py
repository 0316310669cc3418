"""Finding the recordings in folders, and saying why each other file is passed over."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from cpr_dl.cases.case_table import lists_files
from cpr_dl.cases.jobs import Job
from cpr_dl.cases.ledger import LEDGER_FOLDER
from cpr_dl.recording.foreign import refusal_for
from cpr_dl.recording.locating import files_of, is_index, main_file, recording_name, recordings_in
from cpr_dl.terminal import printable

_EARLIER_RESULT = re.compile(
    r"_(clean|advice)\.(csv|parquet|edf|hea|dat)$|_advice\.json$|_report\.html$"
    r"|\.(csv(\.gz)?|parquet)\.json$"
    r"|^cohort_(cases|shocks|pauses|rhythms|circulation|minutes|compressions|etco2)\.(csv|parquet)$"
)


def find_recordings(
    inputs: Sequence[Path], recursive: bool = False
) -> tuple[list[Job], dict[Path, str]]:
    """A job for each recording, and the reason for each file or folder that is passed over.

    A recording in a subfolder is named by its way there, like `2023/17/case`.
    """
    jobs: dict[str, Job] = {}
    passed_over: dict[Path, str] = {}
    for path in inputs:
        if not os.path.isdir(path):  # noqa: PTH112 - Path's raises where permission is lacking
            found = [Job(path, name=recording_name(path))]
        else:
            found = []
            entries = dict(_walk(path, recursive, set()))
            for entry, reason in entries.items():
                if reason:
                    passed_over[entry] = reason
                else:
                    name = entry.parent.relative_to(path) / recording_name(entry)
                    found.append(Job(entry, name=name.as_posix()))
            if not found:
                why = next((f" ({p.name}: {reason})" for p, reason in entries.items()), "")
                problem = f"{path}: holds no recording{why}; name the file that has the waveforms"
                found = [Job(path, name=recording_name(path), problem=printable(problem))]
        for job in found:
            try:
                identity = os.path.realpath(main_file(job.source))
            except OSError:
                identity = str(job.source)  # reading it will say what is wrong
            jobs.setdefault(identity, job)
    taken = {job.source for job in jobs.values()}
    return list(jobs.values()), {p: why for p, why in passed_over.items() if p not in taken}


def _walk(folder: Path, recursive: bool, seen: set[str]) -> Iterator[tuple[Path, str]]:
    """Each recording with no reason, and each other entry with the reason to pass it over."""
    seen.add(os.path.realpath(folder))
    try:
        entries = sorted(folder.iterdir())
        subfolders = [entry for entry in entries if entry.is_dir()]
        recordings = {file: _why_not(file) for file in recordings_in(folder)}
    except OSError as error:
        yield folder, f"cannot be read: {error.strerror}"
        return
    yield from recordings.items()
    accounted_for = {*subfolders, *(part for file in recordings for part in files_of(file))}
    for entry in entries:
        if entry not in accounted_for:
            yield entry, _why_not(entry) or refusal_for(entry.name) or "not named like a recording"
    for subfolder in subfolders:
        if subfolder.name == LEDGER_FOLDER:
            continue
        if subfolder.name.startswith((".", "__MACOSX")):
            yield subfolder, "a hidden folder"
        elif not recursive:
            yield subfolder, "a folder, and --recursive was not given"
        elif os.path.realpath(subfolder) in seen:
            yield subfolder, "a link to a folder that was already searched"
        else:
            yield from _walk(subfolder, recursive, seen)


def _why_not(file: Path) -> str:
    if _EARLIER_RESULT.search(file.name):
        return "named like a result of cpr-dl"
    if file.name.endswith("_corrections.csv"):
        return "corrections, which --corrections reads"
    is_table = is_index(file) or (file.is_file() and lists_files(file))
    return "a table of other files" if is_table else ""
