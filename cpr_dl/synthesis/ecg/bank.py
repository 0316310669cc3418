"""Clean ECG by AHA class and patient, prepared once and memory-mapped."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import chain, groupby
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cpr_dl.arrays import Bools, Floats
from cpr_dl.datasets.sources import holter
from cpr_dl.datasets.spans import Span, by_recording
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps, runs
from cpr_dl.dsp.resample import resample
from cpr_dl.files import sha256, whole_output
from cpr_dl.recording import Recording
from cpr_dl.recording.locating import files_of
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.rhythms import aha_class, is_swamped

# Part of every data fingerprint, which runs and results keep.
FORMAT_VERSION = 1
# Part of the cache key: raise it whenever preparation changes.
_PREPARATION = 2
BAND_HZ = (0.5, 40.0)
_SHORTEST_S = 4.0
_MEASURED_OVER_S = 14.0
_LONGEST_BRIDGED_S = 0.1
_SHORTEST_BLANKING_S = 0.5
_WHOLE_SHARE = 0.95


@dataclass(frozen=True)
class Segment:
    """An unbroken stretch of one class: `length` samples from `offset` in its bank.

    `references` gives the offset of each reference channel that was recorded with it, by kind.
    """

    aha_class: str
    patient: str
    split: str
    record: str
    start_s: float
    offset: int
    length: int
    references: dict[str, int] = field(default_factory=dict, hash=False)


class EcgBank:
    """Segments of ECG in millivolts at `RATE_HZ`, limited to `BAND_HZ`."""

    def __init__(self, segments: Sequence[Segment], samples: Floats | Path) -> None:
        self.segments = list(segments)
        self._samples = samples

    def signal(self, segment: Segment, start: int = 0, length: int | None = None) -> Floats:
        """A copy of a segment, or of up to `length` samples of it from `start`."""
        first, available = segment.offset + start, segment.length - start
        count = available if length is None else min(length, available)
        if not isinstance(self._samples, Path):
            return self._samples[first : first + count].copy()
        # Mapping only what is asked for keeps resident memory flat however large the bank is.
        return np.array(np.memmap(self._samples, "<f4", "r", offset=4 * first, shape=(count,)))

    def reference(self, segment: Segment, kind: str, start: int, length: int) -> Floats:
        """As `signal`, for one of the segment's reference channels."""
        return self.signal(replace(segment, offset=segment.references[kind]), start, length)

    def with_segments(self, segments: Sequence[Segment]) -> "EcgBank":
        """Other stretches of the same samples."""
        return EcgBank(segments, self._samples)

    def select(self, split: str) -> "EcgBank":
        return self.with_segments([s for s in self.segments if s.split == split])

    @property
    def patients(self) -> set[str]:
        return {segment.patient for segment in self.segments}


