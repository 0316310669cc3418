"""One hop of `TasNet`, from its input and state to its outputs."""

from copy import deepcopy
from typing import NamedTuple, TypeGuard

import torch
from torch import Tensor

from cpr_dl.export.fusion import separator
from cpr_dl.export.fusion.encoder import describe, encode
from cpr_dl.export.fusion.graph import Graph, Values, affine, join
from cpr_dl.export.fusion.head import tally, waveform_shapes
from cpr_dl.export.fusion.ring import Ring
from cpr_dl.models.base import Network
from cpr_dl.models.tasnet import TasNet
from cpr_dl.models.weights import Calibration
from cpr_dl.runtime.contract import STATE_IN


class Step(NamedTuple):
    """A finished graph, with its outputs and its next state by name."""

    graph: Graph
    results: Values
    state: Values
    ring: Ring


def can_fuse(network: Network) -> TypeGuard[TasNet]:
    """Whether it is the default network, in any size, with or without its head."""
    return (
        type(network) is TasNet
        and network.causal
        and not network.uses_reference
        and network.revision is None
        and network.templates is not None
    )


def fused_step(network: TasNet, calibration: Calibration, cold: dict[str, Tensor]) -> Step:
    """`cold` is the network's own state, which gives the names and sizes."""
    net, graph = deepcopy(network).double().requires_grad_(False), Graph("hop")
    assert net.templates is not None
    ring = Ring(net.templates.memory, net.templates.stride)
    shapes = {name: _port_shape(name, x) for name, x in cold.items()} | ring.shapes(2 * net.bands)
    state = {name: graph.given(STATE_IN + name, shape) for name, shape in shapes.items()}
    # A runtime that is told of longer calls still checks the shapes here, so cut them to fit.
    ecg = graph.given("ecg", [1, net.hop]).pick(torch.arange(net.hop))

    frame = encode(net.encoder, ecg, state)
    overview = join(*describe(frame.views), axis=0)
    context = separator.context(net, frame, overview, state)
    templates = separator.templates(net.templates, ring, frame, context, state)
    bands = separator.band_masks(net.band_masks, frame.views, templates, overview, context, state)
    correction, hidden = separator.refine(net.refiner, frame.recent, bands, context, state)
    detail = separator.detail(net.detail, frame.recent, bands, hidden)

    def faded(spectrum: Tensor, correction: Tensor, detail: Tensor) -> Tensor:
        samples = torch.cat((spectrum, correction), 1) @ net.decoder.basis.T + detail
        return samples @ net.decoder.fade

    gain = frame.level * affine(lambda x: 4 * net.detect(x) + 2, hidden).sigmoid()
    start, tail = (affine(faded, bands.spectrum, correction, detail) * gain).split([net.hop] * 2)
    artifact, state["overlap"] = start + state["overlap"], tail

    results = {"artifact": artifact}
    if (head := net.head) is not None:
        waveforms = waveform_shapes(head, frame, artifact, net.lag, state)
        evidence = tally(head, waveforms, hidden, bands.left, frame, state)
        logits = affine(lambda x: calibration.apply(2 * head.classify(x)), evidence)
        results["rhythm"] = logits.then("Softmax").reshape(1, 1, -1)
        results["compressions"] = affine(lambda x: 4 * net.detect(x), hidden).sigmoid()
    return Step(graph, results, state, ring)


def _port_shape(name: str, cold: Tensor) -> list[int]:
    """A row for each lane of an LSTM, and a single row for anything else."""
    return list(cold.shape[1:]) if name.endswith(("_hidden", "_cell")) else [1, cold.numel()]
