"""Deals patients into train, val and test."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from cpr_dl.datasets.labels import Label
from cpr_dl.datasets.spellings import patient_name
from cpr_dl.files import sha256

SHARES = {"train": 0.7, "val": 0.15, "test": 0.15}


def with_splits(labels: Sequence[Label], earlier: Sequence[Label] = ()) -> list[Label]:
    """The rows, each with its patient's split. A patient or a file in `earlier` keeps its split."""
    rhythms: dict[str, set[str]] = {}
    kept = {_identity(row): row.split for row in earlier}
    split_of_file = {_place(row): row.split for row in earlier}
    for row in labels:
        rhythms.setdefault(_identity(row), set()).add(row.rhythm)
        if split_of_file and (split := split_of_file.get(_place(row))):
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
    for group in _with_vf_and_without(rhythms):
        counts = Counter(splits[patient] for patient in group if patient in splits)
        for patient in (patient for patient in group if patient not in splits):
            unfilled = [split for split in SHARES if split not in splits.values()]
            split = min(unfilled or SHARES, key=lambda name: (counts[name] + 0.5) / SHARES[name])
            splits[patient] = split
            counts[split] += 1
    return splits


def deal_folds(rhythms: Mapping[str, Collection[str]], count: int) -> dict[str, int]:
    """As `deal_splits`, into `count` folds of the same size.

    >>> deal_folds({"a": ["vf"], "b": ["asystole"], "c": ["shockable"], "d": ["sinus"]}, 2)
    {'c': 0, 'a': 1, 'd': 0, 'b': 1}
    """
    with_vf, without = _with_vf_and_without(rhythms)
    return {patient: place % count for place, patient in enumerate(with_vf + without)}


def _with_vf_and_without(rhythms: Mapping[str, Collection[str]]) -> tuple[list[str], list[str]]:
    """Each in the order of dealing."""
    with_vf = {patient for patient, own in rhythms.items() if "vf" in own or "shockable" in own}
    return sorted(with_vf, key=sha256), sorted(set(rhythms) - with_vf, key=sha256)


def _place(row: Label) -> str:
    return replace(row.source, path=row.source.path.resolve()).place


def _identity(row: Label) -> str:
    """The same for all spellings that a manifest takes for one patient."""
    return patient_name(row.patient).casefold()
