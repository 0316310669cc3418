"""The picture behind `Advice.plot`, kept apart because matplotlib is slow to import."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from cpr_dl.dsp.gaps import runs

_LINES = {
    "shockable": "#d55e00",
    "organised": "#009e73",
    "asystole": "#0072b2",
    "compressions": "#555555",
}
_BACKGROUNDS = {"shock": "#f6d5c0", "undecided": "#e4e4e4"}


def plot_advice(columns: Mapping[str, NDArray[Any]], ax: Axes | None) -> Axes:
    """Draw the columns of an `Advice`. Time in which no shock is advised stays white."""
    if ax is None:
        _, ax = plt.subplots(figsize=(10, 3), layout="constrained")
    time_s = columns["time_s"]
    for name, colour in _LINES.items():
        style = ":" if name == "compressions" else "-"
        ax.plot(time_s, columns[f"p_{name}"], style, color=colour, linewidth=1.2, label=name)

    # A decision stands until the next row.
    edges_s = np.append(time_s, time_s[-1:])
    for decision, colour in _BACKGROUNDS.items():
        spans_s = edges_s[runs(columns["decision"] == decision)]
        spans = [(start, end - start) for start, end in spans_s]
        ax.broken_barh(spans, (0, 1), color=colour, linewidth=0, label=decision, zorder=0)
    ax.set(xlabel="time (s)", ylabel="probability", ylim=(-0.02, 1.02))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False)
    return ax
