"""General rewrites that make any network's graph faster, and leave its output as it was.

A step of one hop costs mostly what its operators cost to call, and most operators of a traced graph
only work out shapes or move axes. Removing them here lets a network be written to be read.
"""

import numpy as np
import onnx

from cpr_dl.export.batch_axis import drop_batch_axis
from cpr_dl.export.graph import Array, Graph, attribute, shape_of
from cpr_dl.export.linear_runs import fold_linear_runs
from cpr_dl.runtime.contract import STATE_IN, STATE_OUT, STREAMS

_RESHAPES = {"Reshape", "Flatten", "Squeeze", "Unsqueeze", "Identity"}
# These do nothing at all when their output has the shape and type of their input.
_MAY_BE_IDLE = {"Cast", "Concat", "Expand", "Slice"}
_SLICE_STEPS = slice(4, None)


def simplified(model: onnx.ModelProto, hop: int, fold_products: bool = True) -> onnx.ModelProto:
    """An equal graph of fewer operators. Its states may have other shapes.

    Args:
        model: As traced, with one free size, and with the shapes of its ports stated.
        hop: The free size is a multiple of this.
        fold_products: Whether runs of linear operators become single matrices.
    """
    graph = Graph(model, hop)
    _fold_constants(graph)
    _merge_reshapes(graph)
    drop_batch_axis(graph)
    _merge_reshapes(graph)
    _shape_states_as_used(graph)
    if fold_products:
        fold_linear_runs(graph)
    _merge_reshapes(graph)
    _widen_gains(graph)
    return graph.to_model()


def _fold_constants(graph: Graph) -> None:
    """Store, once, each value that depends on neither the samples nor their number."""
    trials, from_samples = graph.trials(), set(graph.inputs)
    for node in graph.nodes:
        if node.op_type != "Shape" and from_samples.intersection(node.input):
            from_samples.update(node.output)
    stored: dict[object, str] = {}
    replacements = {}
    for name, (first, *others) in trials.items():
        if name not in from_samples and all(np.array_equal(first, x) for x in others):
            key = first.dtype, first.shape, first.tobytes()
            replacements[name] = stored[key] = stored.get(key) or graph.constant(first)
    graph.redirect(replacements)


def _merge_reshapes(graph: Graph) -> None:
    """Make each chain of operators that keep the order of the values one reshape, or none."""
    trials = graph.trials()
    origins: dict[str, str] = {}
    first_with_shape, replacements = {}, {}
    for index, node in enumerate(graph.nodes):
        if not _only_reshapes(node, trials):
            continue
        output, shape = node.output[0], shape_of(trials[node.output[0]])
        origin = origins[output] = origins.get(node.input[0], node.input[0])
        first_with_shape[origin, shape_of(trials[origin])] = origin
        replacements[output] = first_with_shape.setdefault((origin, shape), output)
        sizes = [size if isinstance(size, int) else -1 for size in shape]
        if sizes.count(-1) <= 1:
            graph.nodes[index] = graph.node("Reshape", [origin, graph.constant(sizes)], output)
    graph.redirect(replacements)


def _only_reshapes(node: onnx.NodeProto, trials: dict[str, list[Array]]) -> bool:
    if node.op_type not in {*_RESHAPES, *_MAY_BE_IDLE, "Transpose"}:
        return False
    given, made = trials[node.input[0]], trials[node.output[0]]
    if not all(value.size for value in made):
        return False
    if node.op_type == "Transpose":
        shape = shape_of(given)
        moved = [axis for axis in attribute(node, "perm") if shape[axis] != 1]
        return moved == sorted(moved)
    if node.op_type == "Slice" and any(trials[x][0].min() < 0 for x in node.input[_SLICE_STEPS]):
        return False
    is_idle = shape_of(given) == shape_of(made) and given[0].dtype == made[0].dtype
    return node.op_type in _RESHAPES or is_idle


def _shape_states_as_used(graph: Graph) -> None:
    """A state that is only read through a reshape takes that shape, on its way in and out."""
    for name, shape in graph.inputs.items():
        readers = [node for node in graph.nodes if name in node.input]
        port = STATE_OUT + name.removeprefix(STATE_IN)
        # Rows keep their shape, since a caller may set one, such as the kind of reference.
        if len(shape) <= 2 or STREAMS in shape or [node.op_type for node in readers] != ["Reshape"]:
            continue
        sizes = readers[0].input[1]
        graph.inputs[name] = graph.output_shapes[port] = graph.constants[sizes].tolist()
        graph.nodes.append(graph.node("Reshape", [graph.outputs[port], sizes]))
        graph.outputs[port] = graph.nodes[-1].output[0]


def _widen_gains(graph: Graph) -> None:
    """Repeat a computed number along the row of the product that it scales.

    In a call of one hop it is a single number. OpenVINO takes that for a constant, and crashes.
    """
    shapes, producers = graph.shapes(), graph.producers()
    products = {name for name, node in producers.items() if node.op_type in ("MatMul", "Gemm")}
    for node in [node for node in graph.nodes if node.op_type == "Mul"]:
        for place, (gain, product) in enumerate((node.input[:], node.input[::-1])):
            if product not in products or gain in graph.constants or len(shapes[product]) != 2:
                continue
            if shapes[gain][1:] == (1,) and isinstance(width := shapes[product][1], int):
                widened = graph.node("Tile", [gain, graph.constant([1, width])])
                graph.nodes.insert(graph.nodes.index(node), widened)
                node.input[place] = widened.output[0]
