"""The tables of docs/outcome.md: each real shock's success, and AMSA against the pause next to it.

After Verboom 2020, chapter 6.

    CPR_DL_DATA=FOLDER python scripts/compare_amsa.py
"""

import os
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import cpr_dl
from cpr_dl.analysis.shock_success import SEGMENT_S, Segments, amsa_before_shock
from cpr_dl.cases.case import review
from cpr_dl.cases.facts import case_rows
from cpr_dl.cases.shocks import shock_segments
from cpr_dl.datasets.sources.defibrillators import resuscitation_spans
from cpr_dl.datasets.spans import by_source

METHODS = ("auto", "tasnet", "tasnet-offline", "mcramp", "kalman-harmonic", "rls")
# Enough for every method to settle, and for a shock to be judged.
BEFORE_S, AFTER_S = 90, 65
# Labelled spans no further apart than this are neighbours.
NEAR_S = 5
EDGE_S = 1


def read_with_shocks(source):
    recording = source.read()
    log = source.path.with_name("Defibrillations.csv.bz2")
    if not log.exists():
        return recording
    return replace(recording, shocks_s=pd.read_csv(log).timestamp.to_numpy())


def around(recording, middle_s):
    span = recording.between(middle_s - BEFORE_S, middle_s + AFTER_S)
    time_s = recording.time_s[span]

    def within(times_s):
        return times_s[(times_s >= time_s[0]) & (times_s <= time_s[-1])]

    return replace(
        recording,
        ecg=recording.ecg[span],
        start_s=time_s[0],
        references={kind: signal[span] for kind, signal in recording.references.items()},
        compressions_s=within(recording.compressions_s),
        shocks_s=within(recording.shocks_s),
        device_clean=None,
    )


def labelled_borders(spans):
    """Segments on the two sides of each place where compressions start or stop during VF."""
    for first, second in pairwise(sorted(spans, key=lambda span: span.start_s)):
        is_pause = first.compressions == "none", second.compressions == "none"
        is_near = second.start_s - first.end_s <= NEAR_S
        if first.rhythm == second.rhythm == "vf" and sum(is_pause) == 1 and is_near:
            ends_s = first.end_s - EDGE_S, second.start_s + EDGE_S + SEGMENT_S
            yield Segments(*(ends_s if is_pause[0] else reversed(ends_s)))


def compare(recording, segments):
    """Every method is measured on the same two segments."""
    excerpt = around(recording, segments.compressions_end_s)
    recorded = amsa_before_shock(excerpt, excerpt.ecg, segments)
    row = {
        "at": f"{segments.compressions_end_s:.0f} s",
        "pause": recorded.amsa_pause_mv_hz,
        "no filter": recorded.amsa_compressions_mv_hz,
    }
    for method in METHODS:
        cleaned = cpr_dl.clean(excerpt, method=method, with_advice=False).ecg
        row[method] = amsa_before_shock(excerpt, cleaned, segments).amsa_cleaned_mv_hz
    return row


def print_table(table):
    cells = table.map(lambda value: f"{value:.1f}" if isinstance(value, float) else value)
    for row in [table.columns, ["---"] * table.shape[1], *cells.fillna("").to_numpy()]:
        print(f"| {' | '.join(row)} |")
    print()


def main():
    shocks, pairs = [], []
    for source, spans in by_source(resuscitation_spans(Path(os.environ["CPR_DL_DATA"]))).items():
        recording, places = read_with_shocks(source), list(labelled_borders(spans))
        for shock_s in recording.shocks_s:
            case = review(around(recording, shock_s))
            number = int(np.searchsorted(case.recording.shocks_s, shock_s))
            shock, segments = case_rows(case)["shocks"][number], shock_segments(case)[number]
            has_both = np.isfinite(segments).all()
            places += [segments] if has_both else []
            shocks.append(
                {
                    "recording": source.name,
                    "shock": f"{shock_s:.0f} s",
                    "rhythm before": shock["rhythm_before"],
                    "success": {True: "yes", False: "no", None: "not judged"}[shock["success"]],
                    "both segments": "yes" if has_both else "no",
                }
            )
        pairs += [{"recording": source.name, **compare(recording, place)} for place in places]
    print_table(pd.DataFrame(shocks))

    table = pd.DataFrame(pairs)
    errors = table[["no filter", *METHODS]].sub(table.pause, axis=0)
    summaries = {"median difference": errors.median(), "mean distance": errors.abs().mean()}
    rows = [{"recording": name, **values} for name, values in summaries.items()]
    print_table(pd.DataFrame([*pairs, *rows]).astype(object).where(pd.notna, None))


if __name__ == "__main__":
    main()
