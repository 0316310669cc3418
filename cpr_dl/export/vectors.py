"""Test vectors: the signals on which an exported model is checked, and what it made of them."""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.runtime.contract import FORMAT_VERSION
from cpr_dl.runtime.model import Model
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

TOLERANCE = 1e-3


def vf_under_compressions(length: int) -> Floats:
    """[2, length]: the ECG and the impedance."""
    rng = np.random.default_rng(0)
    artifact = simulate_artifact(rng, length, mechanical=False)
    ecg = synthetic_ecg(rng, "coarse_vf", length) + 0.3 * artifact.signal
    return np.stack((ecg, artifact.references["impedance"]))


def vectors_text(
    model: Model, call_hops: Sequence[int], channels: Floats, outputs: Mapping[str, Floats]
) -> str:
    """The content of `NAME.vectors.json`, in which a missing sample is null."""
    vectors = {
        "format_version": FORMAT_VERSION,
        "hop": model.metadata.hop,
        "causal": model.metadata.causal,
        "call_samples": [hops * model.metadata.hop for hops in call_hops],
        "tolerance": TOLERANCE,
        "inputs": dict(zip(("ecg", "reference"), map(_listed, channels), strict=False)),
        "outputs": {name: _listed(values) for name, values in outputs.items()},
    }
    return json.dumps(vectors) + "\n"


def _listed(values: Floats) -> object:
    return np.where(np.isnan(values), np.array(None), values.astype(float).round(5)).tolist()
