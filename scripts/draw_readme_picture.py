"""Draw docs/before-and-after.png: two real strips, as recorded and as cleaned from the ECG alone.

    python scripts/draw_readme_picture.py [--method M] [--data FOLDER] [PNG]

Both lie in val spans of zoll_x, which `cpr-dl data fetch --only zoll_x` downloads.
"""

import argparse
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import cpr_dl
from cpr_dl.cases.provenance import made_by, weights_of
from cpr_dl.datasets.folder import data_folder

PICTURE = Path(__file__).resolve().parents[1] / "docs/before-and-after.png"
STARTS_S = {"Compressions over asystole": 261.0, "Compressions over an organised rhythm": 1260.0}
CREDIT = "Recording: the vitabel project, © 2024 Hackl, Kern, Orlob and contributors, MIT licence."
SPAN_S, LEAD_IN_S = 7.0, 30.0
LIMITS_MV = {"Recorded": (-2.0, 2.0), "Cleaned": (-1.5, 1.0)}
# The large squares of ECG paper.
SQUARE_S, SQUARE_MV = 0.2, 0.5
BLUE = "#1558c9"


def rule_paper(axes: Axes, label: str, ink: str) -> None:
    low_mv, high_mv = LIMITS_MV[label]
    lines = {"colors": "#f3c4be", "linewidths": 0.5, "zorder": 0}
    axes.vlines(np.arange(0, SPAN_S + SQUARE_S, SQUARE_S), low_mv, high_mv, **lines)
    axes.hlines(np.arange(low_mv, high_mv + SQUARE_MV, SQUARE_MV), 0, SPAN_S, **lines)
    axes.set(xlim=(0, SPAN_S), ylim=(low_mv, high_mv), aspect=SQUARE_S / SQUARE_MV)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_color("#f3c4be")
    if axes.get_subplotspec().is_first_col():
        axes.set_ylabel(label, color=ink, size=12)


def draw(recording: cpr_dl.Recording, method: str) -> Figure:
    figure = Figure(figsize=(11, 2.65), layout="constrained")
    heights_mv = [high - low for low, high in LIMITS_MV.values()]
    columns = figure.subplots(2, len(STARTS_S), height_ratios=heights_mv).T
    for (above, below), (title, start_s) in zip(columns, STARTS_S.items(), strict=True):
        ecg = recording.ecg[recording.between(start_s - LEAD_IN_S, start_s + SPAN_S + 2)]
        out = cpr_dl.clean(ecg, recording.fs, method=method)
        time_s = out.time_s - LEAD_IN_S
        above.set_title(title, size=12)
        above.plot(time_s, ecg, color="black", lw=0.9)
        below.plot(time_s, out.ecg, color=BLUE, lw=0.9)
        band = out.ecg - out.error_mv, out.ecg + out.error_mv
        below.fill_between(time_s, *band, color=BLUE, alpha=0.25, lw=0)
        rule_paper(above, "Recorded", "black")
        rule_paper(below, "Cleaned", BLUE)
    key = f"A square is {SQUARE_S} s by {SQUARE_MV} mV."
    if np.isfinite(out.error_mv).any():
        key += " Shaded: the expected error."
    figure.supxlabel(f"{key} {CREDIT} {made_by(weights_of(method))}", size=7, color="#566173")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", type=Path, default=PICTURE)
    parser.add_argument("--method", default="tasnet")
    parser.add_argument("--data", type=Path, help="The public data [default: CPR_DL_DATA].")
    given = parser.parse_args()
    recording = cpr_dl.read(data_folder(given.data) / "cpr/zoll_x/case.json.bz2")
    draw(recording, given.method).savefig(full_colour := BytesIO(), dpi=160)
    # A palette makes the file a third of the size.
    Image.open(full_colour).convert("RGB").quantize(64).save(given.picture, optimize=True)
    print(f"wrote {given.picture}")


if __name__ == "__main__":
    main()
