"""Labelled stretches of recordings: the one currency of public data and private cohorts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from cpr_dl.recording import Recording, read

SPLITS = ("train", "val", "test")
RHYTHMS = ("vf", "vt", "sinus", "organised", "asystole")
COMPRESSIONS = ("none", "manual", "mechanical")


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


def by_source(spans: Iterable[Span]) -> dict[Source, list[Span]]:
    """Each file's spans, in the order given."""
    grouped: dict[Source, list[Span]] = {}
    for span in spans:
        grouped.setdefault(span.source, []).append(span)
    return grouped


def by_recording(spans: Iterable[Span]) -> Iterator[tuple[Recording, list[Span]]]:
    """Read each file once, one at a time, and yield it with its spans."""
    for source, members in by_source(spans).items():
        yield source.read(), members
