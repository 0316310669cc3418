"""One file with both graphs, which chooses between them by the length of the call."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace

import onnx
import torch
from onnx import helper

from cpr_dl.export.fusion.graph import Graph, Value, shape_of
from cpr_dl.export.fusion.ring import HISTORIES, POSITION
from cpr_dl.export.fusion.step import Step
from cpr_dl.runtime.contract import STATE_IN, STATE_OUT, Metadata

_TRACED = "traced_"


def with_step(model: onnx.ModelProto, step: Step) -> onnx.ModelProto:
    """A copy that gives calls of one hop to `step`, and whose state has the step's layout."""
    model = deepcopy(model)
    metadata = Metadata.parse({entry.key: entry.value for entry in model.metadata_props})
    metadata = replace(metadata, in_place=[STATE_IN + name for name in HISTORIES])
    helper.set_model_props(model, metadata.properties())
    model.graph.CopyFrom(_chooser(model.graph, step, metadata.hop))
    return model


def _chooser(traced: onnx.GraphProto, step: Step, hop: int) -> onnx.GraphProto:
    states = {name: _port(STATE_IN + name, x.shape) for name, x in step.state.items()}
    results = [port for port in traced.output if port.name in step.results]
    ends = [*step.results.values(), *step.state.values()]
    one_hop = _branch("one_hop", step.graph, [end.name for end in ends])
    any_length = _adapted(traced, step)

    outputs = [*results, *(_port(STATE_OUT + name, x.shape) for name, x in step.state.items())]
    choice = Graph("choice")
    length = choice.given("ecg", [1, hop]).then("Shape", start=1)
    choose = helper.make_node(
        "If",
        [length.then("Equal", torch.tensor([hop])).name],
        [port.name for port in outputs],
        then_branch=one_hop,
        else_branch=any_length,
    )
    inputs, constants = [traced.input[0], *states.values()], list(choice.constants.values())
    return helper.make_graph([*choice.nodes, choose], traced.name, inputs, outputs, constants)


def _adapted(traced: onnx.GraphProto, step: Step) -> onnx.GraphProto:
    """The traced graph, between changes of the state from the step's layout and back."""
    graph = Graph("adapter")
    given = {name: graph.given(STATE_IN + name, x.shape) for name, x in step.state.items()}
    renamed = {port.name: _TRACED + port.name for port in traced.output}
    shapes = {port.name.removeprefix(STATE_IN): shape_of(port.type) for port in traced.input[1:]}
    for name, shape in shapes.items():
        value = given[name]
        if name in HISTORIES:
            value = step.ring.in_order(value, given[POSITION])
        renamed[STATE_IN + name] = value.reshape(*shape).name
    graph.nodes += [_with_names(node, renamed) for node in traced.node]
    graph.constants |= {tensor.name: tensor for tensor in traced.initializer}

    def returned(name: str) -> Value:
        if name == POSITION:
            return graph.constant(torch.zeros(1)).then("Identity")
        value = graph.given(renamed[STATE_OUT + name], shapes[name])
        rows = value.reshape(-1, given[name].shape[1])
        return step.ring.from_order(rows) if name in HISTORIES else rows

    ends = [*(renamed[name] for name in step.results), *(returned(name).name for name in given)]
    return _branch("any_length", graph, ends)


def _with_names(node: onnx.NodeProto, renamed: Mapping[str, str]) -> onnx.NodeProto:
    for names in (node.input, node.output):
        names[:] = [renamed.get(name, name) for name in names]
    return node


def _branch(name: str, graph: Graph, outputs: list[str]) -> onnx.GraphProto:
    ports = [_port(output, None) for output in outputs]
    return helper.make_graph(graph.nodes, name, [], ports, list(graph.constants.values()))


def _port(name: str, shape: list[int] | None) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)
