"""Takes the batch of one out of a graph, so that its tensors are plain rows.

Each operator is put between a squeeze and an unsqueeze, which then cancel with its neighbours'. On
rows, onnxruntime runs a product, its bias and its activation as one operator.
"""

import numpy as np
from onnx import NodeProto, helper

from cpr_dl.export.graph import Graph, Shape, attribute

_ELEMENTWISE = {
    *("Add", "Sub", "Mul", "Div", "Pow", "Max", "Min", "Greater", "Less", "Where", "Cast"),
    *("Neg", "Abs", "Sqrt", "Reciprocal", "Log", "Exp", "Relu", "Sigmoid", "Tanh", "Softplus"),
}
# Where an operator names the axes that it works along: an attribute, or the place of an input.
_AXES: dict[str, str | int] = {
    **dict.fromkeys(("Concat", "Split", "Gather", "Softmax"), "axis"),
    **dict.fromkeys(("ReduceMean", "ReduceL2"), "axes"),
    "ReduceSum": 1,
    "Slice": 3,
}


def drop_batch_axis(graph: Graph) -> None:
    """Leaves the reshapes for a later pass to merge."""
    shapes, producers = graph.shapes(), graph.producers()
    nodes: list[NodeProto] = []
    for node in graph.nodes:
        before = producers.get(node.input[0]) if node.input else None
        # onnxruntime runs these two as one, if nothing comes between them.
        is_paired = node.op_type == "Relu" and before is not None and before.op_type == "Conv"
        nodes += [node] if is_paired else _without_batch(graph, node, shapes)
    graph.nodes = nodes


def _without_batch(graph: Graph, node: NodeProto, shapes: dict[str, Shape]) -> list[NodeProto]:
    broadcasts = node.op_type in _ELEMENTWISE or node.op_type == "MatMul"
    if not (broadcasts or node.op_type in {*_AXES, "Transpose", "Pad"}):
        return [node]
    shape = shapes[node.output[0] if broadcasts else node.input[0]]
    # The batch comes first, or just after time. Any other axis of size one would do as well.
    if len(shape) <= 2 or 1 not in shape[:2]:
        return [node]
    batch = batch_in_output = shape.index(1)
    # The place of the batch in each input that has it.
    places = {0: batch}
    if broadcasts:
        places = {i: batch - len(shape) + len(shapes[x]) for i, x in enumerate(node.input)}
        if node.op_type == "MatMul" and batch == len(shape) - 2:
            # The batch is the rows of the left factor, and the right one must be a plain matrix.
            if len(shapes[node.input[1]]) != 2:
                return [node]
            del places[1]
    elif node.op_type == "Transpose":
        order = attribute(node, "perm")
        batch_in_output = order.index(batch)
        _set(node, "perm", [axis - (axis > batch) for axis in order if axis != batch])
    elif not _shift_axes(graph, node, batch, len(shape)):
        return [node]
    elif node.op_type == "Concat":
        places = dict.fromkeys(range(len(node.input)), batch)

    squeezes, unsqueezes = [], []
    for i, place in places.items():
        if place >= 0:
            squeezes.append(graph.node("Squeeze", [node.input[i], graph.constant([place])]))
            node.input[i] = squeezes[-1].output[0]
    for i, output in enumerate(node.output):
        node.output[i] = graph.new_name(node.op_type)
        axes = graph.constant([batch_in_output])
        unsqueezes.append(graph.node("Unsqueeze", [node.output[i], axes], output))
    return [*squeezes, node, *unsqueezes]


def _shift_axes(graph: Graph, node: NodeProto, batch: int, rank: int) -> bool:
    """Number a node's axes without the batch. False unless it works only on axes after that."""
    if node.op_type == "Pad":
        pads = graph.constants.get(node.input[1])
        if pads is None or pads.reshape(2, rank)[:, batch].any():
            return False
        node.input[1] = graph.constant(np.delete(pads.reshape(2, rank), batch, 1).flatten())
        return True
    where = _AXES[node.op_type]
    if isinstance(where, str):
        axes = attribute(node, where)
    else:
        axes = graph.constants.get(node.input[where]) if where < len(node.input) else None
    if axes is None or np.min(np.mod(axes, rank)) <= batch:
        return False
    shifted = (np.mod(axes, rank) - 1).tolist()
    if isinstance(where, str):
        _set(node, where, shifted)
    else:
        node.input[where] = graph.constant(shifted)
    return True


def _set(node: NodeProto, name: str, value: object) -> None:
    next(a for a in node.attribute if a.name == name).CopyFrom(helper.make_attribute(name, value))
