"""Prints the largest error of OpenVINO on a model's test vectors. A process of its own can crash.

python openvino_runner.py MODEL.onnx
"""

import json
import sys
from pathlib import Path

import numpy as np

# Importing OpenVINO reports to its makers, unless this is missing.
sys.modules["openvino_telemetry"] = None
import openvino  # noqa: E402


def largest_error(path, vectors, fixed):
    core, hop = openvino.Core(), vectors["hop"]
    model = core.read_model(path)
    signals = {name: np.array([x], np.float32) for name, x in vectors["inputs"].items()}
    calls = vectors["call_samples"]
    if fixed:
        model.reshape(dict.fromkeys(signals, (1, hop)))
        calls = [hop] * (sum(calls) // hop)
    settings = {"INFERENCE_PRECISION_HINT": "f32", "INFERENCE_NUM_THREADS": 1}
    compiled = core.compile_model(model, "CPU", settings)
    state = {
        name: np.zeros(port.shape, np.float32)
        for port in compiled.inputs
        for name in port.names
        if name.startswith("state_")
    }
    found = {name: [] for name in vectors["outputs"]}
    for length, stop in zip(calls, np.cumsum(calls), strict=True):
        outputs = compiled(
            {name: x[:, stop - length : stop] for name, x in signals.items()} | state
        )
        state = {name: outputs[f"next_{name}"] for name in state}
        for name, parts in found.items():
            parts.extend(outputs[name][0])
    return float(
        np.max([np.abs(np.subtract(found[n], x)).max() for n, x in vectors["outputs"].items()])
    )


if __name__ == "__main__":
    path = Path(sys.argv[1])
    vectors = json.loads(path.with_suffix(".vectors.json").read_text())
    for fixed in (False, True) if vectors["causal"] else (False,):
        print(largest_error(path, vectors, fixed), flush=True)
