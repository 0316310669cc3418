"""What a batch has already done, so that running it again does only what has changed.

Each result has a record in a hidden folder beside it. A record that is absent, damaged or of
another version only means that the work is done again.
"""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cpr_dl
from cpr_dl.cases.jobs import Job
from cpr_dl.files import bundled, sha256, whole_output, written_with
from cpr_dl.recording.locating import files_of

LEDGER_FOLDER = ".cpr-dl"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Ledger:
    """The records of one folder of results.

    Attributes:
        recipe: Stands for all that is the same for every job: version, options and models.
        force: Records are written but not trusted.
    """

    folder: Path
    recipe: str
    force: bool

    @staticmethod
    def of(
        folder: Path | None, options: object, own_models: Iterable[Path], force: bool
    ) -> "Ledger | None":
        """The ledger of a batch's folder, if there is one.

        `options` counts by its `repr`, and the networks by the content of their files.
        """
        if folder is None:
            return None
        networks = [*sorted(bundled("exported_models").rglob("*.onnx")), *own_models]
        recipe = FORMAT_VERSION, cpr_dl.__version__, options, [_content(n) for n in networks]
        return Ledger(folder, sha256(repr(recipe)), force)

    def key(self, job: Job) -> str | None:
        """Changes with whatever the job's result depends on. None if that cannot be told."""
        try:
            if any(path.is_fifo() or path.is_char_device() for path in job.inputs):
                return None
            contents = [_content(file) for path in job.inputs for file in _files_read(path)]
        except OSError:
            return None
        place = os.path.realpath(job.source)
        case = place, job.name, job.patient, job.options, job.corrections, job.problem
        return sha256(repr((self.recipe, case, contents)))

    def recall(self, job: Job, key: str) -> Any:
        """What was noted for the job, if that is up to date and its files are as they were left."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._record(job).read_bytes())
            if not self.force and record["key"] == key and record["outputs"] == _outputs(job):
                return record["noted"]
        return None

    def note(self, job: Job, key: str, noted: Any) -> None:
        """Record that the job is done, with whatever JSON can hold."""
        record = {"format_version": FORMAT_VERSION, "key": key, "outputs": _outputs(job)}
        with whole_output(self._record(job)) as draft:
            draft.write_text(json.dumps({**record, "noted": noted}))

    def _record(self, job: Job) -> Path:
        name = sha256(job.target.relative_to(self.folder).as_posix())
        return self.folder / LEDGER_FOLDER / f"{name[:32]}.json"


def _files_read(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(path.iterdir())
    # Twice, since a WFDB header may name segments, which have headers of their own.
    return sorted({file for part in files_of(path) for file in files_of(part)})


def _outputs(job: Job) -> list[str | None]:
    return [_content(file) for file in written_with(job.target)]


def _content(path: Path) -> str | None:
    """A digest of the bytes. A file's date says too little: copying may change it, or keep it."""
    return sha256(path) if path.is_file() else None
