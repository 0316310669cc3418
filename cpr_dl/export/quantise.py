"""Stores a graph's large weights as int8. They are widened again when the model is loaded.

Activations stay in float32: scaling them call by call would make the output depend on the chunking.
"""

from collections.abc import Sequence

import numpy as np
import onnx
from onnx import helper, numpy_helper

from cpr_dl.arrays import Floats

_FEWEST_WEIGHTS = 4096


def store_as_int8(model: onnx.ModelProto, exact: Sequence[Floats] = ()) -> None:
    """Change `model` in place. Matrices in `exact`, such as a fixed filter bank, are spared."""
    graph = model.graph
    learned = {
        name for n in graph.node if n.op_type in ("MatMul", "Gemm", "LSTM") for name in n.input
    }
    for tensor in [tensor for tensor in graph.initializer if tensor.name in learned]:
        weights, name = numpy_helper.to_array(tensor), tensor.name
        if weights.size < _FEWEST_WEIGHTS or any(np.array_equal(weights, x) for x in exact):
            continue
        step = np.maximum(np.abs(weights).max(axis=-1, keepdims=True), 1e-12) / np.float32(127)
        tensor.CopyFrom(
            numpy_helper.from_array(np.rint(weights / step).astype(np.int8), f"{name}_int8")
        )
        graph.initializer.append(numpy_helper.from_array(step, f"{name}_step"))
        graph.node.insert(0, helper.make_node("Mul", [f"{name}_wide", f"{name}_step"], [name]))
        widen = helper.make_node(
            "Cast", [f"{name}_int8"], [f"{name}_wide"], to=onnx.TensorProto.FLOAT
        )
        graph.node.insert(0, widen)
