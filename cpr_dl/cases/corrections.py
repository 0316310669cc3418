"""What a manifest says about one recording, for its review."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cpr_dl.analysis import intervals
from cpr_dl.analysis.compressions.no_flow import SLIVER_S
from cpr_dl.analysis.compressions.periods import SHORTEST_PAUSE_S, Compressions
from cpr_dl.analysis.compressions.quality import Quality
from cpr_dl.arrays import Floats
from cpr_dl.datasets.labels import UNKNOWN, Label, shocks_labelled, time_labelled
from cpr_dl.files import PathName
from cpr_dl.recording.device_log import LoggedShock
from cpr_dl.recording.locating import main_file
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.undating import own_span_s

_SHOWN_AS = {
    "shockable": ("vf", "vt", "shockable"),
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

    def on_clock_of(self, recording: Recording) -> "Corrections":
        """The rows on the recording's clock, whether they came on the file's or a report's."""
        labels = []
        for row in self.labels:
            start_s, end_s = own_span_s(recording, row.start_s, row.end_s)
            labels.append(replace(row, start_s=start_s, end_s=end_s))
        return Corrections(tuple(labels))

    def compressions_s(self, *kinds: str) -> Floats:
        """The intervals that a person gave one of these kinds of compressions."""
        return time_labelled(self.by_person, "compressions", kinds)

    def rhythms_s(self) -> dict[str, Floats]:
        """The intervals that a person labelled, by the report's name for their rhythm."""
        return {
            shown: time_labelled(self.by_person, "rhythm", kinds)
            for shown, kinds in _SHOWN_AS.items()
        }

    def not_shockable_s(self) -> Floats:
        """The intervals of which a person said only that they are not shockable."""
        return time_labelled(self.by_person, "rhythm", ["non_shockable"])

    def events_s(self, *events: str) -> Floats:
        """The intervals of a person's rows with one of these events."""
        return intervals.merged([(r.start_s, r.end_s) for r in self.by_person if r.event in events])

    def compressions(self, found: Compressions, whole_s: list[float]) -> Compressions:
        """The compressions with a person's word, less the slivers that rounded times leave."""
        if "compressions" not in self.corrected:
            return found
        flow_s, pause_s, unknown_s = (
            intervals.overlap(self.compressions_s(*kinds), whole_s)
            for kinds in (("manual", "mechanical", "yes"), ("none",), ("unknown",))
        )
        rough = found.corrected(flow_s, pause_s, unknown_s)
        joined_s = intervals.merged(rough.periods_s, SHORTEST_PAUSE_S)
        joined_s = intervals.without(joined_s, intervals.union(pause_s, unknown_s))
        # What is left of a period cannot be shorter than a pause, unless the person says so.
        kept_s = intervals.union(intervals.longer_than(joined_s, SHORTEST_PAUSE_S), flow_s)
        tidy = rough.corrected(kept_s, intervals.without(rough.periods_s, kept_s), unknown_s)
        observed_s = intervals.longer_than(intervals.merged(tidy.observed_s, SLIVER_S), SLIVER_S)
        return replace(tidy, observed_s=intervals.union(observed_s, kept_s))

    def kinds(self, found: Quality, periods_s: Floats) -> Quality:
        """The manual and the mechanical time, with a person's word."""
        manual_s, mechanical_s = (
            intervals.overlap(self.compressions_s(kind), periods_s)
            for kind in ("manual", "mechanical")
        )

        def corrected_s(found_s: Floats, own_s: Floats, other_s: Floats) -> Floats:
            kept_s = intervals.longer_than(intervals.without(found_s, other_s), SLIVER_S)
            return intervals.union(kept_s, own_s)

        return replace(
            found,
            manual_s=corrected_s(found.manual_s, manual_s, mechanical_s),
            mechanical_s=corrected_s(found.mechanical_s, mechanical_s, manual_s),
        )

    def shocks_s(self, found_s: Floats, logged: Iterable[LoggedShock]) -> Floats:
        """The shocks with a person's word. A row may know one by the device's own stamp."""
        rows = self.by_person
        struck_s = [
            shock.time_s
            for shock in logged
            if np.isfinite(shock.stamp_s)
            and shock.stamp_s not in shocks_labelled(rows, [shock.stamp_s])
        ]
        return shocks_labelled(rows, found_s[~np.isin(found_s, struck_s)])

    def circulation_s(self, presumed_s: Floats) -> Floats:
        """The times with a pulse, once a person's rows are laid over them."""
        for row in self.by_person:
            if row.event in ("pulse", "no_pulse"):
                change = intervals.union if row.event == "pulse" else intervals.without
                presumed_s = change(presumed_s, [row.start_s, row.end_s])
        return presumed_s


def corrections_for(labels: Iterable[Label], path: PathName) -> Corrections:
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
