"""An ONNX graph in a form that is easy to rewrite, with shapes that are measured by running it."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from typing import Any, TypeAlias

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx import NodeProto, helper, numpy_helper

from cpr_dl.runtime.contract import OPSET

Array: TypeAlias = NDArray[Any]
#: For each axis its size or, if that varies with the length of the call, its size in each trial.
Shape: TypeAlias = tuple[int | tuple[int, ...], ...]
_TRIAL_HOPS = (1, 2, 37)


class Graph:
    """Nodes in the order in which they run, with their constants and ports.

    A network's graph has one free size, the length of the call. Shape inference loses track of it
    at the first reshape, while a few trial calls show every shape exactly.

    Attributes:
        inputs: The shape of each input; a name stands for the free size.
        outputs: For each output, the tensor that it gives.
    """

    def __init__(self, model: onnx.ModelProto, hop: int) -> None:
        self.hop, self._ir_version, self._count = hop, model.ir_version, 0
        self.nodes = [deepcopy(node) for node in model.graph.node]
        self.constants = {x.name: numpy_helper.to_array(x) for x in model.graph.initializer}
        self.inputs = {port.name: _declared_shape(port) for port in model.graph.input}
        self.outputs = {port.name: port.name for port in model.graph.output}
        self.output_shapes = {port.name: _declared_shape(port) for port in model.graph.output}

    def new_name(self, kind: str) -> str:
        self._count += 1
        return f"{kind}#{self._count}"

    def constant(self, array: Array | Sequence[int]) -> str:
        name = self.new_name("constant")
        self.constants[name] = array if isinstance(array, np.ndarray) else np.array(array, np.int64)
        return name

    def node(
        self, operator: str, inputs: Sequence[str], output: str = "", **more: Any
    ) -> NodeProto:
        """A node that is yet to be placed in `nodes`."""
        output = output or self.new_name(operator)
        return helper.make_node(operator, inputs, [output], output, **more)

    def producers(self) -> dict[str, NodeProto]:
        return {name: node for node in self.nodes for name in node.output}

    def redirect(self, replacements: Mapping[str, str]) -> None:
        """Let all that reads one tensor read another, and drop what is then left unread."""
        for node in self.nodes:
            node.input[:] = [replacements.get(name, name) for name in node.input]
        self.outputs = {port: replacements.get(x, x) for port, x in self.outputs.items()}
        self.prune()

    def prune(self) -> None:
        needed, kept = set(self.outputs.values()), []
        for node in reversed(self.nodes):
            if needed.intersection(node.output):
                needed.update(filter(None, node.input))
                kept.append(node)
        self.nodes = kept[::-1]
        self.constants = {name: x for name, x in self.constants.items() if name in needed}

    def trials(self) -> dict[str, list[Array]]:
        """Every tensor's value in calls of a few lengths, on silence."""
        feeds = [
            {
                name: np.zeros([n if isinstance(n, int) else hops * self.hop for n in shape], "f4")
                for name, shape in self.inputs.items()
            }
            for hops in _TRIAL_HOPS
        ]
        made = [name for node in self.nodes for name in node.output if name]
        calls = self.evaluate(self.nodes, feeds, made)
        values = {name: [feed[name] for feed in feeds] for name in self.inputs}
        values |= {name: [x] * len(feeds) for name, x in self.constants.items()}
        return values | {name: [call[i] for call in calls] for i, name in enumerate(made)}

    def shapes(self) -> dict[str, Shape]:
        return {name: shape_of(values) for name, values in self.trials().items()}

    def evaluate(
        self, nodes: Sequence[NodeProto], feeds: Sequence[Mapping[str, Array]], wanted: list[str]
    ) -> list[list[Array]]:
        """Run some of the nodes on each feed."""
        inputs = [_port(name, None) for name in feeds[0]]
        model = self._model(nodes, inputs, [onnx.ValueInfoProto(name=name) for name in wanted])
        options = onnxruntime.SessionOptions()
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        session = onnxruntime.InferenceSession(
            model.SerializeToString(), options, providers=["CPUExecutionProvider"]
        )
        return [session.run(wanted, feed) for feed in feeds]

    def to_model(self) -> onnx.ModelProto:
        # A tensor that is an output takes the port's name, which spares a copy.
        made = self.producers()
        names = {name: self.new_name(name) for name in made if name in self.outputs}
        names |= {tensor: port for port, tensor in self.outputs.items() if tensor in made}
        nodes = deepcopy(self.nodes)
        for node in nodes:
            node.input[:] = [names.get(name, name) for name in node.input]
            node.output[:] = [names.get(name, name) for name in node.output]
        for port, tensor in self.outputs.items():
            if names.get(tensor) != port:
                nodes.append(self.node("Identity", [names.get(tensor, tensor)], port))
        inputs = [_port(*entry) for entry in self.inputs.items()]
        return self._model(nodes, inputs, [_port(*entry) for entry in self.output_shapes.items()])

    def _model(
        self,
        nodes: Sequence[NodeProto],
        inputs: list[onnx.ValueInfoProto],
        outputs: list[onnx.ValueInfoProto],
    ) -> onnx.ModelProto:
        read = {name for node in nodes for name in node.input}
        constants = [numpy_helper.from_array(x, n) for n, x in self.constants.items() if n in read]
        return helper.make_model(
            helper.make_graph(nodes, "network", inputs, outputs, constants),
            ir_version=self._ir_version,
            opset_imports=[helper.make_opsetid("", OPSET)],
            producer_name="cpr-dl",
        )


def shape_of(trials: Iterable[Array]) -> Shape:
    axes = zip(*(value.shape for value in trials), strict=True)
    return tuple(sizes[0] if len(set(sizes)) == 1 else sizes for sizes in axes)


def attribute(node: NodeProto, name: str, default: Any = None) -> Any:
    return next((helper.get_attribute_value(a) for a in node.attribute if a.name == name), default)


def _declared_shape(port: onnx.ValueInfoProto) -> list[int | str]:
    return [axis.dim_param or axis.dim_value for axis in port.type.tensor_type.shape.dim]


def _port(name: str, shape: Sequence[int | str] | None) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)
