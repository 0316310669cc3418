"""One case of a batch: its file, how to read it, and where its result goes."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cpr_dl.datasets.spans import Source
from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar
from cpr_dl.recording import Recording, read
from cpr_dl.recording.locating import names_a_file
from cpr_dl.terminal import parse_pairs, printable

if TYPE_CHECKING:
    from cpr_dl.cases.corrections import Corrections


@dataclass(frozen=True)
class CaseOptions:
    """What may differ from case to case. None leaves it to the file."""

    fs: float | None = None
    units: str | None = None
    ecg: str | None = None
    ref: list[str] | None = None
    shocks_s: list[float] | None = None
    circulation_s: list[tuple[float, float]] | None = None
    keep_clock: bool = False

    @property
    def references(self) -> tuple[dict[str, Path], dict[str, str] | None]:
        """The files and the channels that `ref` names, by kind, as `read` takes them."""
        given = self.ref or []
        pairs = [pair for pair in given if pair.strip().lower() != "none"]
        files, channels = {}, {}
        for kind, value in parse_pairs("--ref", pairs, "NAME=FILE, KIND=CHANNEL or none").items():
            if value.startswith("~/"):  # a shell leaves the tilde after KIND= as it is
                files[kind] = Path(value).expanduser()
            elif names_a_file(value):
                files[kind] = Path(value)
            else:
                channels[kind] = value
        return files, channels if channels or len(pairs) < len(given) else None

    @property
    def reference_files(self) -> dict[str, Path]:
        return self.references[0]


class Job(NamedTuple):
    """One input and its output.

    Attributes:
        alone: It is in no batch, and so may draw its own progress bar.
        name: What tables and pages call the case.
        problem: Why its row in a table of cases cannot be used.
    """

    source: Path
    target: Path = Path()
    alone: bool = True
    name: str = ""
    patient: str = ""
    options: CaseOptions = CaseOptions()
    corrections: "Corrections | None" = None
    problem: str = ""

    @property
    def inputs(self) -> list[Path]:
        """The recording, and the files of references that are joined to it."""
        return [self.source, *self.options.reference_files.values()]

    def as_source(self) -> Source:
        """The recording and how to read it, as a manifest names them."""
        given, refs = self.options, tuple(self.options.reference_files.items())
        return Source(printable(self.name), self.source, given.fs, given.units, given.ecg, refs)

    def read(self) -> Recording:
        if self.problem:
            raise InputError(self.problem)
        given, (files, channels) = self.options, self.options.references
        with self.progress(f"Reading {self.source.name}"):
            return read(
                self.source, given.fs, given.units, given.ecg, refs=files, ref_channels=channels
            )

    def progress(self, description: str, total: float | None = None) -> AbstractContextManager[Any]:
        """A `progress_bar` if the job is alone. In a batch it yields None."""
        return progress_bar(description, total) if self.alone else nullcontext()
