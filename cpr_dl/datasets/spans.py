"""Labelled stretches of recordings: the one currency of public data and private cohorts."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.recording import Recording, read
from cpr_dl.recording.units import millivolts_per

SPLITS = ("train", "val", "test")
RHYTHMS = ("vf", "vt", "sinus", "organised", "asystole")
COMPRESSIONS = ("none", "manual", "mechanical")
#: With the labels that say less: only whether to shock, or only that there are compressions.
ANY_RHYTHM = (*RHYTHMS, "shockable", "non_shockable")
ANY_COMPRESSIONS = (*COMPRESSIONS, "yes")
SHOCKABLE_RHYTHMS = ("vf", "vt", "shockable")


@dataclass(frozen=True)
class Source:
    """A file and what `read` needs to open it. `lead` picks the ECG by position, not name."""

    name: str
    path: Path
    fs: float | None = None
    units: str | None = None
    ecg: str | None = None
    refs: tuple[tuple[str, Path], ...] = ()
    lead: int | None = None

    def read(self) -> Recording:
        ecg = self.ecg if self.lead is None else self.lead
        return read(self.path, self.fs, self.units, ecg, refs=dict(self.refs))

    @property
    def place(self) -> str:
        """Where the recording is. No other recording has the same."""
        return str(self.path)


@dataclass(frozen=True)
class ArrayRow(Source):
    """One segment of a matrix in a .npy file. Its references are the same row of their files."""

    row: int = 0

    def read(self) -> Recording:
        scale_mv = millivolts_per(self.units or "")
        if not (self.fs and self.fs > 0 and scale_mv):
            raise InputError(f"{self.name}: needs fs and units; fill them in")
        ecg = scale_mv * self._row_of(self.path)
        references = {kind: self._row_of(path) for kind, path in self.refs}
        if any(len(channel) != len(ecg) for channel in references.values()):
            raise InputError(f"{self.name}: a reference has another length; import it again")
        return Recording(ecg, self.fs, references=references, name=self.name)

    @property
    def place(self) -> str:
        return f"{self.path}#{self.row}"

    def _row_of(self, path: Path) -> Floats:
        try:
            offset, dtype, (_, samples) = _layout(path, path.stat().st_mtime_ns)
            offset += self.row * samples * dtype.itemsize
            return np.fromfile(path, dtype, samples, offset=offset).reshape(samples).astype(float)
        except (OSError, ValueError, TypeError, AttributeError, EOFError) as error:
            raise InputError(
                f"{path}: is no matrix with a row {self.row}; make it with `cpr-dl data import`"
            ) from error


@lru_cache
def _layout(path: Path, changed_ns: int) -> tuple[int, np.dtype[Any], tuple[int, ...]]:
    """Where a .npy file's rows start, and their type and shape. Parsing costs more than a row."""
    matrix = np.load(path, mmap_mode="r")
    if not matrix.flags.c_contiguous:
        raise ValueError("it is stored by columns")
    return matrix.offset, matrix.dtype, matrix.shape


@dataclass(frozen=True)
class Span:
    """One rhythm, with or without compressions, in seconds on the file's own clock."""

    source: Source
    patient: str
    split: str
    start_s: float
    end_s: float
    rhythm: str
    compressions: str = "none"

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def is_clean_ecg(self) -> bool:
        """Whether it can be mixed with an artifact: it has none, and its rhythm has a name."""
        return self.compressions == "none" and self.rhythm in RHYTHMS


def by_source(spans: Iterable[Span]) -> dict[Source, list[Span]]:
    """Each file's spans, in the order given."""
    grouped: dict[Source, list[Span]] = {}
    for span in spans:
        grouped.setdefault(span.source, []).append(span)
    return grouped


def longest_of_each(
    spans: Iterable[Span], kind: Callable[[Span], object], most_s: float
) -> list[Span]:
    """The first `most_s` of the longest span of each kind."""
    longest = {kind(span): span for span in sorted(spans, key=lambda span: span.duration_s)}
    return [replace(s, end_s=min(s.end_s, s.start_s + most_s)) for s in longest.values()]


def by_recording(spans: Iterable[Span]) -> Iterator[tuple[Recording, list[Span]]]:
    """Read each file once, one at a time, and yield it with its spans."""
    for source, members in by_source(spans).items():
        yield source.read(), members
