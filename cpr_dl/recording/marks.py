"""Notes by which WFDB and EDF files carry what their formats have no field for."""

import re
from collections.abc import Iterable

from cpr_dl.recording.names import plain

GAP = "No signal"
"""An EDF annotation over samples that are missing."""
PADDING = "Padding"
"""An EDF annotation over the samples that only fill the last data record."""
SHOCK = "Shock"
"""An EDF annotation at a shock that the device logged."""

_SHOCK = re.compile(
    r"(dc |defib )?(sc?hock|defib(rillation)?)\d*( (delivered|given|abgegeben|nr|\d+j?|j|joules?))*"
)
_PULSE = re.compile(r"(rosc|return of (spontaneous )?circulation)( \d+)?")
_NO_PULSE = re.compile(r"(re ?arrest|rosc lost|loss of (rosc|circulation))( \d+)?")
_START = re.compile(r"First sample at (-?\d{1,15}\.\d+) s")


def is_shock(note: str) -> bool:
    """Whether a note is of a shock given: `Shock 2, 150 J` is, and `Shock advised` is not."""
    return bool(_SHOCK.fullmatch(plain(note[:60])))


def circulation_marks(notes: Iterable[tuple[float, str]]) -> tuple[tuple[float, bool], ...]:
    """The times of notes such as `ROSC` and `Re-arrest`, and whether each says "a pulse"."""
    return tuple(
        (time_s, pattern is _PULSE)
        for time_s, note in sorted(notes)
        for pattern in (_PULSE, _NO_PULSE)
        if pattern.fullmatch(plain(note[:60]))
    )


def start_note(start_s: float) -> str:
    """The note that keeps the source file's clock."""
    return f"First sample at {start_s:.6f} s"


def stated_start_s(notes: Iterable[str]) -> float:
    """The time that a `start_note` among the notes gives; without one, clocks start at zero."""
    return next((float(m[1]) for note in notes if (m := _START.fullmatch(note.strip()))), 0.0)
