"""Deals patients into train, val and test."""

import hashlib
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from cpr_dl.datasets.labels import Label

SHARES = {"train": 0.7, "val": 0.15, "test": 0.15}


def with_splits(labels: Sequence[Label], earlier: Sequence[Label] = ()) -> list[Label]:
    """The rows, each with its patient's split. A patient or a file in `earlier` keeps its split."""
    rhythms: dict[str, set[str]] = {}
    kept = {_identity(row): row.split for row in earlier}
    split_of_file = {row.source.path.resolve(): row.split for row in earlier}
    for row in labels:
        rhythms.setdefault(_identity(row), set()).add(row.rhythm)
        if split := split_of_file.get(row.source.path.resolve()):
            kept.setdefault(_identity(row), split)
    splits = deal_splits(rhythms, kept)
    return [replace(row, split=splits[_identity(row)]) for row in labels]


def deal_splits(
    rhythms: Mapping[str, Collection[str]], kept: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Give each patient a split, so that each split gets its share of those with and without VF.

    The order of dealing comes from the names alone, so the same patients get the same splits.

    Args:
        rhythms: The rhythms that each patient shows.
        kept: Splits that were given before, and stay.

    Returns:
        The split of each patient in `rhythms`. Three patients are enough to fill all three.

    Example:
        >>> splits = deal_splits({f"p{i}": ["vf"] for i in range(20)}, kept={"p0": "test"})
        >>> splits["p0"], sorted(Counter(splits.values()).items())
        ('test', [('test', 3), ('train', 14), ('val', 3)])
    """
    splits = {patient: split for patient, split in (kept or {}).items() if patient in rhythms}
    for with_vf in (True, False):
        group = [patient for patient in rhythms if ("vf" in rhythms[patient]) == with_vf]
        counts = Counter(splits[patient] for patient in group if patient in splits)
        for patient in sorted(set(group) - set(splits), key=_shuffled):
            unfilled = [split for split in SHARES if split not in splits.values()]
            split = min(unfilled or SHARES, key=lambda name: (counts[name] + 0.5) / SHARES[name])
            splits[patient] = split
            counts[split] += 1
    return splits


def _identity(row: Label) -> str:
    """The same for all spellings that a manifest takes for one patient."""
    return " ".join(unicodedata.normalize("NFKC", row.patient).split()).casefold()


def _shuffled(patient: str) -> bytes:
    return hashlib.sha256(patient.encode(errors="replace")).digest()
