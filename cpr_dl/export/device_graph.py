"""Wraps a finished ONNX model in what `runtime.intake` does, so that it takes a device's samples.

    ecg -> hold -> [baseline] -> [resample] -> network -> [resample] -> artifact

Each stage is a small graph in ONNX's text syntax, from `x` to `y`, whose state starts as zeros.
"""

import json
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np
import onnx
from onnx import GraphProto, ModelProto
from onnx.parser import parse_graph

from cpr_dl.arrays import Floats
from cpr_dl.export.device_rate import DeviceRate, RateChange
from cpr_dl.runtime.contract import APPRAISAL, STATE_IN, STATE_OUT, STREAMS_GRAPH, Metadata

#: The property that marks a device file. It holds the rate of the network inside.
NETWORK_RATE = "network_rate_hz"

# ONNX has no "last finite value", so the finite samples are packed into a row, after one empty
# place, and each sample looks up the place that the count of finite samples so far gives it.
_HOLD = """
hold (float[1,N] x, float[1,1] state_started, float[1,1] state_first, float[1,1] state_last)
  => (float[1,N] y, float[1,1] next_state_started, float[1,1] next_state_first,
      float[1,1] next_state_last)
<float zero = {0}, float one = {1}, float largest = {1e12}, float least = {-1e12},
 int64 time = {1}, int64[1] second = {1}, int64[1] final = {-1},
 int64[4] one_in_front = {0, 1, 0, 0}>
{
    is_nan = IsNaN(x)
    is_inf = IsInf(x)
    missing = Or(is_nan, is_inf)
    finite = Where(missing, zero, x)
    present = Where(missing, zero, one)
    count = CumSum(present, time)
    place = Cast<to = 7>(count)
    places = Pad(present, one_in_front)
    empty = Mul(places, zero)
    packed = ScatterElements<axis = 1, reduction = "add">(empty, place, finite)
    latest = GatherElements<axis = 1>(packed, place)

    first_here = Gather<axis = 1>(packed, second)
    had_started = Greater(state_started, zero)
    next_state_first = Where(had_started, state_first, first_here)
    any_present = ReduceMax<axes = [1]>(present)
    next_state_started = Max(state_started, any_present)

    moved = Sub(latest, next_state_first)
    limited = Clip(moved, least, largest)
    has_sample = Greater(count, zero)
    y = Where(has_sample, limited, state_last)
    next_state_last = Gather<axis = 1>(y, final)
}
"""

_BASELINE = """
baseline (float[1,N] x, float[1] state_mean, float[1] state_count)
  => (float[1,N] y, float[1] next_state_mean, float[1] next_state_count)
{
    next_state_mean, next_state_count, y = Scan(state_mean, state_count, x) <
        num_scan_inputs = 1, scan_input_axes = [1], scan_output_axes = [1],
        body = each (float[1] mean, float[1] count, float[1] sample)
          => (float[1] new_mean, float[1] new_count, float[1] centred)
        <float one = {1}>
        {
            one_more = Add(count, one)
            new_count = Min(one_more, most_samples)
            off = Sub(sample, mean)
            step = Div(off, new_count)
            new_mean = Add(mean, step)
            centred = Sub(sample, new_mean)
        }
    >
}
"""

# Each row of `taps` makes one output for every `stride` inputs.
_RESAMPLE = """
resample (float[1,N] x, float[1,{kept}] state_history)
  => (float[1,M] y, float[1,{kept}] next_state_history)
<int64[1] along_time = {{1}}, int64[1] oldest_kept = {{-{kept}}}, int64[1] end = {{{end}}},
 int64[1] channel = {{1}}>
{{
    joined = Concat<axis = 1>(state_history, x)
    next_state_history = Slice(joined, oldest_kept, end, along_time)
    one_channel = Unsqueeze(joined, channel)
    phases = Conv<strides = [{stride}]>(one_channel, taps)
    in_turn = Transpose<perm = [0, 2, 1]>(phases)
    y = Flatten(in_turn)
}}
"""


