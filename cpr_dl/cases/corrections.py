"""What a manifest says about one recording, for its review."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from cpr_dl.analysis import intervals
from cpr_dl.arrays import Floats
from cpr_dl.datasets.labels import UNKNOWN, Label, time_labelled
from cpr_dl.recording.locating import main_file

_SHOWN_AS = {
    "shockable": ("vf", "vt"),
    "organised": ("sinus", "organised"),
    "asystole": ("asystole",),
    "uncertain": (UNKNOWN,),
}


@dataclass(frozen=True)
class Corrections:
    """One recording's rows. Only a person's change its figures; a model's are a draft to check."""

    labels: tuple[Label, ...] = ()

    @property
    def by_person(self) -> list[Label]:
        """The rows that change figures."""
        return [label for label in self.labels if label.labelled_by == "person"]

    @property
    def corrected(self) -> tuple[str, ...]:
        """Which of "compressions", "rhythms", "shocks" and "pulse" a person has labelled."""
        rows = self.by_person
        touched = {
            "compressions": any(row.compressions for row in rows),
            "rhythms": any(row.rhythm for row in rows),
            "shocks": any(row.event in ("shock", "no_shock") for row in rows),
            "pulse": any(row.event in ("pulse", "no_pulse") for row in rows),
        }
        return tuple(what for what, is_touched in touched.items() if is_touched)

    def compressions_s(self, *kinds: str) -> Floats:
        """The intervals that a person gave one of these kinds of compressions."""
        return time_labelled(self.by_person, "compressions", kinds)

    def rhythms_s(self) -> dict[str, Floats]:
        """The intervals that a person labelled, by the report's name for their rhythm."""
        return {
            shown: time_labelled(self.by_person, "rhythm", kinds)
            for shown, kinds in _SHOWN_AS.items()
        }

    def circulation_s(self, presumed_s: Floats) -> Floats:
        """The times with a pulse, once a person's rows are laid over them."""
        for row in self.by_person:
            if row.event in ("pulse", "no_pulse"):
                change = intervals.union if row.event == "pulse" else intervals.without
                presumed_s = change(presumed_s, [row.start_s, row.end_s])
        return presumed_s


def corrections_for(labels: Iterable[Label], path: str | os.PathLike[str]) -> Corrections:
    """Pick one recording's rows.

    Args:
        labels: What `cpr_dl.datasets.manifest.read_labels` gives.
        path: The recording, by any of its files.

    Returns:
        Its rows, which may be none.

    Example:
        >>> from cpr_dl.datasets.spans import Source
        >>> source = Source("a.csv", Path("a.csv").resolve())
        >>> shock = Label(source, "a", "train", 61.0, 61.0, event="shock")
        >>> corrections_for([shock], "a.csv").corrected, corrections_for([shock], "b.csv").corrected
        (('shocks',), ())
    """
    labels, wanted = list(labels), main_file(Path(path)).resolve()
    same = {p for p in {row.source.path for row in labels} if main_file(p).resolve() == wanted}
    return Corrections(tuple(row for row in labels if row.source.path in same))
