"""One self-contained ONNX file, checked against torch before it is written."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor

from cpr_dl.analysis.advice import RHYTHMS
from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, warn
from cpr_dl.export.quantise import store_as_int8
from cpr_dl.export.simplify import simplified
from cpr_dl.export.streams_graph import add_streams_graph
from cpr_dl.export.tracing import Stateless, traced
from cpr_dl.export.vectors import TOLERANCE, vectors_text, vf_under_compressions
from cpr_dl.files import whole_output
from cpr_dl.models.weights import Weights, versions
from cpr_dl.runtime.contract import BASELINE_S, Metadata
from cpr_dl.runtime.model import Model
from cpr_dl.runtime.running import RunningModel
from cpr_dl.synthesis import RATE_HZ

_INT8_TOLERANCE = 0.1
_CHECKED_HOPS = (40, 1, 2, 7, 1, 33)


class ExportError(InputError):
    """The network has no ONNX graph, or that graph does not compute what the network does."""


def export(
    weights: Weights, path: str | os.PathLike[str], int8: bool = False, fuse: bool = True
) -> None:
    """Write a model and, beside it, `NAME.vectors.json` for checking a port.

    Args:
        weights: From `load_weights`.
        path: The ONNX file.
        int8: Whether to store the large weights in a byte each.
        fuse: Has no effect. Every file has one graph, for calls of any length.

    Raises:
        ExportError: If onnxruntime and torch disagree. Nothing is written then.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> from cpr_dl.models.weights import load_weights
        >>> with TemporaryDirectory() as folder:
        ...     export(load_weights("tasnet-lite"), f"{folder}/lite.onnx")
        ...     sorted(os.listdir(folder))
        ['lite.onnx', 'lite.vectors.json']
    """
    module = Stateless(weights)
    try:
        plain = traced(module)
    except RuntimeError as error:
        raise ExportError(
            f"{Path(path).name}: torch cannot export {type(weights.network).__name__}, so nothing "
            f"was written: {str(error).strip().splitlines()[0][:300]}"
        ) from error
    properties = _properties(module, weights)
    signals = vf_under_compressions(sum(_CHECKED_HOPS) * module.network.hop)
    channels = signals[: len(module.signals)].round(4).astype(np.float32)

    def written(model: onnx.ModelProto, draft: Path) -> str:
        onnx.helper.set_model_props(model, properties)
        vectors = _written(model, draft, module, channels, TOLERANCE)
        if int8:
            store_as_int8(model, exact=[x.numpy() for x in module.network.buffers()])
            vectors = _written(model, draft, module, channels, _INT8_TOLERANCE)
        return vectors

    with whole_output(path) as draft:
        try:
            # A folded matrix mixes large and small numbers, and a byte would lose the small ones.
            vectors = written(simplified(plain, module.network.hop, not int8), draft)
        except Exception as error:  # a user's network may hold what no rewrite foresees
            vectors = written(plain, draft)
            warn(
                f"{draft.name}: its graph could not be simplified ({type(error).__name__}), so it "
                "is written as traced; it is correct, but slower"
            )
        if module.network.causal and not int8:
            add_streams_graph(draft, module, channels, TOLERANCE)
        draft.with_suffix(".vectors.json").write_text(vectors)


def _properties(module: Stateless, weights: Weights) -> dict[str, str]:
    network = module.network
    metadata = Metadata(
        rate_hz=RATE_HZ,
        hop=network.hop,
        lag=network.lag,
        causal=network.causal,
        classes=list(RHYTHMS) if "rhythm" in module.results else [],
        thresholds=weights.calibration.thresholds,
        basis_signals=network.basis_signals().double().numpy().round(4).tolist(),
        versions=versions(),
        baseline_s=0.0 if network.removes_baseline else BASELINE_S,
        aligned_hops=True,
    )
    return metadata.properties() | {"provenance": json.dumps(weights.provenance)}


def _written(
    graph: onnx.ModelProto, path: Path, module: Stateless, channels: Floats, tolerance: float
) -> str:
    """Write the file, check it in calls of several lengths and hop by hop, and give its vectors."""
    onnx.checker.check_model(graph)
    path.write_bytes(graph.SerializeToString())
    model = Model(path)
    hop, count = module.network.hop, len(module.results)
    state, torch_state = model.cold_state(), list(module.cold.values())
    running, calls = RunningModel(model, appraised=True), []

    def compare(expected: Sequence[Tensor], found: Sequence[Floats], samples: int) -> None:
        for name, ours, theirs in zip(module.results, expected, found, strict=False):
            if ours.shape != theirs.shape or not np.allclose(theirs, ours.numpy(), 0, tolerance):
                raise ExportError(
                    f"{model.path.name}: onnxruntime and torch disagree on {name!r} "
                    f"in a call of {samples} samples, so nothing was written"
                )

    for part in np.split(channels, np.cumsum(_CHECKED_HOPS)[:-1] * hop, axis=1):
        outputs = module(*torch.from_numpy(part).split(1), *torch_state)
        expected, torch_state = outputs[:count], outputs[count:]
        decoded = model.with_decoded_ecg().run(part, dict(state))[:1] if model.decodes_ecg else []
        calls.append(model.run(part, state, appraised=True) + decoded)
        compare(expected, calls[-1], part.shape[1])
        if module.network.causal:
            steps = [running.run(x) for x in np.split(part, part.shape[1] // hop, axis=1)]
            compare(expected, [np.concatenate(x, axis=1) for x in zip(*steps, strict=True)], hop)
    results = {
        name: np.concatenate(parts, axis=1)[0]
        for name, parts in zip(module.results, zip(*calls, strict=True), strict=True)
    }
    return vectors_text(model, _CHECKED_HOPS, channels, results)
