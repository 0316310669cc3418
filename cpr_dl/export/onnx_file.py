"""One self-contained ONNX file, checked against torch before it is written."""

import io
import json
import os
import warnings
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from cpr_dl.analysis.advice import RHYTHMS
from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, InputWarning
from cpr_dl.export.fusion.branches import with_step
from cpr_dl.export.fusion.step import can_fuse, fused_step
from cpr_dl.export.quantise import store_as_int8
from cpr_dl.files import whole_output
from cpr_dl.models.base import State
from cpr_dl.models.weights import Weights, versions
from cpr_dl.runtime.contract import FORMAT_VERSION, OPSET, STATE_IN, STATE_OUT, Metadata
from cpr_dl.runtime.model import Model
from cpr_dl.runtime.running import RunningModel
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.simulator import simulate_artifact
from cpr_dl.synthesis.synthetic_ecg import synthetic_ecg

TOLERANCE = 1e-3
_INT8_TOLERANCE = 0.1
_CHECKED_HOPS = (40, 1, 2, 7, 1, 33)


class ExportError(InputError):
    """The exported graph does not compute what the network does."""


class _Graph(nn.Module):
    """The network with its state spread over positional inputs and outputs."""

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.network = deepcopy(weights.network).cpu().float().eval()
        self.calibration = weights.calibration
        silence = torch.zeros(1, 3 * self.network.hop)
        state: State = {}
        with torch.no_grad():
            self.advises = self.network(silence, silence, state).rhythm_logits is not None
        self.cold = {name: torch.zeros(x.shape) for name, x in state.items()}
        self.signals = ["ecg", "reference"] if self.network.uses_reference else ["ecg"]
        self.results = ["artifact", "rhythm", "compressions"] if self.advises else ["artifact"]

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        count = len(self.signals)
        state = dict(zip(self.cold, inputs[count:], strict=True))
        output = self.network(inputs[0], inputs[count - 1], state)
        results = [output.artifact]
        if self.advises:
            results.append(self.calibration.apply(output.rhythm_logits).softmax(-1))
            results.append(output.compression_logit.sigmoid())
        return (*results, *state.values())


def export(
    weights: Weights, path: str | os.PathLike[str], int8: bool = False, fuse: bool = True
) -> None:
    """Write the model and, beside it, `NAME.vectors.json` for checking a port.

    `fuse` adds a faster graph for calls of one hop, where the network has one and is not `int8`.
    """
    graph = _Graph(weights)
    model = _to_onnx(graph, weights)
    with whole_output(path) as draft:
        vectors = _written(model, draft, graph, TOLERANCE)
        if int8:
            store_as_int8(model)
            vectors = _written(model, draft, graph, _INT8_TOLERANCE)
        elif fuse and can_fuse(graph.network):
            try:
                step = fused_step(graph.network, graph.calibration, graph.cold)
                vectors = _written(with_step(model, step), draft, graph, TOLERANCE)
            except Exception:  # an edit can trip it anywhere, in torch, onnx or the check
                # Whoever edits the network should get its model without editing the fusion too.
                warnings.warn(
                    f"{draft.name}: the fused step does not match this network, so the model goes "
                    "without it, and calls of one hop take longer",
                    InputWarning,
                    stacklevel=2,
                )
                vectors = _written(model, draft, graph, TOLERANCE)
        draft.with_suffix(".vectors.json").write_text(json.dumps(vectors) + "\n")


def _written(
    model: onnx.ModelProto, path: Path, graph: _Graph, tolerance: float
) -> dict[str, object]:
    onnx.checker.check_model(model)
    path.write_bytes(model.SerializeToString())
    return _checked_vectors(graph, Model(path), tolerance)


