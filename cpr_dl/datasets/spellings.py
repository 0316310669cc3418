"""Labels and patients' names as people write them."""

import re
import unicodedata

from cpr_dl.datasets.manifest_table import Row
from cpr_dl.errors import InputError

_YES, _NO = ("yes", "y", "true", "1", "1.0"), ("no", "n", "false", "0", "0.0")
_RHYTHMS = {
    **dict.fromkeys(("organized", "org", "or", "pea"), "organised"),
    **dict.fromkeys(("asy", "asys", "as"), "asystole"),
    **dict.fromkeys(("nonshockable", "not_shockable", "nsh"), "non_shockable"),
    "sh": "shockable",
    "nsr": "sinus",
}
_OTHER_WORDS = {
    "rhythm": _RHYTHMS,
    "shockable": _RHYTHMS | dict.fromkeys(_YES, "shockable") | dict.fromkeys(_NO, "non_shockable"),
    "compressions": dict.fromkeys(_YES, "yes") | dict.fromkeys(_NO, "none"),
    "split": {"training": "train", "validation": "val", "valid": "val", "testing": "test"},
}


def choice(row: Row, column: str, choices: tuple[str, ...]) -> str:
    """Which of `choices` a row's cell stands for; empty if it is.

    >>> choice({"rhythm": "Not shockable"}, "rhythm", ("shockable", "non_shockable"))
    'non_shockable'
    """
    word = re.sub(r"[\s-]+", "_", row.get(column, "").lower())
    word = _OTHER_WORDS.get(column, {}).get(word, word)
    if word and word not in choices:
        is_binary = column == "rhythm" and word in _YES + _NO
        hint = ". If it means shockable or not, name the column shockable" if is_binary else ""
        raise InputError(f"{column} is {row[column]!r}; use {', '.join(choices)}{hint}")
    return word


def patient_name(cell: str) -> str:
    """In one spelling, or a stray no-break space would make a second patient."""
    return " ".join(unicodedata.normalize("NFKC", cell).split())
