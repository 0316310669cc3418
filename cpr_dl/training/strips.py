"""A picture of val mixtures and what a network makes of them."""

from pathlib import Path

import numpy as np
import torch
from matplotlib.figure import Figure

from cpr_dl.files import whole_output
from cpr_dl.models.base import Network
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.training.mixing import Mixtures
from cpr_dl.training.module import run_aligned

_MOST_STRIPS = 6


@torch.no_grad()
def save_strips(network: Network, batch: Mixtures, path: Path) -> None:
    output, batch = run_aligned(network, batch, {})
    count = min(len(batch.mixture), _MOST_STRIPS)
    time_s = np.arange(batch.mixture.shape[1]) / RATE_HZ
    figure = Figure(figsize=(12, 1 + 1.6 * count), layout="constrained")
    axes = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    for row, strip in enumerate(axes):
        strip.plot(time_s, batch.mixture[row], color="0.78", linewidth=0.8, label="mixture")
        strip.plot(time_s, batch.ecg[row], color="black", linewidth=0.8, label="true ECG")
        estimate = batch.mixture[row] - output.artifact[row]
        strip.plot(time_s, estimate, color="tab:red", linewidth=0.8, label="estimate")
        strip.set_ylabel("mV")
    axes[0].legend(ncols=3, loc="upper right")
    axes[-1].set_xlabel("s")
    with whole_output(path) as draft:
        figure.savefig(draft, dpi=100)