def cache_folder() -> Path:
    """Where prepared banks are kept: `CPR_DL_CACHE`, or else the user's cache folder."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cpr-dl"
    return Path(os.environ.get("CPR_DL_CACHE") or default)


def fingerprint(spans: Iterable[Span], with_references: bool = True) -> str:
    """A digest of the spans and of their files' content, wherever the files are.

    Without `with_references`, it is the digest of earlier releases. That left out the references
    that are kept in other files, and a record's files other than its .hea and .dat.
    """
    digest = hashlib.sha256(str(FORMAT_VERSION).encode())
    hashed: set[Path] = set()
    files = cache(_all_files if with_references else _main_files)
    for span in spans:
        own = {k: v for k, v in vars(span.source).items() if k not in ("path", "refs")}
        references = dict(span.source.refs) if with_references else {}
        digest.update((json.dumps(vars(span) | {"source": own}) + "".join(references)).encode())
        for path in chain(*map(files, (span.source.path, *references.values()))):
            if path not in hashed:
                hashed.add(path)
                digest.update(bytes.fromhex(sha256(path)))
    return digest.hexdigest()[:16]


def prepare_ecg_bank(spans: Iterable[Span], cache: Path | None = None) -> EcgBank:
    """The bank of those spans that are clean ECG, built unless it is cached."""
    clean = [span for span in spans if span.is_clean_ecg]

    def fill(sink: BinaryIO) -> Iterator[Segment]:
        for recording, members in by_recording(clean):
            yield from _stored(recording, members, sink)

    return cached_bank((cache or cache_folder()) / f"ecg{_PREPARATION}-{fingerprint(clean)}", fill)


def cached_bank(stem: Path, fill: Callable[[BinaryIO], Iterable[Segment]]) -> EcgBank:
    """The bank kept under that name. If there is none yet, `fill` writes its samples."""
    index, samples = stem.with_suffix(".json"), stem.with_suffix(".f32")
    if not (index.is_file() and samples.is_file()):
        with whole_output(index) as draft, draft.with_suffix(".f32").open("wb") as sink:
            segments = [vars(segment) for segment in fill(sink)]
            draft.write_text(json.dumps({"format_version": FORMAT_VERSION, "segments": segments}))
    return EcgBank([Segment(**s) for s in json.loads(index.read_text())["segments"]], samples)


def append(sink: BinaryIO, samples: Floats) -> int:
    """Write samples at the end of a bank, and return their offset."""
    offset = sink.tell() // 4
    sink.write(samples.astype("<f4").tobytes())
    return offset


def _all_files(path: Path) -> list[Path]:
    return list(dict.fromkeys((*_main_files(path), *filter(Path.is_file, files_of(path)))))


def _main_files(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(member for member in path.rglob("*") if member.is_file())
    wfdb_files = [path.with_suffix(suffix) for suffix in (".hea", ".dat")]
    candidates = wfdb_files if path.suffix == ".hea" or not path.exists() else [path]
    return [candidate for candidate in candidates if candidate.is_file()]


def _stored(recording: Recording, spans: list[Span], sink: BinaryIO) -> Iterator[Segment]:
    """Write each classified stretch, and the reference channels that are whole during it."""
    for span, name, start_s, ecg in _classified(recording, spans):
        offset, references = append(sink, ecg), {}
        during = recording.between(start_s, start_s + len(ecg) / RATE_HZ)
        for kind in REFERENCE_KINDS:
            channel = recording.references.get(kind)
            if channel is not None and np.isfinite(channel[during]).mean() > _WHOLE_SHARE:
                resampled = resample(bridge_gaps(channel[during]), recording.fs, RATE_HZ)
                as_long = np.pad(resampled, (0, len(ecg)), "edge")[: len(ecg)]
                references[kind] = append(sink, as_long)
        where = (span.source.name, start_s, offset, len(ecg), references)
        yield Segment(name, span.patient, span.split, *where)


def _classified(
    recording: Recording, spans: list[Span]
) -> Iterator[tuple[Span, str, float, Floats]]:
    usable = _usable(recording)
    ecg = band_limit(resample(bridge_gaps(recording.ecg), recording.fs, RATE_HZ), RATE_HZ, *BAND_HZ)
    for span in spans:
        inside = recording.between(span.start_s, span.end_s)
        stretches = np.rint((inside.start + runs(usable[inside])) * RATE_HZ / recording.fs)
        for start, stop in stretches.astype(int).tolist():
            if stop - start < _SHORTEST_S * RATE_HZ:
                continue
            count = max(int((stop - start) / (_MEASURED_OVER_S * RATE_HZ)), 1)
            pieces = np.array_split(ecg[start:stop], count)
            for name, alike in groupby(pieces, partial(_class_of, span)):
                joined = np.concatenate(list(alike))
                if name is not None:
                    yield span, name, recording.start_s + start / RATE_HZ, joined
                start += len(joined)


def _class_of(span: Span, piece: Floats) -> str | None:
    # Holter tapes hide unmarked compressions, which would teach that compressions are ECG. VF in
    # the field is that slow of itself. Scoring keeps all of it, so as not to flatter.
    is_tape = span.source.name.partition("/")[0] in holter.DATABASES
    if is_tape and span.split == "train" and span.rhythm == "vf" and is_swamped(piece):
        return None
    return aha_class(span.rhythm, piece)


def _usable(recording: Recording) -> Bools:
    """False within a second of a long gap, or of the blanking or saturation that a shock leaves."""
    ecg, margin = recording.ecg, round(recording.fs)
    usable = np.ones(len(ecg), bool)
    stuck = np.diff(ecg, append=np.nan) == 0
    for faulty, shortest_s in ((np.isnan(ecg), _LONGEST_BRIDGED_S), (stuck, _SHORTEST_BLANKING_S)):
        found = runs(faulty)
        for start, stop in found[np.diff(found)[:, 0] > shortest_s * recording.fs]:
            usable[max(start - margin, 0) : stop + margin] = False
    return usable