def _to_onnx(graph: _Graph, weights: Weights) -> onnx.ModelProto:
    network, buffer = graph.network, io.BytesIO()
    axes = {name: {1: "samples"} for name in (*graph.signals, "artifact")}
    axes |= {name: {1: "hops"} for name in graph.results[1:]}
    signals = [torch.zeros(1, 3 * network.hop) for _ in graph.signals]
    with warnings.catch_warnings(), torch.no_grad():
        # The tracer warns of what it may have frozen; the check that follows settles it.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            graph,
            (*signals, *graph.cold.values()),
            buffer,  # type: ignore[arg-type]
            input_names=[*graph.signals, *(STATE_IN + name for name in graph.cold)],
            output_names=[*graph.results, *(STATE_OUT + name for name in graph.cold)],
            dynamic_axes=axes,
            opset_version=OPSET,
            # The newer exporter unrolls or freezes an LSTM's time axis.
            dynamo=False,
        )
    model = onnx.load_from_string(buffer.getvalue())
    _tidy(model, graph)
    metadata = Metadata(
        rate_hz=RATE_HZ,
        hop=network.hop,
        lag=network.lag,
        causal=network.causal,
        classes=list(RHYTHMS) if graph.advises else [],
        thresholds=weights.calibration.thresholds,
        basis_signals=network.basis_signals().detach().double().numpy().round(4).tolist(),
        versions=versions(),
    )
    onnx.helper.set_model_props(model, metadata.properties())
    return model


def _tidy(model: onnx.ModelProto, graph: _Graph) -> None:
    """State the sizes that the tracer could not infer, and drop its notes on source files."""
    shapes: dict[str, list[int | str]] = {
        "artifact": [1, "samples"],
        "rhythm": [1, "hops", len(RHYTHMS)],
        "compressions": [1, "hops"],
        **{STATE_OUT + name: list(x.shape) for name, x in graph.cold.items()},
    }
    for port in model.graph.output:
        typed = onnx.helper.make_tensor_value_info(
            port.name, onnx.TensorProto.FLOAT, shapes[port.name]
        )
        port.CopyFrom(typed)
    for node in model.graph.node:
        node.doc_string = ""


def _checked_vectors(graph: _Graph, model: Model, tolerance: float) -> dict[str, object]:
    """Run calls of several lengths, each from the state that the last one left, and hop by hop."""
    hop = graph.network.hop
    channels = _test_signals(sum(_CHECKED_HOPS) * hop)[: len(graph.signals)]
    state, torch_state = model.cold_state(), list(graph.cold.values())
    running, calls = RunningModel(model), []

    def compare(expected: Sequence[Tensor], found: Sequence[Floats], samples: int) -> None:
        for name, ours, theirs in zip(graph.results, expected, found, strict=False):
            if ours.shape != theirs.shape or not np.allclose(theirs, ours.numpy(), 0, tolerance):
                raise ExportError(
                    f"{model.path.name}: onnxruntime and torch disagree on {name!r} "
                    f"in a call of {samples} samples, so nothing was written"
                )

    for part in np.split(channels, np.cumsum(_CHECKED_HOPS)[:-1] * hop, axis=1):
        with torch.no_grad():
            expected = graph(*torch.from_numpy(part).split(1), *torch_state)
        torch_state = expected[len(graph.results) :]
        found = model.run(part, state)
        compare(expected, found, part.shape[1])
        if graph.network.causal:
            steps = [running.run(x) for x in np.split(part, part.shape[1] // hop, axis=1)]
            compare(expected, [np.concatenate(x, axis=1) for x in zip(*steps, strict=True)], hop)
        calls.append(found)
    results = {
        name: np.concatenate(parts, axis=1)[0]
        for name, parts in zip(graph.results, zip(*calls, strict=True), strict=True)
    }
    return {
        "format_version": FORMAT_VERSION,
        "hop": hop,
        "causal": graph.network.causal,
        "call_samples": [hops * hop for hops in _CHECKED_HOPS],
        "tolerance": TOLERANCE,
        "inputs": {n: _listed(x) for n, x in zip(graph.signals, channels, strict=True)},
        "outputs": {name: _listed(x) for name, x in results.items()},
    }


def _test_signals(length: int) -> Floats:
    rng = np.random.default_rng(0)
    artifact = simulate_artifact(rng, length, mechanical=False)
    ecg = synthetic_ecg(rng, "coarse_vf", length) + 0.3 * artifact.signal
    return np.stack((ecg, artifact.references["impedance"])).round(4).astype(np.float32)


def _listed(values: Floats) -> object:
    return values.astype(float).round(5).tolist()
