"""Label cprdat_case1 from its ECG alone, and compare with its physicians' compression periods.

    CPR_DL_DATA=FOLDER python scripts/check_labelling.py [MODEL]

It is a test patient: nothing is to be tuned on what this prints. Exits 1 if a goal is missed.
"""

import sys

import numpy as np
import pandas as pd

from cpr_dl import read
from cpr_dl.analysis import intervals
from cpr_dl.datasets.labelling import draft_labels
from cpr_dl.datasets.public_data import data_folder, resuscitation_spans

CASE = "cprdat_case1"
LEAST_COVERED, LEAST_RIGHT = 0.6, 0.98


def shared_s(first, second) -> float:
    return intervals.total_s(intervals.overlap(first, second))


def main(model: str | None = None) -> None:
    folder = data_folder(None)
    recording = read(folder / "cpr" / CASE / "ShockElectrodes.csv.bz2", units="mV")
    marked_s = pd.read_csv(folder / "cpr" / CASE / "Ann_CC-periods.csv.bz2").to_numpy()[:, 1:]
    marked_s = intervals.overlap(marked_s, [recording.start_s, np.inf])
    spans = [span for span in resuscitation_spans(folder) if span.source.name == CASE]
    organised_s = [(span.start_s, span.end_s) for span in spans if span.rhythm == "organised"]

    stretches = draft_labels(recording, model).stretches
    compressed_s = intervals.merged([s[:2] for s in stretches if s.compressions != "none"])
    clean_s = intervals.merged([s[:2] for s in stretches if s.compressions == "none"])
    both_s = shared_s(compressed_s, marked_s)
    covered = both_s / intervals.total_s(marked_s)
    right = both_s / (intervals.total_s(compressed_s) or np.nan)
    shockable_s = shared_s([s[:2] for s in stretches if s.rhythm == "vf"], organised_s)
    print(f"of the physicians' {intervals.total_s(marked_s):.0f} s, given a span: {covered:.1%}")
    print(f"of the time labelled as compressions, right: {right:.1%}")
    print(f"organised rhythm (model-labelled) called shockable: {shockable_s:.0f} s")
    print(
        f"of {intervals.total_s(clean_s):.0f} s labelled as clean, under compressions: "
        f"{shared_s(clean_s, marked_s):.0f} s"
    )
    sys.exit(not (covered >= LEAST_COVERED and right >= LEAST_RIGHT and not shockable_s))


if __name__ == "__main__":
    main(*sys.argv[1:2])
