"""One case of a batch: its file, how to read it, and where its result goes."""

from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from cpr_dl.cases.reading import read_input, reference_files
from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar

if TYPE_CHECKING:
    from cpr_dl.cases.corrections import Corrections
    from cpr_dl.datasets.spans import Source
    from cpr_dl.recording import Recording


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
        return [self.source, *reference_files(self.options.ref).values()]

    def as_source(self) -> "Source":
        """The recording and how to read it, as a manifest names them."""
        from cpr_dl.datasets.spans import Source

        given, refs = self.options, tuple(reference_files(self.options.ref).items())
        return Source(printable(self.name), self.source, given.fs, given.units, given.ecg, refs)

    def read(self) -> "Recording":
        if self.problem:
            raise InputError(self.problem)
        options = self.options
        with progress_bar(f"Reading {self.source.name}", None) if self.alone else nullcontext():
            return read_input(self.source, options.fs, options.units, options.ecg, options.ref)


def printable(name: str | Path) -> str:
    """A file's name as text that can be written, whatever bytes it holds."""
    return str(name).encode(errors="replace").decode()
