"""A small cohort of labelled segments, as an ambulance service would keep it."""

import numpy as np
import pandas as pd
import pytest

from cpr_dl.datasets.importing import import_segments
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg


@pytest.fixture(scope="session")
def segment_arrays():
    """18 patients, six in each split. Each has 6 s of VF and of a beating heart, compressed."""
    rng, ecg, depth, rows = np.random.default_rng(0), [], [], []
    for patient in range(18):
        for name, rhythm in (("coarse_vf", "vf"), ("sinus", "non_shockable")):
            kind = ("manual", "mechanical")[patient % 2]
            made = simulate_artifact(rng, 750, kind == "mechanical")
            ecg.append(0.5 * synthetic_ecg(rng, name, 750) + 0.2 * made.signal)
            depth.append(made.references["depth"])
            rows.append((f"=p{patient}", rhythm, kind, ("train", "val", "test")[patient // 6]))
    labels = pd.DataFrame(rows, columns=["patient", "rhythm", "compressions", "split"])
    return np.array(ecg), np.array(depth), labels


@pytest.fixture
def segment_cohort(segment_arrays, tmp_path):
    """Imports those segments, after `change(ecg, labels)`, and returns the manifest."""

    def make(change=lambda ecg, labels: None, name="cohort"):
        ecg, depth, labels = (x.copy() for x in segment_arrays)
        change(ecg, labels)
        array, table, manifest = (tmp_path / f"{name}{end}" for end in (".npz", ".txt", ".csv"))
        np.savez(array, ecg=ecg, depth=depth)
        labels.to_csv(table, index=False)
        import_segments(array, table, manifest, fs=125, units="mV")
        return manifest

    return make
