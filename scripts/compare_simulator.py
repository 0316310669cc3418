"""Set the simulator beside the real train artifacts: strips, spectra and a table of measures.

CPR_DL_DATA=... python scripts/compare_simulator.py picture.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import welch

from cpr_dl.arrays import Floats
from cpr_dl.datasets.public_data import data_folder, resuscitation_spans
from cpr_dl.dsp.bands import band_limit
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import asystole_artifacts
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact

LENGTH = round(14 * RATE_HZ)
Window = tuple[Floats, dict[str, Floats]]


def unexplained_db(signal: Floats, reference: Floats) -> float:
    """The share of the artifact that a fixed filter of the reference cannot explain."""
    reference = band_limit(reference, RATE_HZ, 0.5, 40)
    lagged = np.stack([np.roll(reference, lag) for lag in range(-24, 25, 3)], axis=1)[24:-24]
    residual = np.linalg.lstsq(lagged, signal[24:-24])[1][0]
    return float(10 * np.log10(residual / np.sum(signal[24:-24] ** 2)))


def measures(signal: Floats, references: dict[str, Floats]) -> dict[str, float]:
    frequency_hz, power = welch(signal, RATE_HZ, nperseg=512)
    lags = range(round(RATE_HZ * 60 / 140), round(RATE_HZ * 60 / 70))
    return {
        "correlation with the next compression": max(
            np.corrcoef(signal[lag:], signal[:-lag])[0, 1] for lag in lags
        ),
        **{
            f"power above {edge} Hz, dB": 10
            * np.log10(power[frequency_hz > edge].sum() / power.sum())
            for edge in (2.7, 6, 12)
        },
        **{
            f"not explained by {kind}, dB": unexplained_db(signal, references[kind])
            for kind in ("impedance", "acceleration")
        },
    }


def main(picture: str) -> None:
    groups: dict[str, list[Window]] = {"real manual": []}
    for artifact in asystole_artifacts(resuscitation_spans(data_folder(), ["train"])):
        for start in range(0, len(artifact.signal) - LENGTH, LENGTH // 2):
            cut = slice(start, start + LENGTH)
            references = {kind: channel[cut] for kind, channel in artifact.references.items()}
            groups["real manual"].append((artifact.signal[cut], references))
    unbroken = SimulatorSettings(pause_share=0, onset_share=0)
    for kind in ("manual", "mechanical"):
        rngs = (np.random.default_rng(seed) for seed in range(150))
        drawn = (simulate_artifact(rng, LENGTH, kind == "mechanical", unbroken) for rng in rngs)
        groups[f"simulated {kind}"] = [
            (band_limit(one.signal, RATE_HZ, 0.5, 40), one.references) for one in drawn
        ]

    tables = [[measures(*window) for window in windows] for windows in groups.values()]
    print(f"| median (5th to 95th percentile) | {' | '.join(groups)} |\n|---|---|---|---|")
    for name in tables[0][0]:
        spreads = (np.percentile([row[name] for row in table], (50, 5, 95)) for table in tables)
        cells = ("{:.2f} ({:.2f} to {:.2f})".format(*spread) for spread in spreads)
        print(f"| {name} | {' | '.join(cells)} |")

    figure, axes = plt.subplots(11, 3, figsize=(20, 16), layout="constrained")
    for column, (name, windows) in zip(axes.T, groups.items(), strict=True):
        column[0].set_title(name)
        for strip, (signal, _) in zip(column[:-1], windows, strict=False):
            strip.plot(np.arange(LENGTH) / RATE_HZ, signal, linewidth=0.8)
            column[-1].semilogy(*welch(signal / signal.std(), RATE_HZ, nperseg=512), linewidth=0.5)
        column[-1].set(xlim=(0, 30), ylim=(1e-6, 3), xlabel="Hz")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