def wrap(network: ModelProto, metadata: Metadata, factor: float) -> ModelProto:
    """The model with its inputs and its artifact at `factor` times its rate, in whole hertz."""
    rates = DeviceRate.of(metadata, float(round(factor * metadata.rate_hz)))
    model = deepcopy(network)
    graph = model.graph
    signals = [port.name for port in graph.input if not port.name.startswith(STATE_IN)]
    _rename(graph, lambda name: f"network_{name}" if name in (*signals, "artifact") else name)
    _rename_time_axis(graph)
    network_nodes = list(graph.node)
    states_in = [port for port in graph.input if port.name.startswith(STATE_IN)]
    # Any other output would be at the network's rate.
    kept = ("rhythm", "compressions", *APPRAISAL, STATE_OUT)
    kept_outputs = [port for port in graph.output if port.name.startswith(kept)]
    for field in ("node", "input", "output"):
        graph.ClearField(field)

    graph.input.extend([*map(_signal_port, signals), *states_in])
    graph.output.extend([_signal_port("artifact"), *kept_outputs])
    for signal in signals:
        _append(graph, signal, list(_intake(metadata, rates)), signal, f"network_{signal}")
    graph.node.extend(network_nodes)
    _append(graph, "artifact", [_resample(rates.outward)], "network_artifact", "artifact")

    device = replace(metadata, rate_hz=rates.fs, hop=rates.hop, lag=rates.lag, baseline_s=0.0)
    properties = {entry.key: entry.value for entry in model.metadata_props}
    # That graph takes the network's own rate.
    properties.pop(STREAMS_GRAPH, None)
    properties |= device.properties() | {NETWORK_RATE: json.dumps(metadata.rate_hz)}
    onnx.helper.set_model_props(model, properties)
    return model


def _intake(metadata: Metadata, rates: DeviceRate) -> Iterator[GraphProto]:
    yield parse_graph(_HOLD)
    if metadata.baseline_s:
        most_samples = max(metadata.baseline_s * rates.fs, 1.0)
        yield _with_constant(parse_graph(_BASELINE), "most_samples", np.array(most_samples))
    if rates.hop != metadata.hop:
        yield _resample(rates.inward)


def _resample(change: RateChange) -> GraphProto:
    if change.from_hop == change.to_hop:
        return parse_graph("same (float[1,N] x) => (float[1,N] y) { y = Identity(x) }")
    taps, stride = change.taps()
    text = _RESAMPLE.format(kept=taps.shape[1] - stride, stride=stride, end=np.iinfo(np.int32).max)
    return _with_constant(parse_graph(text), "taps", taps[:, None])


def _with_constant(stage: GraphProto, name: str, values: Floats) -> GraphProto:
    stage.initializer.append(onnx.numpy_helper.from_array(values.astype(np.float32), name))
    return stage


def _append(
    graph: GraphProto, signal: str, stages: list[GraphProto], source: str, target: str
) -> None:
    """Chain the stages from the tensor `source` to `target`, and make their state the graph's."""
    joints = [source, *(f"{signal}_after_{stage.name}" for stage in stages[:-1]), target]
    for stage, x, y in zip(stages, joints, joints[1:], strict=False):
        _rename(stage, _stage_names(f"{signal}_{stage.name}", x, y))
        graph.node.extend(stage.node)
        graph.initializer.extend(stage.initializer)
        graph.input.extend(stage.input[1:])
        graph.output.extend(stage.output[1:])


def _stage_names(stage: str, x: str, y: str) -> Callable[[str], str]:
    def renamed(name: str) -> str:
        role = next((role for role in (STATE_IN, STATE_OUT) if name.startswith(role)), "")
        return {"x": x, "y": y}.get(name) or f"{role}device_{stage}_{name.removeprefix(role)}"

    return renamed


def _signal_port(name: str) -> onnx.ValueInfoProto:
    return onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [1, "samples"])


def _graphs(graph: GraphProto) -> Iterator[GraphProto]:
    """The graph, and those that its nodes hold, such as the branches of an `If`."""
    yield graph
    for node in graph.node:
        for attribute in node.attribute:
            if attribute.HasField("g"):
                yield from _graphs(attribute.g)


def _rename(graph: GraphProto, renamed: Callable[[str], str]) -> None:
    for part in _graphs(graph):
        for node in part.node:
            node.input[:] = [name and renamed(name) for name in node.input]
            node.output[:] = [name and renamed(name) for name in node.output]
        for port in (*part.input, *part.output, *part.value_info):
            port.name = renamed(port.name)
        for constant in part.initializer:
            constant.name = renamed(constant.name)


def _rename_time_axis(graph: GraphProto) -> None:
    """A runtime takes axes of one name for equal, and "samples" now counts the device's."""
    for part in _graphs(graph):
        for port in (*part.input, *part.output, *part.value_info):
            for axis in port.type.tensor_type.shape.dim:
                if axis.dim_param == "samples":
                    axis.dim_param = "network_samples"
