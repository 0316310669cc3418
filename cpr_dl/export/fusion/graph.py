"""Writes an ONNX graph of fixed shapes operator by operator, where tracing would add its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import onnx
import torch
from onnx import helper, numpy_helper, shape_inference
from torch import Tensor

from cpr_dl.runtime.contract import OPSET

Operand: TypeAlias = "Value | Tensor"
Values: TypeAlias = "dict[str, Value]"


@dataclass(frozen=True)
class Value:
    """A tensor in a `Graph`. Each method adds one operator."""

    graph: "Graph"
    name: str

    @property
    def shape(self) -> list[int]:
        return shape_of(self.graph.types[self.name])

    def then(self, operator: str, *others: Operand, **attributes: Any) -> "Value":
        return self.graph.add(operator, [self, *others], **attributes)[0]

    def __add__(self, other: Operand) -> "Value":
        return self.then("Add", other)

    def __sub__(self, other: Operand) -> "Value":
        return self.then("Sub", other)

    def __mul__(self, other: Operand) -> "Value":
        return self.then("Mul", other)

    def __truediv__(self, other: Operand) -> "Value":
        return self.then("Div", other)

    def abs(self) -> "Value":
        return self.then("Abs")

    def log(self) -> "Value":
        return self.then("Log")

    def sqrt(self) -> "Value":
        return self.then("Sqrt")

    def relu(self) -> "Value":
        return self.then("Relu")

    def sigmoid(self) -> "Value":
        return self.then("Sigmoid")

    def tanh(self) -> "Value":
        return self.then("Tanh")

    def reshape(self, *shape: int) -> "Value":
        return self.then("Reshape", torch.tensor(shape))

    def split(self, sizes: Sequence[int], axis: int = 1) -> list["Value"]:
        return self.graph.add("Split", [self, torch.tensor(sizes)], len(sizes), axis=axis)

    def pick(self, columns: Tensor) -> "Value":
        """Some columns of a single row, in any order."""
        return self.then("GatherElements", columns.reshape(1, -1), axis=1)


class Graph:
    """Collects nodes and constants, with names that start with `prefix`."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.nodes: list[onnx.NodeProto] = []
        self.constants: dict[str, onnx.TensorProto] = {}
        self.types: dict[str, onnx.TypeProto] = {}

    def given(self, name: str, shape: Sequence[int]) -> Value:
        """A float tensor that comes from outside."""
        self.types[name] = helper.make_tensor_type_proto(onnx.TensorProto.FLOAT, shape)
        return Value(self, name)

    def constant(self, tensor: Tensor) -> Value:
        name = f"{self.prefix}/constant{len(self.constants)}"
        array = (tensor.float() if tensor.is_floating_point() else tensor).detach().numpy()
        self.constants[name] = stored = numpy_helper.from_array(array, name)
        self.types[name] = helper.make_tensor_type_proto(stored.data_type, array.shape)
        return Value(self, name)

    def add(
        self, operator: str, inputs: Sequence[Operand], count: int = 1, **attributes: Any
    ) -> list[Value]:
        names = [(x if isinstance(x, Value) else self.constant(x)).name for x in inputs]
        label = f"{self.prefix}/{operator}{len(self.nodes)}"
        outputs = [f"{label}:{index}" for index in range(count)]
        node = helper.make_node(operator, names, outputs, label, **attributes)
        self.nodes.append(node)
        known = {name: self.constants[name] for name in names if name in self.constants}
        schema = onnx.defs.get_schema(operator, OPSET)
        self.types |= shape_inference.infer_node_outputs(schema, node, self.types, known)
        return [Value(self, name) for name in outputs]


def shape_of(kind: onnx.TypeProto) -> list[int]:
    return [side.dim_value for side in kind.tensor_type.shape.dim]


def join(*parts: Operand, axis: int = 1) -> Value:
    graph = next(part.graph for part in parts if isinstance(part, Value))
    return graph.add("Concat", parts, axis=axis)[0]


def folded(function: Callable[..., Tensor], widths: Sequence[int]) -> tuple[Tensor, Tensor]:
    """The matrix and bias of an affine `function` of rows, found by giving it each unit row."""
    units = torch.cat((torch.zeros(1, sum(widths)), torch.eye(sum(widths)))).double()
    images = function(*units.split(list(widths), 1)).flatten(1)
    return images[1:] - images[0], images[0]


def affine(function: Callable[..., Tensor], *inputs: Value) -> Value:
    """An affine torch `function` of the rows of `inputs`, however long, as one product."""
    joined = join(*inputs) if len(inputs) > 1 else inputs[0]
    matrix, bias = folded(function, [x.shape[1] for x in inputs])
    return joined.then("Gemm", matrix, *([bias] if bias.any() else []))


def affine_down(function: Callable[[Tensor], Tensor], x: Value, by_rows: bool = False) -> Value:
    """As `affine`, from each column of `x`, or each row, to a column of the result."""
    width, count = x.shape[::-1] if by_rows else x.shape
    matrix, bias = folded(function, [width])
    biases = [bias[:, None].repeat(1, count)] if bias.any() else []
    return x.graph.add("Gemm", [matrix.T, x, *biases], transB=int(by_rows))[0]
