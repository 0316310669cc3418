"""Which labelled seconds each part of the protocol is scored on."""

import warnings
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path

from cpr_dl.datasets.labelled import labelled_spans
from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.datasets.public_data import ALL_SOURCES
from cpr_dl.datasets.sources import challenge2015, holter
from cpr_dl.datasets.sources.defibrillators import CASES
from cpr_dl.datasets.spans import Span, longest_of_each
from cpr_dl.evaluation import settings
from cpr_dl.files import PathName

COHORT, SYNTHETIC = "cohort", "synthetic"


@dataclass(frozen=True)
class Material:
    """The spans of one split.

    Attributes:
        ecg: Clean ECG to mix.
        artifacts: Spans among which those of compressions over asystole are artifact alone.
        hearts: Organised rhythms with no compressions.
        real: The spans of recordings with real compressions.
        sources: For each record, its public source, or `COHORT`.
        folder: That of the public data, if it is included.
    """

    split: str
    ecg: list[Span]
    artifacts: list[Span]
    hearts: list[Span]
    real: list[Span]
    sources: dict[str, str]
    folder: Path | None


def gather(data: PathName | None, manifest: PathName | None, public: bool, split: str) -> Material:
    """The split's spans from the public data and from a cohort, sorted into the parts."""
    ecg, resuscitation, folder = labelled_spans(
        data, manifest, public, (split,), sources=ALL_SOURCES
    )
    cohort = set() if manifest is None else {span.source for span in read_manifest(manifest)}
    sources = {
        span.source.name: COHORT if span.source in cohort else _public_source(span.source.name)
        for span in (*ecg, *resuscitation)
    }

    def of(spans: Iterable[Span], *wanted: str) -> list[Span]:
        return [span for span in spans if sources[span.source.name] in wanted]

    organised = [span for span in ecg if span.rhythm in ("sinus", "organised")]
    hearts = of(organised, "ludb", COHORT)
    hearts += longest_of_each(of(organised, "holter"), lambda s: s.patient, settings.HOLTER_HEART_S)
    real = of(resuscitation, "defibrillators", COHORT)
    if folder is not None and "challenge2015" in sources.values():
        marked = [
            replace(span, source=replace(span.source, lead=lead))
            for span in challenge2015.marked_spans(folder, (split,))
            for lead in (0, 1)
        ]
        pulses = challenge2015.beating_hearts(folder, (split,))
        hearts += pulses
        hearts += [s for s in marked if (s.rhythm, s.compressions) == ("organised", "none")]
        real += [span for span in marked if span.compressions != "none"]
        sources |= {span.source.name: "challenge2015" for span in (*marked, *pulses)}
    return Material(split, ecg, resuscitation, hearts, real, sources, folder)


def reading(sources: Collection[str]) -> AbstractContextManager[object]:
    """Silences the readers on public data alone, whose known faults the user cannot mend."""
    return warnings.catch_warnings(action=None if COHORT in sources else "ignore")


def quick_sample(spans: Iterable[Span]) -> list[Span]:
    """The start of each patient's longest span of each rhythm and kind of compressions."""
    return longest_of_each(
        spans, attrgetter("patient", "rhythm", "compressions"), settings.QUICK_SPAN_S
    )


def _public_source(record: str) -> str:
    if record in CASES:
        return "defibrillators"
    database = record.partition("/")[0]
    return "holter" if database in holter.DATABASES else database
