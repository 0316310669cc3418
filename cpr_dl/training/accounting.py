"""What a run makes of a cohort: the segments and patients that it uses, and the rows left out."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from cpr_dl.cases.csv_tables import write_table
from cpr_dl.datasets.labels import Label
from cpr_dl.datasets.manifest import read_labels
from cpr_dl.datasets.segments import SHORTEST_S
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.mixtures import Ingredients, Recipe
from cpr_dl.training.data import MixtureData

_COLUMNS = ("file", "patient", "split", "start_s", "end_s", "rhythm", "compressions", "reason")
# By the name of the recording.
_Times = Mapping[str, Sequence[tuple[float, float]]]


def account(data: MixtureData, left_out: Path) -> Iterator[str]:
    """The lines of a run's summary. The rows that it leaves out are written to `left_out`."""
    cohort = data.sources.cohort()
    yield from origin_lines(data.ingredients, {span.source.name for span in cohort}, data.recipe)
    yield from _segment_lines(data)
    rows = [r for r in read_labels(str(data.sources.manifest)) if r.rhythm or r.compressions]
    known = _by_recording((span.source.name, span.start_s, span.end_s) for span in cohort)
    used = _by_recording(_stretches_used(data))
    unused = [row for row in rows if row.split != "test" and not _overlaps(row, used)]
    reasons = [_reason(row, known, data) for row in unused]
    tested = sum(row.split == "test" for row in rows)
    yield (
        f"Of the manifest's {len(rows)} rows, {len(rows) - tested - len(unused)} are used, "
        f"{tested} are kept for the test, and {len(unused)} are left out"
        + (f" (see {left_out.name}):" if unused else ".")
    )
    yield from (f"  {count}: {reason}" for reason, count in Counter(reasons).most_common())
    pairs = zip(unused, reasons, strict=True)
    cells = (vars(row) | {"file": row.source.name, "reason": why} for row, why in pairs)
    write_table(left_out, _COLUMNS, cells)


def origin_lines(
    ingredients: Mapping[str, Ingredients], cohort: Collection[str], recipe: Recipe
) -> Iterator[str]:
    """For each split, how much of each class of ECG and of real artifact is the cohort's.

    Args:
        ingredients: By split.
        cohort: The names of the cohort's recordings.
        recipe: Says which classes are drawn, and how much is made up beside what is real.
    """
    for split, own in ingredients.items():
        yield f"The {split} mixtures are made of:"
        segments = own.ecg.segments if own.ecg else []
        for name in (name for name, share in recipe.class_shares.items() if share):
            pieces = [(s.record, s.patient, s.length) for s in segments if s.aha_class == name]
            yield f"  {name + ' ECG':<24}{_origins(pieces, cohort) or 'synthetic only'}"
        for name, bank in (("real artifact", own.real), ("harvested artifact", own.harvested)):
            pieces = [(a.origin.recording, a.origin.patient, len(a.signal)) for a in bank]
            yield f"  {name:<24}{_origins(pieces, cohort) or 'none, so simulated'}"
    simulated = 1 - recipe.real_share - recipe.harvested_share
    yield (
        f"Even where there is real data, at least {recipe.synthetic_share:.0%} of the ECG is "
        f"synthetic and {simulated:.0%} of the artifacts are simulated."
    )


def _origins(pieces: list[tuple[str, str, int]], cohort: Collection[str]) -> str:
    """From each piece's recording, patient and number of samples."""
    parts = []
    for origin, is_cohort in (("the cohort", True), ("the public data", False)):
        if own := [piece for piece in pieces if (piece[0] in cohort) == is_cohort]:
            _, patients, lengths = zip(*own, strict=True)
            seconds = sum(lengths) / RATE_HZ
            parts.append(f"{seconds:.0f} s of {len(set(patients))} patient(s) from {origin}")
    return ", ".join(parts)


def _segment_lines(data: MixtureData) -> Iterator[str]:
    for split in data.ingredients:
        if split not in data.segments:
            yield f"No labelled {split} segments are used: {data.without_segments[split]}."
            continue
        yield f"The labelled {split} segments are:"
        segments = data.segments[split].segments
        for rhythm in sorted({segment.aha_class for segment in segments}):
            own = [segment for segment in segments if segment.aha_class == rhythm]
            patients, guided = {s.patient for s in own}, sum(bool(s.references) for s in own)
            counts = f"{len(own)} of {len(patients)} patient(s), {guided} with a reference"
            yield f"  {rhythm:<24}{counts}"


def _stretches_used(data: MixtureData) -> Iterator[tuple[str, float, float]]:
    banks = [*data.segments.values(), *(own.ecg for own in data.ingredients.values() if own.ecg)]
    for segment in (segment for bank in banks for segment in bank.segments):
        yield segment.record, segment.start_s, segment.start_s + segment.length / RATE_HZ
    for own in data.ingredients.values():
        for origin in (artifact.origin for artifact in (*own.real, *own.harvested)):
            yield origin.recording, origin.start_s, origin.end_s


def _by_recording(stretches: Iterable[tuple[str, float, float]]) -> _Times:
    times = defaultdict(list)
    for name, start_s, end_s in stretches:
        times[name].append((start_s, end_s))
    return times


def _overlaps(row: Label, times: _Times) -> bool:
    """By more than the rounding of a neighbour's edge."""
    shared_s = (min(b, row.end_s) - max(a, row.start_s) for a, b in times[row.source.name])
    return any(seconds > 2 / RATE_HZ for seconds in shared_s)


def _reason(row: Label, known: _Times, data: MixtureData) -> str:
    span = row.span()
    if not _overlaps(row, known):
        return "the rhythm or the compressions are not known, or a shock is near"
    if span.duration_s < SHORTEST_S:
        return f"shorter than {SHORTEST_S:g} s"
    if span.is_clean_ecg:
        return "the ECG is missing or stuck, or too large for the asystole that it is labelled as"
    return data.without_segments.get(row.split, "the ECG is flat, or over a tenth of it is missing")
