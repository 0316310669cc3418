"""Recorded noise, from the MIT-BIH Noise Stress Test Database."""

from pathlib import Path

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.datasets.folder import required
from cpr_dl.datasets.spans import Source
from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.resample import resample


def noise_records(folder: Path) -> Floats:
    """nstdb's wander, electrode motion and muscle noise at the model's rate, each of unit RMS."""
    paths = (required(folder / f"nstdb/{name}.hea") for name in ("bw", "em", "ma"))
    # The records are uncalibrated. Any unit serves, since the noise is scaled afterwards.
    records = (Source(path.stem, path, units="5uV", lead=0).read() for path in paths)
    noise = np.stack([resample(record.ecg, record.fs, RATE_HZ) for record in records])
    noise -= noise.mean(axis=1, keepdims=True)
    return np.asarray(noise / noise.std(axis=1, keepdims=True), np.float32)


def noise_of_split(records: Floats, split: str) -> Floats:
    """The part of `noise_records` that a split may use: train has the first 70%."""
    first, last = {"train": (0.0, 0.7), "val": (0.7, 0.85), "test": (0.85, 1.0)}[split]
    return records[:, round(first * records.shape[1]) : round(last * records.shape[1])]
