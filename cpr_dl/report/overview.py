"""A picture of one stretch of a recording, before and after cleaning."""

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from cpr_dl.arrays import Floats
from cpr_dl.files import PathName, whole_output
from cpr_dl.recording import Recording

_SHOWN_S = 10


def save_overview(
    path: PathName, recording: Recording, clean: Floats, truth: Floats | None = None
) -> None:
    """Draw the stretch in which compressions are most steadily strong, with the truth if known."""
    length = round(_SHOWN_S * recording.fs)
    removed = np.sqrt(np.abs(np.nan_to_num(recording.ecg - clean)))
    start = max(int(np.argmax(uniform_filter1d(removed, length, mode="constant"))) - length // 2, 0)
    shown = slice(start, start + length)
    strips = {"Recorded": recording.ecg, "Cleaned": clean}
    if truth is not None:
        strips["True ECG"] = truth
    elif recording.device_clean is not None:
        strips["The device's filter"] = recording.device_clean
    figure = Figure(figsize=(11, 2 * len(strips)), layout="constrained")
    axes = figure.subplots(len(strips), sharex=True, sharey=True)
    for strip, (name, signal) in zip(axes, strips.items(), strict=True):
        strip.plot(recording.time_s[shown], signal[shown], color="black", linewidth=0.9)
        strip.set_title(name, loc="left")
        strip.set_ylabel("mV")
        strip.grid(color="mistyrose")
    axes[-1].set_xlabel("s")
    with whole_output(path) as draft:
        figure.savefig(draft, dpi=110)
