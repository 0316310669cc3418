"""From a torch network to an ONNX graph whose state is all in its inputs and outputs."""

import io
import warnings
from collections.abc import Callable, Sequence
from copy import deepcopy
from itertools import product
from typing import Any, TypeAlias

import onnx
import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from cpr_dl.analysis.advice import RHYTHMS
from cpr_dl.models.base import State
from cpr_dl.models.weights import Weights
from cpr_dl.runtime.contract import APPRAISAL, DECODED_ECG, OPSET, STATE_IN, STATE_OUT, STREAMS

_TRACED_HOPS = _TRACED_STREAMS = 3
_Shapes: TypeAlias = dict[str, list[int | str]]
_SHAPES: _Shapes = {
    **{name: [1, "samples"] for name in ("ecg", "reference", "artifact", DECODED_ECG)},
    "rhythm": [1, "hops", len(RHYTHMS)],
    "compressions": [1, "hops"],
    "error_mv": [1, "hops"],
    "faults": [1, "hops", 2],
}


class Stateless(nn.Module):
    """A network and its calibration, with its state spread over positional inputs and outputs.

    Attributes:
        signals: The names of the first inputs.
        results: The names of the first outputs.
        cold: The state at the start, in the order of the other inputs and outputs.
    """

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.network = deepcopy(weights.network).cpu().float().eval().requires_grad_(False)
        self.calibration = weights.calibration
        self.signals = ["ecg", "reference"] if self.network.uses_reference else ["ecg"]
        state: State = {}
        self.results = list(self._results(self.silence(), state))
        self.cold = {name: torch.zeros(x.shape) for name, x in state.items()}

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        count = len(self.signals)
        state = dict(zip(self.cold, inputs[count:], strict=True))
        with _UnflattenAsReshape():
            results = self._results(inputs[:count], state)
        return (*results.values(), *(state[name] for name in self.cold))

    def silence(self, hops: int = _TRACED_HOPS) -> tuple[Tensor, ...]:
        return tuple(torch.zeros(1, hops * self.network.hop) for _ in self.signals)

    def _results(self, signals: tuple[Tensor, ...], state: State) -> dict[str, Tensor]:
        # A network without a reference ignores what it is given in its place.
        output = self.network(signals[0], signals[-1], state)
        results = {"artifact": output.artifact}
        if output.rhythm_logits is not None:
            results["rhythm"] = self.calibration.apply(output.rhythm_logits).softmax(-1)
        if output.rhythm_logits is not None or self.network.only_detects:
            results["compressions"] = output.compression_logit.sigmoid()
        if output.error_mv is not None:
            appraisal = output.error_mv, output.fault_logits.sigmoid()
            results.update(zip(APPRAISAL, appraisal, strict=True))
        if output.ecg is not None:
            results[DECODED_ECG] = output.ecg
        return results


class _UnflattenAsReshape(TorchFunctionMode):
    """The exporter takes all sizes that follow an `unflatten` as fixed, but not a `reshape`'s."""

    def __torch_function__(
        self, func: Callable[..., Any], types: object, args: Any = (), kwargs: Any = None
    ) -> Any:
        chosen = _unflatten if func in (torch.unflatten, Tensor.unflatten) else func
        return chosen(*args, **kwargs or {})


def _unflatten(x: Tensor, dim: int, sizes: Sequence[int]) -> Tensor:
    shape, axis = list(x.shape), dim % x.dim()
    return x.reshape(*shape[:axis], *sizes, *shape[axis + 1 :])


def traced(module: Stateless) -> onnx.ModelProto:
    """The graph as torch writes it, for calls of any length and a batch of one."""
    return _traced(module, (*module.silence(), *module.cold.values()), _shapes(module))


def traced_for_streams(module: Stateless) -> onnx.ModelProto:
    """The graph as torch writes it, for one hop of any number of streams."""
    one_hop: dict[int | str, int] = {"samples": module.network.hop, "hops": 1}
    shapes: _Shapes = {
        name: [STREAMS, *(one_hop.get(size, size) for size in shape[1:])]
        for name, shape in _shapes(module).items()
    }
    inputs = (*module.silence(hops=1), *module.cold.values())
    return _traced(module, tuple(torch.cat([x] * _TRACED_STREAMS) for x in inputs), shapes)


def _shapes(module: Stateless) -> _Shapes:
    states = product((STATE_IN, STATE_OUT), module.cold.items())
    shapes = {name: _SHAPES[name] for name in (*module.signals, *module.results)}
    return shapes | {role + name: list(x.shape) for role, (name, x) in states}


def _traced(module: Stateless, inputs: tuple[Tensor, ...], shapes: _Shapes) -> onnx.ModelProto:
    buffer = io.BytesIO()
    axes = {
        name: {axis: size for axis, size in enumerate(shape) if isinstance(size, str)}
        for name, shape in shapes.items()
    }
    with warnings.catch_warnings(), torch.no_grad():
        # The tracer warns of what it may have frozen; the check that follows settles it.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            module,
            inputs,
            buffer,  # type: ignore[arg-type]
            input_names=[*module.signals, *(STATE_IN + name for name in module.cold)],
            output_names=[*module.results, *(STATE_OUT + name for name in module.cold)],
            dynamic_axes=axes,
            opset_version=OPSET,
            # The newer exporter unrolls or freezes an LSTM's time axis.
            dynamo=False,
        )
    model = onnx.load_from_string(buffer.getvalue())
    # State the sizes that the tracer could not infer, and drop its notes on source files.
    for port in model.graph.output:
        kind = onnx.helper.make_tensor_type_proto(onnx.TensorProto.FLOAT, shapes[port.name])
        port.type.CopyFrom(kind)
    for node in model.graph.node:
        node.doc_string = ""
    return model
