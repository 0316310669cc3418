"""Adds to a model the second graph, with which the package steps many streams in one call."""

from pathlib import Path

import numpy as np
import onnx

from cpr_dl.arrays import Floats
from cpr_dl.export.simplify import simplified
from cpr_dl.export.tracing import Stateless, traced_for_streams
from cpr_dl.runtime.contract import STREAMS_GRAPH
from cpr_dl.runtime.model import Model
from cpr_dl.runtime.running import RunningModel
from cpr_dl.runtime.streams_graph import packed

_CHECKED_STREAMS = 4


def add_streams_graph(path: Path, module: Stateless, channels: Floats, tolerance: float) -> None:
    """Rewrite the file with that graph, if the network has one that agrees with the first.

    A network without one still works everywhere: each of its streams makes its own calls.
    """
    contents = path.read_bytes()
    model = onnx.load_from_string(contents)
    try:
        second = _without_constants_of(model, simplified(traced_for_streams(module), 1))
        model.metadata_props.add(key=STREAMS_GRAPH, value=packed(second.SerializeToString()))
        path.write_bytes(model.SerializeToString())
        agrees = _agrees(Model(path), channels, tolerance)
    except Exception:  # a user's network may hold what no rewrite foresees
        agrees = False
    if not agrees:
        path.write_bytes(contents)


def _without_constants_of(first: onnx.ModelProto, second: onnx.ModelProto) -> onnx.ModelProto:
    """Where both hold a constant, the second reads the first's. Its other names become short."""
    shared = {_content(constant): constant.name for constant in first.graph.initializer}
    graph = second.graph
    names = {port.name: port.name for port in (*graph.input, *graph.output)} | {"": ""}
    names |= {x.name: shared[_content(x)] for x in graph.initializer if _content(x) in shared}
    own = [constant for constant in graph.initializer if constant.name not in names]

    def renamed(name: str) -> str:
        return names.setdefault(name, f"~{len(names)}")

    for node in graph.node:
        node.name = ""
        node.input[:], node.output[:] = map(renamed, node.input), map(renamed, node.output)
    for constant in own:
        constant.name = renamed(constant.name)
    graph.ClearField("initializer")
    graph.initializer.extend(own)
    return second


def _content(constant: onnx.TensorProto) -> object:
    return constant.data_type, tuple(constant.dims), constant.raw_data


def _agrees(model: Model, channels: Floats, tolerance: float) -> bool:
    """Step streams of different signals together and each alone, with a call alone in between."""
    hop = model.metadata.hop
    signals = np.array(
        [np.roll(channels, 100 * i, 1) * (1 + i) / 4 for i in range(_CHECKED_STREAMS)]
    )
    together, alone = ([RunningModel(model, appraised=True) for _ in signals] for _ in range(2))
    for number, hops in enumerate(np.split(signals, signals.shape[2] // hop, axis=2)):
        expected = [stream.run(x) for stream, x in zip(alone, hops, strict=True)]
        if number % 10 == 5:
            for stream, x in zip(together, hops, strict=True):
                stream.run(x)
            continue
        found = RunningModel.run_together(together, hops)
        for output, *by_stream in zip(found, *expected, strict=True):
            if not np.allclose(output, np.concatenate(by_stream), 0, tolerance):
                return False
    return True
